"""ADAPT (Gavaris 1988), with the sequence of Restrepo et al.: fit each index alone, screen it,
weight it by 1 / MSE, and fit all together."""

import math

import numpy as np
from scipy.optimize import minimize

from gadgetboot.core.arrays import Flags, Floats
from gadgetboot.core.problem import Rows, Solution, Solving
from gadgetboot.models.vpa import engine
from gadgetboot.models.vpa.description import (
    FEWEST_YEARS,
    HIGHEST_F,
    INDICES,
    LOWEST_F,
    NONE_ACCEPTED,
    SingleFit,
    f_name,
)
from gadgetboot.models.vpa.inputs import Inputs
from gadgetboot.models.vpa.search import CONVERGED, NOT_FINITE, Calibration
from gadgetboot.models.vpa.state import Search, Terminal, new_search

VARIANCE = "index_variance"  # the term n / 2 × ln(RSS / n) of a stabilised fit
_SMALLEST_VARIANCE = 1e-12  # relative to the index: a perfect fit must not get an infinite weight
_SETTLED, _MOST_ROUNDS = 0.01, 100  # of joint weighting
_MOST_STEPS = 30  # of the compiled search, which on a smooth objective takes about 8
_AT_BOUND = 1e-9  # in ln F
_CLOSER = 1e-3  # the search's tolerance is in −2 log L itself, and not a share of it


class Adapt:
    def __init__(self, inputs: Inputs, how: Solving) -> None:
        self.inputs, self.model, self.how = inputs, inputs.model, how
        self.parameters = [p for p in self.model.parameters if p.estimated]
        self.declared = np.array([index.weight for index in self.model.indices], float)
        self.evaluations = 0
        self.singles: dict[int, SingleFit] = {}
        self._searches = np.zeros((len(self.declared), 3))  # as `calibrate_each` leaves them
        if self.model.log_residuals:
            least = max(how.index_cv_floor**2, _SMALLEST_VARIANCE)
            self._least_variance = np.full(len(self.declared), least)
        else:
            size = np.nansum(inputs.tuning.observed**2, axis=1) / np.maximum(inputs.counts, 1)
            self._least_variance = _SMALLEST_VARIANCE * np.where(size > 0, size, 1.0)

    def solve(self) -> Solution:
        point = np.array([parameter.value for parameter in self.parameters], float)
        if not self.model.indices:
            return Solution(point, self._with_stabilisers(np.zeros(0)), {}, [], 1, "")
        weights, variances = self._first_weights()
        point, message = self._calibrate(weights, point)
        for rounds in range(_MOST_ROUNDS + 1 if self._is("joint") else 0):
            variances = self.inputs.tuning.squares / np.maximum(self.inputs.counts, 1)
            then = self._inverse(variances, weights > 0)
            if (np.abs(then - weights) <= _SETTLED * weights).all():
                break
            if rounds == _MOST_ROUNDS:
                message = f"had weights that had not settled after {_MOST_ROUNDS} rounds"
                break
            weights = then
            point, message = self._calibrate(weights, point)
        rows, own = self._rows(weights, variances), {}
        if self.model.is_stabilised:
            count = self.inputs.counts[weights > 0].sum()
            squares = np.maximum(
                self.inputs.tuning.squares, _SMALLEST_VARIANCE * self._least_variance
            )
            variance = float(weights @ squares / count)
            weights, own = weights / variance, {VARIANCE: float(count / 2 * math.log(variance))}
        weights = self._with_stabilisers(weights)
        return Solution(point, weights, own, rows, self.evaluations, message)

    def _is(self, weighting: str) -> bool:
        return self.how.kept_weights is None and self.how.weighting == weighting

    def _with_stabilisers(self, weights: Floats) -> Floats:
        """Their three scores are parts of −log L."""
        return np.append(weights, [2.0] * 3 * self.model.is_stabilised)

    def _first_weights(self) -> tuple[Floats, Floats]:
        """The weights, and the variances that they came from, if any."""
        counts, variances = self.inputs.counts, np.full(len(self.declared), math.nan)
        kept = self.how.kept_weights
        declared = self.declared if kept is None else kept[: len(counts)]
        accepted = (declared > 0) & (counts > 0)
        if kept is None and (self.model.accepts or not self._is("fixed")):
            accepted &= counts >= FEWEST_YEARS
            self._fit_each(accepted.astype(float))
            for index, single in self.singles.items():
                variances[index] = single.mean_square
                accepted[index] = math.isfinite(single.mean_square) and (
                    self.model.accepts is None or self.model.accepts(single)
                )
        if not accepted.any():
            raise ArithmeticError(NONE_ACCEPTED if self.singles else "no index has enough values")
        if self._is("staged") or self._is("joint"):
            return self._inverse(variances, accepted), variances
        total = self.declared.sum() if self.how.weighting == "fixed" else 1.0
        return declared * accepted * (total / declared[accepted].sum()), variances

    def _inverse(self, variances: Floats, accepted: Flags) -> Floats:
        """1 / variance, scaled to sum to 1 over the accepted indices."""
        weights = np.where(accepted, 1 / np.maximum(variances, self._least_variance), 0.0)
        scaled: Floats = weights / weights.sum()
        return scaled

    def _fit_each(self, wanted: Floats) -> None:
        """Every age follows one F by the selectivity."""
        inputs, tuning, chosen = self.inputs, self.inputs.tuning, np.flatnonzero(wanted).tolist()
        name = f_name(self.model.last_year.recruited_age)
        lower, upper = next(
            ((p.lower, p.upper) for p in self.parameters if p.name == name), (LOWEST_F, HIGHEST_F)
        )
        terminal = Terminal(np.zeros(len(self.model.ages), np.int64), inputs.selectivity)
        task = Calibration(inputs.cohorts, tuning, terminal, wanted, False)
        search = new_search(tuning, *np.array([[lower], [lower], [upper]], float))
        tolerance, budget = self.how.tolerance * _CLOSER, self.how.max_evaluations
        engine.calibrate_each(task, search, tolerance, budget, self._searches)
        self.evaluations += int(self._searches[:, 2].sum())
        predicted = tuning.catchability[:, None] * tuning.abundance
        correlations = _correlations(inputs, predicted).tolist()
        for index in chosen:
            log_f, used = self._searches[index, 0], inputs.used[index]
            self.singles[index] = SingleFit(
                name=self.model.indices[index].name,
                observed=inputs.data[INDICES][index, used],
                predicted=predicted[index, used],
                f=math.exp(log_f),
                on_bound=not search.lower[0] < log_f < search.upper[0],
                mean_square=float(tuning.squares[index] / (inputs.counts[index] - 2)),
                correlation=correlations[index],
            )

    def _calibrate(self, weights: Floats, start: Floats) -> tuple[Floats, str]:
        inputs, budget = self.inputs, self.how.max_evaluations
        lower = np.array([parameter.lower for parameter in self.parameters], float)
        upper = np.array([parameter.upper for parameter in self.parameters], float)
        stabilised = self.model.is_stabilised
        task = Calibration(inputs.cohorts, inputs.tuning, inputs.terminal, weights, stabilised)
        search = new_search(inputs.tuning, start, lower, upper)
        share = min(budget, _MOST_STEPS * (len(start) + 1))
        ending, evaluations = engine.calibrate(task, search, self.how.tolerance * _CLOSER, share)
        self.evaluations += evaluations
        if ending == NOT_FINITE:
            inputs.run(np.exp(search.point))  # which names the cell, if the fault is the stock's
            raise ArithmeticError("the indices have no finite sum of squares")
        message = "" if ending == CONVERGED else self._go_on(task, search, budget - evaluations)
        point = np.where(search.point <= search.lower, lower, np.exp(search.point))
        return np.where(search.point >= search.upper, upper, point), message

    def _go_on(self, task: Calibration, search: Search, budget: int) -> str:
        """A quasi-Newton search, which can follow the creases that scaling by a maximum puts in
        the objective. Returns why it did not converge, if it did not."""
        used_up = f"used up its {self.how.max_evaluations:,} evaluations"
        if (steps := budget // (len(search.point) + 2)) < 1:
            return used_up
        found = minimize(
            engine.objective_at,
            search.point,
            (task, search),
            "SLSQP",
            bounds=np.column_stack([search.lower, search.upper]),
            options={"ftol": self.how.tolerance, "maxiter": steps},
        )
        self.evaluations += found.nfev + 2
        if found.fun < engine.objective_at(search.point, task, search):
            for bound in (search.lower, search.upper):  # which it reaches only within rounding
                found.x = np.where(np.abs(found.x - bound) < _AT_BOUND, bound, found.x)
            search.point[:] = found.x
        engine.objective_at(search.point, task, search)  # for the sums of squares
        return "" if found.success else used_up if found.nit >= steps else "stalled"

    def _rows(self, weights: Floats, variances: Floats) -> Rows:
        """How each index came by its weight."""
        rows, reweighted = [], self._is("staged") or self._is("joint")
        for place, index in enumerate(self.model.indices):
            single, count = self.singles.get(place), int(self.inputs.counts[place])
            freedom = count if self._is("joint") else max(count - 2, 0)
            rows.append(
                {
                    "component": index.name,
                    "group": index.name,
                    "df": freedom,
                    "zeros_left_out": int(self.inputs.left_out[place]),
                    "score_start": math.nan,
                    "score_own_run": float(variances[place] * freedom),
                    "weight": float(weights[place]),
                    "at_floor": bool(reweighted and variances[place] < self._least_variance[place]),
                    "stage_evaluations": int(self._searches[place, 2]),
                    "stage_converged": single and bool(self._searches[place, 1] == CONVERGED),
                    "single_f": single.f if single else math.nan,
                    "on_bound": bool(single and single.on_bound),
                    "correlation": single.correlation if single else math.nan,
                    "accepted": bool(weights[place] > 0),
                }
            )
        return rows


def _correlations(inputs: Inputs, predicted: Floats) -> Floats:
    """(index,): of observed and predicted values, on the scale of the residuals."""
    with np.errstate(all="ignore"):
        scaled = np.log(predicted) if inputs.model.log_residuals else predicted
        both = np.where(inputs.used, [inputs.tuning.observed, scaled], 0.0)
        both = np.where(
            inputs.used, both - both.sum(2, keepdims=True) / inputs.counts[:, None], 0.0
        )
        found: Floats = both.prod(axis=0).sum(axis=1) / np.sqrt((both**2).sum(axis=2).prod(axis=0))
    return found
