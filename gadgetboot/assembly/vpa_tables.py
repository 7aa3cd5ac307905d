"""The tables of a VPA as arrays by year and age, checked against its catch table."""

import numpy as np
import pandas as pd

from gadgetboot.core.arrays import Floats
from gadgetboot.core.errors import InputError
from gadgetboot.formats import lowestoft
from gadgetboot.formats.table_files import TableFile
from gadgetboot.formats.tidy_table import Tidy, one_table, read_tidy
from gadgetboot.study.study import Study
from gadgetboot.study.vpa import AgeTable, Vpa

FISH_PER_LOWESTOFT_UNIT = 1000.0
_FEWEST_AGES, _FEWEST_YEARS = 3, 2


def find(study: Study, key: str, table: AgeTable) -> TableFile:
    return one_table(study.data_folder, table.file, study.place(f"vpa.{key}"))


def read(
    study: Study,
    key: str,
    table: AgeTable,
    keys: list[str],
    value: str,
    optional: tuple[str, ...] = (),
) -> Tidy:
    """A table of any kind, in the model's units. None of its values is negative."""
    file, factor = find(study, key, table), 1.0
    if lowestoft.is_lowestoft(file):
        tidy = lowestoft.read_values(file, table.decimal, table.encoding)
        factor = FISH_PER_LOWESTOFT_UNIT if value == "catch" else 1.0
    else:
        tidy = read_tidy(file, keys, table.column or value, optional, table.decimal, table.encoding)
    rows = tidy.rows
    cell = " of age {age}" * ("age" in rows) + " in {year}" * ("year" in rows)
    tidy.refuse(rows["value"] < 0, f"the {value}{cell} is negative: {{value:g}}", "Correct it.")
    for name, lowest, highest in (("age", 0, 200), ("year", 1, 3000)):
        if name in rows:
            outside = ~rows[name].between(lowest, highest)
            tidy.refuse(outside, f"it has the {name} {{{name}}}", "Correct it.")
    return tidy.times(table.factor or factor)


class VpaTables:
    """The years and ages are those of the catch table, unless the study takes fewer. The catch of
    older ages goes to the plus group."""

    def __init__(self, study: Study, settings: Vpa, catch: Tidy) -> None:
        self._study, rows = study, catch.rows
        self.catch_years = range(rows["year"].min(), rows["year"].max() + 1)
        self._catch_ages = range(rows["age"].min(), rows["age"].max() + 1)
        self.years = self._chosen("years", settings.years, self.catch_years, _FEWEST_YEARS)
        self.ages = self._chosen("ages", settings.ages, self._catch_ages, _FEWEST_AGES)
        self._all_ages = range(self.ages.start, self._catch_ages.stop)
        self._unfolded = np.nan_to_num(self._complete(catch, "catch"))
        self.catch = self.folded(self._unfolded)
        if not self.catch.any():
            raise InputError(catch.label, "every catch is zero", "Give the numbers caught.")

    def folded(self, by_age: Floats) -> Floats:
        """With the ages beyond the plus group added to it."""
        plus = len(self.ages) - 1
        return np.column_stack([by_age[:, :plus], by_age[:, plus:].sum(axis=1)])

    def biology(self, key: str, given: list[float] | AgeTable, value: str) -> Floats:
        """(year, age). The plus group's weight is the mean over its ages, weighted by the catch."""
        if isinstance(given, list):
            return np.tile(self.by_age(key, given), (len(self.years), 1))
        tidy = read(self._study, key, given, ["age"], value, ("year",))
        rows = tidy.rows[tidy.rows["age"].isin(self.ages)]
        if value == "maturity":
            tidy.refuse(
                tidy.rows["value"] > 1, "the maturity {value:g} is above 1", "Give a share."
            )
        if value == "M":
            zero = tidy.rows.index.isin(rows.index[rows["value"] == 0])
            tidy.refuse(zero, "the M of age {age} is 0", "Give a positive one.")
        values, plus = self._complete(tidy, value), len(self.ages) - 1
        return self.mean_weights(values) if value == "weight" else values[:, : plus + 1].copy()

    def mean_weights(self, values: Floats) -> Floats:
        plus = len(self.ages) - 1
        folded = values[:, : plus + 1].copy()
        caught = np.where(np.isnan(values), 0.0, self._unfolded)[:, plus:]
        mixed = caught[:, 1:].any(axis=1)
        total = np.nansum(values[:, plus:] * caught, axis=1)
        folded[mixed, plus] = total[mixed] / caught.sum(axis=1)[mixed]
        return folded

    def by_age(self, key: str, given: list[float]) -> Floats:
        """A list's last value repeats."""
        if len(given) > len(self.ages):
            problem = f"it has {len(given)} values, and the ages run {span(self.ages)}"
            remedy = f"Give at most {len(self.ages)}, starting at age {self.ages.start}."
            raise InputError(self._study.place(f"vpa.{key}"), problem, remedy)
        return np.pad(np.array(given, float), (0, len(self.ages) - len(given)), "edge")

    def f_ratio(self, given: float | AgeTable) -> Floats:
        """(year,)."""
        if not isinstance(given, AgeTable):
            return np.full(len(self.years), given)
        tidy = read(self._study, "plus_group.ratio", given, ["year"], "ratio")
        tidy.refuse(tidy.rows["value"] == 0, "the ratio of {year} is 0", "Give a positive one.")
        by_year = tidy.rows.groupby("year")["value"].last()
        values: Floats = by_year.reindex(self.years).to_numpy(float)
        for year in np.flatnonzero(np.isnan(values))[:1]:
            remedy = f"Give one for each year {span(self.years)}."
            raise InputError(tidy.label, f"it has no ratio for {self.years[year]}", remedy)
        return values

    def grid(self, rows: pd.DataFrame) -> Floats:
        """(year, age), to the oldest age of the catch table, with NaN where there is no row."""
        if "year" in rows:
            table = rows.pivot(index="year", columns="age", values="value")
            table = table.reindex(index=self.years, columns=self._all_ages)
        else:
            table = rows.set_index("age")["value"].reindex(self._all_ages)
        return np.broadcast_to(table.to_numpy(float), (len(self.years), len(self._all_ages))).copy()

    def _complete(self, tidy: Tidy, value: str) -> Floats:
        """A `grid` that has every year and age of the model."""
        values = self.grid(tidy.rows)
        missing = np.isnan(values[:, : len(self.ages)])
        for year, age in np.argwhere(missing)[:1]:
            cell = f"age {self.ages[age]} in {self.years[year]}"
            if missing[:, age].all() or missing[year].all():
                cell = f"age {self.ages[age]}" if missing[:, age].all() else str(self.years[year])
            remedy = f"Give one for each age {span(self.ages)}"
            remedy += f" in each year {span(self.years)}" * ("year" in tidy.rows)
            remedy += ", and 0 where none were caught." if value == "catch" else "."
            raise InputError(tidy.label, f"it has no {value} for {cell}", remedy)
        return values

    def _chosen(self, key: str, stated: tuple[int, int] | None, own: range, fewest: int) -> range:
        chosen, place = range(stated[0], stated[1] + 1) if stated else own, f"vpa.{key}"
        if chosen[0] not in own or chosen[-1] not in own:
            problem = f"they go beyond those of the catch, which run {span(own)}"
            raise InputError(self._study.place(place), problem, "Correct them.")
        if len(chosen) < fewest:
            place = self._study.place(place if stated else "vpa.catch")
            raise InputError(place, f"a VPA needs {fewest} {key} or more", "Give it more.")
        return chosen


def span(values: range) -> str:
    return f"from {values[0]} to {values[-1]}"
