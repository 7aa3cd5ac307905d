"""Every operator of the tape: its value against Python's, and its adjoint against differences."""

import math

import numpy as np
import pytest

from gadgetboot.core.formula import Operation, Switch, exp
from gadgetboot.models.accelerate import entry_point
from gadgetboot.models.agelength.tape import (
    OPERATORS,
    Recorder,
    clear_adjoints,
    fill_tables,
    fill_tables_adjoint,
)

PYTHON = {
    "*": lambda x, y: x * y,
    "+": lambda x, y: x + y,
    "-": lambda x, y: x - y,
    "/": lambda x, y: x / y,
    "clip": lambda x, y, z: min(max(x, y), z),
    "exp": math.exp,
    "logistic": lambda x: 1 / (1 + math.exp(-x)),
    "power": lambda x, y: x**y,
    "if": lambda x, y, z: y if x else z,
    "log": lambda x: math.log(x),
    "sqrt": math.sqrt,
    "abs": abs,
    "sin": math.sin,
    "cos": math.cos,
    "<": lambda x, y: float(x < y),
    "=": lambda x, y: float(x == y),
}
NAMES = ("x", "y", "z")
X, Y, Z = map(Switch, NAMES)


@entry_point
def forward_and_back(tape, adjoint):
    fill_tables(tape)
    clear_adjoints(tape)
    adjoint[0] = 1.0
    fill_tables_adjoint(tape)


def run(formula, point):
    """The value, and its gradient."""
    recorder = Recorder(NAMES)
    table = recorder.table(np.array([formula], dtype=object))
    tape = recorder.finish()
    tape.values[:3] = point
    forward_and_back(tape, table.adjoint)
    return table.value[0], tape.adjoints[:3].copy()


@pytest.mark.parametrize("point", [(0.7, 1.3, 2.1), (1.6, 0.4, 2.2), (2.5, -0.6, 1.9)])
@pytest.mark.parametrize("operator", OPERATORS)
def test_value_and_gradient(operator, point):
    function = PYTHON[operator]
    count = function.__code__.co_argcount if hasattr(function, "__code__") else 1
    value, gradient = run(Operation(operator, (X, Y, Z)[:count]), point)
    assert value == pytest.approx(function(*point[:count]), rel=1e-14)
    differences = [
        (function(*(point + step)[:count]) - function(*(point - step)[:count])) / 2e-6
        for step in 1e-6 * np.eye(3)
    ]
    np.testing.assert_allclose(gradient, differences, rtol=1e-7, atol=1e-9)
    on_constants, no_gradient = run(Operation(operator, point[:count]), point)
    assert on_constants == pytest.approx(value, rel=1e-14)
    assert not no_gradient.any()


@pytest.mark.parametrize(
    ("formula", "value", "gradient"),
    [
        (Operation("abs", (Y,)), 2, (0, -1, 0)),
        (Operation("if", (X, Y, Z)), 3, (0, 0, 1)),
        (Operation("=", (X, X * Y)), 1, (0, 0, 0)),
        (Operation("power", (Y, 2.0)), 4, (0, -4, 0)),
        (Operation("power", (X, 1.0)), 0, (1, 0, 0)),
        (Operation("logistic", (1000 * Y,)), 0, (0, 0, 0)),
        (Z / X, 0, (0, 0, 0)),
        (Operation("-", (Z, Y, Z, Z)), -1, (0, -1, -1)),
        (exp(X) * exp(X) * Z, 3, (6, 0, 1)),
    ],
)
def test_zeros_negatives_and_shared_parts(formula, value, gradient):
    found, found_gradient = run(formula, (0.0, -2.0, 3.0))
    assert found == value
    assert tuple(found_gradient) == gradient
