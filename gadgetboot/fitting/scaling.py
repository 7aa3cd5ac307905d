"""The coordinates that the optimiser works in, where a step of 1 is a large change in any one."""

from collections.abc import Sequence

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.problem import Parameter

_OFFSET = 0.02  # of the starting value: below this a logarithm would flatten the objective


class Scaling:
    """log(x + offset) for a parameter that cannot be negative, and x / size for any other."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self._lowest = np.array([parameter.lower for parameter in parameters])
        self._highest = np.array([parameter.upper for parameter in parameters])
        start = np.array([parameter.value for parameter in parameters])
        span = self._highest - self._lowest
        self._logarithmic = self._lowest >= 0
        self._size = np.where(self._logarithmic, start, np.maximum(np.abs(start), span / 10))
        self._size = np.where(self._size > 1e-9 * span, self._size, span / 10)
        self.start = self.to_scaled(start)
        self.lower = self.to_scaled(self._lowest)
        self.upper = self.to_scaled(self._highest)

    def to_scaled(self, point: Floats) -> Floats:
        relative = point / self._size
        return np.log(relative + _OFFSET, out=relative, where=self._logarithmic)

    def to_point(self, scaled: Floats) -> Floats:
        point = self._size * np.where(self._logarithmic, np.exp(scaled) - _OFFSET, scaled)
        point = np.where(scaled <= self.lower, self._lowest, np.maximum(point, self._lowest))
        return np.where(scaled >= self.upper, self._highest, np.minimum(point, self._highest))

    def slope(self, scaled: Floats) -> Floats:
        """The derivative of each parameter by its scaled value."""
        return self._size * np.where(self._logarithmic, np.exp(scaled), 1.0)
