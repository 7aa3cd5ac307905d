"""The observations of a VPA that takes its catch or its indices from the warehouse."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gadgetboot.assembly.catch_at_age import data_set_named, period_years
from gadgetboot.assembly.vpa_indices import Sampling
from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.errors import InputError
from gadgetboot.core.observations import Observations
from gadgetboot.core.quantities import KG_PER_TONNE
from gadgetboot.extraction.data_set import DataSet
from gadgetboot.extraction.extraction import Extraction
from gadgetboot.extraction.observe import observe, ratio
from gadgetboot.formats.tidy_table import Tidy
from gadgetboot.models.vpa.description import CATCH, INDICES
from gadgetboot.study.study import Study
from gadgetboot.study.vpa import SampledCatch


@dataclass(frozen=True)
class RaisedCatch:
    """Sampled numbers at age, raised so that each year's catch weighs what was landed."""

    data_set: DataSet
    period_years: Integers
    years: range
    ages: range
    tonnes: Floats  # (year,)
    weights: Floats  # (year, age)

    def catch(self, counts: Floats) -> Floats:
        """Fish below the model's first age are left out of the sample."""
        periods = np.equal.outer(np.array(self.years), self.period_years)
        groups = np.equal.outer(np.minimum(self.data_set.ages, self.ages[-1]), np.array(self.ages))
        sampled = periods @ np.nan_to_num(_by_period_and_age(self.data_set, counts)) @ groups
        weighed = (sampled * self.weights).sum(axis=1) / KG_PER_TONNE
        for year in np.flatnonzero((weighed == 0) & (self.tonnes > 0)):
            raise ArithmeticError(f"no fish of the catch of {self.years[year]} were aged")
        raised: Floats = sampled * ratio(self.tonnes, weighed, empty=0.0)[:, None]
        return raised


@dataclass(frozen=True)
class SampledVpa:
    extraction: Extraction
    from_tables: Observations
    indices: dict[int, Sampling]  # by their place among all the indices
    raised: RaisedCatch | None

    def observations(self, counts: Floats) -> Observations:
        """An index is its mean over those of a year's periods that have samples."""
        data = dict(self.from_tables.data)
        data[INDICES] = data[INDICES].copy()
        data_sets = {
            sampling.data_set.name: sampling.data_set for sampling in self.indices.values()
        }
        observed = {name: _by_period_and_age(own, counts) for name, own in data_sets.items()}
        for place, sampling in self.indices.items():
            values = observed[sampling.data_set.name][:, sampling.columns].sum(axis=1)
            total, periods = (
                sampling.periods @ np.nan_to_num(values),
                sampling.periods @ ~np.isnan(values),
            )
            data[INDICES][place] = ratio(total, periods)
        if self.raised:
            data[CATCH] = self.raised.catch(counts)
        return dataclasses.replace(self.from_tables, data=data)

    def observations_of(self, counts: Callable[[int], Floats], replicate: int) -> Observations:
        return self.observations(counts(replicate))


def catch_data(
    study: Study, extraction: Extraction | None, given: SampledCatch
) -> tuple[DataSet, Tidy]:
    """The data set, and its numbers in the full data as a table."""
    assert extraction is not None
    place = study.place("vpa.catch")
    data_set = data_set_named(extraction, place, given.data, ("catch_at_age", "numbers_at_age"))
    if (data_set.settings.kind == "numbers_at_age") != bool(given.fleet):
        problem = "`fleet` goes with a data set of numbers_at_age, and with no other"
        raise InputError(place, problem, "Name the fleet whose landings raise a sample.")
    values = _by_period_and_age(data_set, extraction.units.full_data())
    table = pd.DataFrame(values, period_years(study, data_set), data_set.ages)
    rows = table.groupby(level=0).sum(min_count=1).rename_axis("year").reset_index()
    rows = rows.melt("year", var_name="age").dropna().astype({"age": int})
    return data_set, Tidy(place, rows.assign(place=place))


def _by_period_and_age(data_set: DataSet, counts: Floats) -> Floats:
    return observe(data_set, counts)[:, 0, 0, :, 0]
