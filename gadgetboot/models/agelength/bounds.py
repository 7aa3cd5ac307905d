"""Gadget2's penalty for parameters outside their bounds."""

from collections.abc import Sequence

from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import BoundsPenalty
from gadgetboot.core.problem import Parameter


def bounds_penalty(penalty: BoundsPenalty, parameters: Sequence[Parameter], point: Floats) -> float:
    """Σ weight × distance^power, or distance^(1 / power) for a distance below 1."""
    total = 0.0
    for parameter, value in zip(parameters, point, strict=True):
        rule = penalty.rules.get(parameter.name) or penalty.rules.get(None)
        distance = max(parameter.lower - value, value - parameter.upper)
        if rule and distance > 0:
            power, below, above = rule
            weight = below if value < parameter.lower else above
            total += weight * distance ** (power if distance >= 1 else 1 / power)
    return total
