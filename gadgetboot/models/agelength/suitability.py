"""Selection by length."""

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


_FUNCTIONS: dict[str, Callable[..., Formula]] = {
    "exponential": _exponential,
    "exponentiall50": _exponential_l50,
}


def suitability_at(suitability: Suitability, length: float, predator_length: float) -> Formula:
    """The share of the fish of one length that a fleet or predator can take."""
    value = _FUNCTIONS[suitability.function](length, predator_length, *suitability.parameters)
    return formula.clip(value, 0.0, 1.0)
