import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear, rosen, rosen_der

from gadgetboot.core.problem import Parameter
from gadgetboot.fitting.optimiser import NotFiniteError, Stop, minimise
from gadgetboot.fitting.quadratic import bounded_newton_step
from gadgetboot.fitting.scaling import Scaling


def run(objective, start, lower=-5.0, upper=5.0, budget=2000, curvature=None, **stops):
    start = np.array(start, dtype=float)
    lower, upper = (np.broadcast_to(bound, start.shape).astype(float) for bound in (lower, upper))
    return minimise(objective, start, lower, upper, Stop(budget, 1e-12, **stops), curvature)


def banana(point):
    return 1 + rosen(point), rosen_der(point)


@given(st.integers(0, 10_000))
def test_the_bounded_step_is_scipys(seed):
    random = np.random.default_rng(seed)
    design, target = random.normal(size=(9, 6)), 3 * random.normal(size=9)
    lower, upper = -random.random(6) * (random.random(6) < 0.7), random.random(6)
    ours = bounded_newton_step(-design.T @ target, design.T @ design, lower, upper)
    np.testing.assert_allclose(
        ours, lsq_linear(design, target, (lower, upper), "bvls", tol=1e-14).x, atol=1e-8
    )


def test_it_finds_rosenbrocks_minimum():
    found = run(banana, [-1.2, 1, 2])
    assert found.converged
    np.testing.assert_allclose(found.point, 1, atol=1e-5)


def test_it_stops_on_a_bound_and_never_passes_it():
    def guarded(point):
        assert point[0] <= 0.5
        return banana(point)

    found = run(guarded, [-1.2, 1], upper=[0.5, 5])
    assert found.converged and found.point[0] == 0.5
    assert found.point[1] == pytest.approx(0.25, abs=1e-6)


def test_borrowed_curvature_saves_the_hessian():
    curvature = np.diag(10.0 ** np.arange(6))
    found = run(
        lambda x: (1 + x @ curvature @ x / 2, curvature @ x), np.full(6, 0.5), curvature=curvature
    )
    assert found.converged and found.evaluations == 2


def test_it_steps_back_from_what_is_not_finite():
    def cliff(x):
        return (np.nan, x * np.nan) if x[0] <= 0 else (x[0] - 0.1 * np.log(x[0]), 1 - 0.1 / x)

    assert run(cliff, [3.0]).point[0] == pytest.approx(0.1, abs=1e-5)
    with pytest.raises(NotFiniteError):
        run(cliff, [-1.0])


def test_it_follows_a_kink():
    def valley(x):
        side = np.sign(x[1] - x[0] ** 2)
        return 1 + 10 * abs(x[1] - x[0] ** 2) + (1 - x[0]) ** 2, np.array(
            [-20 * side * x[0] - 2 * (1 - x[0]), 10 * side]
        )

    assert run(valley, [-0.5, 1]).value == pytest.approx(1, abs=1e-6)


def test_a_used_up_budget_is_not_convergence():
    found = run(banana, [-1.2, 1], budget=10)
    assert not found.converged and "10 evaluations" in found.message


def test_it_stops_at_a_value_that_is_good_enough():
    found = run(banana, [-1.2, 1], good_enough=3)
    assert found.converged and 1.1 < found.value <= 3


def test_scaling_goes_there_and_back_with_the_right_slope():
    scaling = Scaling(
        [
            Parameter("a", 3e8, 0, 1e10),
            Parameter("b", -4, -10, -0.2),
            Parameter("c", 0, 0, 1),
            Parameter("d", 0, -1, 1),
        ]
    )
    point = np.array([1e7, -7, 0.3, 0.2])
    scaled = scaling.to_scaled(point)
    np.testing.assert_allclose(scaling.to_point(scaled), point)
    differences = (scaling.to_point(scaled + 1e-6) - scaling.to_point(scaled - 1e-6)) / 2e-6
    np.testing.assert_allclose(scaling.slope(scaled), differences, rtol=1e-6)
    assert scaling.to_point(scaling.lower).tolist() == [0, -10, 0, -1]
