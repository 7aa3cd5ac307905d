"""Selection by length."""

import math
from collections.abc import Callable

from gadgetboot.core import formula
from gadgetboot.core.description import Suitability
from gadgetboot.core.formula import Formula


def _exponential_l50(length: float, _: float, slope: Formula, l50: Formula) -> Formula:
    """1 / (1 + exp(−slope × (length − l50)))"""
    return formula.logistic(slope * (length - l50))


def _exponential(
    length: float, predator_length: float, a: Formula, b: Formula, c: Formula, d: Formula
) -> Formula:
    """d / (1 + exp(−(a + b × length + c × predator length)))

    Gadget2 makes a and b differ in sign: it negates a if both are positive, b if both are negative.
    """
    both_positive = formula.less(0.0, a) * formula.less(0.0, b)
    both_negative = formula.less(a, 0.0) * formula.less(b, 0.0)
    a, b = formula.where(both_positive, -a, a), formula.where(both_negative, -b, b)
    return d * formula.logistic(a + b * length + c * predator_length)


def _richards(length: float, predator_length: float, *parameters: Formula) -> Formula:
    """The `exponential` of the first four parameters, to the power 1 / the fifth."""
    base = _exponential(length, predator_length, *parameters[:4])
    return formula.power(base, formula.quotient(1.0, parameters[4]))


def _gamma(length: float, _: float, a: Formula, b: Formula, c: Formula) -> Formula:
    """(length / ((a − 1) b c))^(a − 1) × exp(a − 1 − length / (b c))"""
    scaled = formula.quotient(length, b * c)
    return formula.exp((a - 1) * (formula.log(formula.quotient(scaled, a - 1)) + 1) - scaled)


def _andersen(log_ratio: Formula, *parameters: Formula) -> Formula:
    """floor + peak × exp(−(x − mode)² / q), where x = ln(predator length / length).

    The two sides of the mode have their own q.
    """
    floor, mode, peak, for_small_prey, for_large_prey = parameters
    width = formula.where(formula.less(mode, log_ratio), for_small_prey, for_large_prey)
    deviation = log_ratio - mode
    return floor + peak * formula.exp(-formula.quotient(deviation * deviation, width))


_FUNCTIONS: dict[str, Callable[..., Formula]] = {
    "constant": lambda length, _, c: c,
    "straightline": lambda length, _, a, b: a * length + b,
    "exponentiall50": _exponential_l50,
    "exponential": _exponential,
    "richards": _richards,
    "gamma": _gamma,
    "andersen": lambda length, predator, *p: _andersen(math.log(predator / length), *p),
    "andersenfleet": lambda length, _, *p: _andersen(formula.log(p[5] / length), *p[:5]),
}


def suitability_at(suitability: Suitability, length: float, predator_length: float) -> Formula:
    """The share of the fish of one length that a fleet or predator can take."""
    value = _FUNCTIONS[suitability.function](length, predator_length, *suitability.parameters)
    return formula.clip(value, 0.0, 1.0)
