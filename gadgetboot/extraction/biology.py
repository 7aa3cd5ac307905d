"""What the samples say of a species before any model is fitted: weight and length at age."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import SAMPLE_SIZE, SD
from gadgetboot.extraction.data_set import DataSet, UnitTable
from gadgetboot.extraction.observe import observe


@dataclass(frozen=True)
class Biology:
    weights: UnitTable  # n, Σx, Σy, Σx² and Σxy, for x = log length and y = log weight
    lengths_at_age: DataSet | None  # a mean length over all years and areas
    month: float  # in which those fish were caught, on average

    def length_weight(self, counts: Floats) -> tuple[float, float] | None:
        """The factor and exponent of a log-log regression, if there are fish to fit one to."""
        n, x, y, xx, xy = self.weights.total(counts).ravel()
        if n <= 0 or xx - x * x / n <= 1e-9 * n:
            return None
        exponent = (xy - x * y / n) / (xx - x * x / n)
        return math.exp((y - exponent * x) / n), float(exponent)

    def length_at_age(self, counts: Floats) -> dict[int, Floats]:
        """The number, mean and SD at each age with enough fish for a spread."""
        if self.lengths_at_age is None:
            return {}
        values = observe(self.lengths_at_age, counts)[0, 0, 0, :, 0]
        pairs = zip(self.lengths_at_age.ages, values, strict=True)
        return {age: row for age, row in pairs if row[SAMPLE_SIZE] >= 5 and row[SD] > 0}


def pooled(data_set: DataSet) -> DataSet:
    """The data set with all its periods and areas added together."""
    tables = {
        name: UnitTable((1, 1, *t.shape[2:]), t.units, t.cells % np.prod(t.shape[2:]), t.sums)
        for name, t in data_set.tables.items()
    }
    return dataclasses.replace(data_set, periods=((),), areas={"all": ()}, tables=tables)
