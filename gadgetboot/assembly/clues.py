"""Starting values, read roughly from the full data."""

import math
from dataclasses import dataclass, field

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import MEAN, SAMPLE_SIZE
from gadgetboot.extraction.data_set import DataSet
from gadgetboot.extraction.extraction import Extraction
from gadgetboot.extraction.observe import observe


@dataclass(frozen=True)
class Clues:
    """What the data say of one species. A simulation, which has no data, has none of it."""

    length_weight: tuple[float, float] | None = None
    length_at_age: dict[int, Floats] = field(default_factory=dict)  # number, mean and SD
    month: float = 1.0  # in which those lengths were measured
    maturity: tuple[float, float] | None = None  # l50 and slope
    short_lengths: dict[str, float] = field(default_factory=dict)  # by fleet: its lower quartile
    young_ages: dict[str, float] = field(default_factory=dict)  # the same, of its ages


def find_clues(extraction: Extraction, species: str) -> Clues:
    counts = extraction.units.full_data()
    maturity, short_lengths, young_ages = None, {}, {}
    for data_set in extraction.data_sets:
        kind, fleet = data_set.settings.kind, data_set.settings.fleet or ""
        if data_set.species != species or data_set.experiments or data_set.settings.weight == 0:
            continue
        values = np.nan_to_num(observe(data_set, counts))
        if kind == "maturity":
            maturity = maturity or _ogive(data_set, values.sum(axis=(0, 1, 3)))
        elif kind == "lengths" or (kind == "age_lengths" and fleet not in short_lengths):
            short_lengths[fleet] = _lower_quartile(data_set.limits, values.sum(axis=(0, 1, 2, 3)))
        elif kind in ("catch_at_age", "numbers_at_age"):
            limits = (*data_set.ages, data_set.ages.stop)
            young_ages[fleet] = _lower_quartile(limits, values.sum(axis=(0, 1, 2, 4)))
    biology = extraction.biology.get(species)
    if biology is None:
        return Clues(young_ages=young_ages)
    measured = biology.length_weight(counts), biology.length_at_age(counts), biology.month
    return Clues(*measured, maturity, short_lengths, young_ages)


def _lower_quartile(limits: tuple[float, ...], numbers: Floats) -> float:
    return float(np.interp(0.25 * numbers.sum(), np.cumsum([0, *numbers]), limits))


def _ogive(data_set: DataSet, staged: Floats) -> tuple[float, float] | None:
    """A weighted line through the empirical logits of the lengths that have both stages."""
    immature, mature = staged
    mixed = (immature > 0) & (mature > 0)
    if mixed.sum() < 2:
        return None
    middles = (np.array(data_set.limits[:-1]) + np.array(data_set.limits[1:]))[mixed] / 2
    immature, mature = immature[mixed], mature[mixed]
    precision = np.sqrt(immature * mature / (immature + mature))
    slope, intercept = np.polyfit(middles, np.log(mature / immature), 1, w=precision)
    return (float(-intercept / slope), float(slope)) if slope > 0 else None


def growth_curve(
    length_at_age: dict[int, Floats], offset: float, linfs: Floats
) -> tuple[float, float, float] | None:
    """Linf among the candidates, k and length at age 0, for means taken at age + offset.

    Given Linf, log(Linf − length) is linear in age.
    """
    rows = np.array([[age + offset, r[MEAN], r[SAMPLE_SIZE]] for age, r in length_at_age.items()])
    best, least = None, math.inf
    for linf in linfs if len(rows) else ():
        ages, means, numbers = rows[rows[:, 1] < linf].T
        if len(ages) >= 2:
            precision = numbers**0.25
            slope, intercept = np.polyfit(
                ages, np.log(linf - means), 1, w=precision * (linf - means)
            )
            curve = linf - np.exp(intercept + slope * rows[:, 0])
            misfit = float(np.sum(np.sqrt(rows[:, 2]) * (curve - rows[:, 1]) ** 2))
            if slope < 0 and misfit < least:
                best, least = (float(linf), float(-slope), linf - math.exp(intercept)), misfit
    return best
