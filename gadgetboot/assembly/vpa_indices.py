"""The indices of a VPA. One that is given by age becomes a series for each age."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gadgetboot.assembly.catch_at_age import data_set_named, period_years
from gadgetboot.assembly.vpa_tables import VpaTables, find, read, span
from gadgetboot.core.arrays import Flags, Floats
from gadgetboot.core.errors import InputError, suggest, warn
from gadgetboot.extraction.data_set import DataSet
from gadgetboot.extraction.extraction import Extraction
from gadgetboot.formats import lowestoft
from gadgetboot.formats.tidy_table import Tidy
from gadgetboot.models.vpa.description import Index
from gadgetboot.study import vpa
from gadgetboot.study.catch_at_age import FromData
from gadgetboot.study.study import Study


@dataclass(frozen=True)
class Sampling:
    """How a series comes from a data set's values by (period, age)."""

    data_set: DataSet
    periods: Floats  # (year, period): 1 where the period counts for the year
    columns: list[int]  # those that are summed


@dataclass(frozen=True)
class Series:
    index: Index
    values: Floats | Sampling  # (year,), NaN where there is none
    fleet_shares: Floats  # (year, age)
    body_weights: Floats


class IndexReader:
    def __init__(self, study: Study, tables: VpaTables, extraction: Extraction | None) -> None:
        assert study.vpa is not None
        self._study, self._settings = study, study.vpa
        self._tables, self._extraction = tables, extraction
        self._files: dict[vpa.AgeTable, dict[str | None, tuple[Tidy, float | None]]] = {}

    def series(self) -> list[Series]:
        found = [series for given in self._settings.index for series in self._series_of(given)]
        if shared := self._settings.indices:
            names = {given.name for given in self._settings.index}
            unused = [name for name in self._file("indices", shared) if name and name not in names]
            if unused:
                warn(
                    f"{shared.file}: these have no [[vpa.index]], and are not used: {', '.join(unused)}."
                )
        return found

    def _series_of(self, given: vpa.Index) -> Iterator[Series]:
        key, ages = f"index.{given.name}", self._tables.ages
        if given.ages and not (given.ages[0] in ages and given.ages[1] in ages):
            problem = f"they lie outside the catch table, whose ages run {span(ages)}"
            raise InputError(self._study.place(f"vpa.{key}.ages"), problem, "Correct them.")
        made = self._sampled if isinstance(given.values, FromData) else self._tabled
        for index, values in made(key, given):
            if given.timing is not None:
                timing = None if given.timing == "mean" else given.timing
                index = dataclasses.replace(index, timing=timing)
            index = dataclasses.replace(
                index, weight=given.weight, from_fleet=bool(given.fleet_catch)
            )
            seen = values.periods.any(axis=1) if isinstance(values, Sampling) else ~np.isnan(values)
            cells = np.outer(seen, np.isin(ages, index.ages))
            yield Series(
                index, values, self._shares(key, given, cells), self._weights(key, given, cells)
            )

    def _tabled(self, key: str, given: vpa.Index) -> Iterator[tuple[Index, Floats | Sampling]]:
        table = given.values or self._settings.indices
        assert isinstance(table, vpa.AgeTable)
        known = self._file(f"{key}.values" if given.values else "indices", table)
        tidy, timing = known[None] if None in known else self._named(key, given, table, known)
        rows, tables = tidy.rows, self._tables
        outside = ~rows["year"].isin(tables.catch_years) & _within(rows["year"], given.years)
        problem = (
            f"{{year}} lies outside the catch table, whose years run {span(tables.catch_years)}"
        )
        tidy.refuse(outside, problem, "Correct the year, or choose the index's `years`.")
        rows = rows[_within(rows["year"], given.years)]
        if "age" not in rows:
            values = rows.set_index("year")["value"].reindex(tables.years).to_numpy(float)
            yield Index(given.name, self._ages_of(key, given), given.biomass, timing), values
            return
        by_age = rows.pivot(index="year", columns="age", values="value").reindex(tables.years)
        for name, ages, own in self._by_age(key, given, sorted(set(tidy.rows["age"])), False):
            values = by_age.reindex(columns=own).sum(axis=1, min_count=1).to_numpy(float)
            yield Index(name, ages, given.biomass, timing), values

    def _sampled(self, key: str, given: vpa.Index) -> Iterator[tuple[Index, Floats | Sampling]]:
        assert isinstance(given.values, FromData)
        place, tables = self._study.place(f"vpa.{key}.values"), self._tables
        kinds = ("index_at_age", "index")
        data_set = data_set_named(self._extraction, place, given.values.data, kinds)
        years = pd.Series(period_years(self._study, data_set))
        years = years.where(_within(years, given.years))
        for year in sorted(set(years.dropna().astype(int)) - set(tables.catch_years))[:1]:
            problem = (
                f"{year} lies outside the catch table, whose years run {span(tables.catch_years)}"
            )
            raise InputError(place, problem, "Choose the index's `years`.")
        periods = np.equal.outer(np.array(tables.years), years.to_numpy()).astype(float)
        timing = data_set.month and (data_set.month - 0.5) / 12
        biomass = data_set.settings.biomass
        if given.biomass and not biomass:
            problem = f"'{data_set.name}' counts fish, and the index is of biomass"
            raise InputError(place, problem, "Give its [[data]] biomass = true.")
        if data_set.settings.kind == "index":
            if len(data_set.length_labels) > 1:
                remedy = "Give it one slice, or use the kind index_at_age."
                raise InputError(place, f"'{data_set.name}' has several slices", remedy)
            index = Index(given.name, self._ages_of(key, given), biomass, timing)
            yield index, Sampling(data_set, periods, [0])
            return
        own_ages, is_open = list(data_set.ages), data_set.settings.plus_group
        for name, ages, own in self._by_age(key, given, own_ages, is_open):
            columns = [own_ages.index(age) for age in own]
            yield Index(name, ages, biomass, timing), Sampling(data_set, periods, columns)

    def _ages_of(self, key: str, given: vpa.Index) -> range:
        if given.ages is None:
            remedy = "Add it: the first and last age that the index covers."
            raise InputError(self._study.place(f"vpa.{key}.ages"), "this key is missing", remedy)
        return range(given.ages[0], given.ages[1] + 1)

    def _by_age(
        self, key: str, given: vpa.Index, own: list[int], is_open: bool
    ) -> Iterator[tuple[str, range, list[int]]]:
        """Each series' name, its ages in the model, and those of the data that it adds up."""
        ages, place = self._tables.ages, self._study.place(f"vpa.{key}")
        if own and given.ages is None and own[0] < ages.start:
            problem = f"its age {own[0]} lies outside the catch table, whose ages run {span(ages)}"
            raise InputError(place, problem, "Choose the index's `ages`.")
        wanted = self._ages_of(key, given) if given.ages else ages
        groups = {age: [a for a in own if min(a, ages[-1]) == age] for age in wanted}
        for age, members in groups.items():
            if members:
                last = ages[-1] if is_open and own[-1] in members else age
                yield f"{given.name}.age{age}", range(age, last + 1), members
            elif given.ages:
                raise InputError(place, f"it has no values for age {age}", "Correct its `ages`.")

    def _file(self, key: str, table: vpa.AgeTable) -> dict[str | None, tuple[Tidy, float | None]]:
        """The indices in a file with their timing, by name, or by None if it names none."""
        if table not in self._files:
            file = find(self._study, key, table)
            if lowestoft.is_lowestoft(file):
                fleets = lowestoft.read_fleets(file, table.decimal, table.encoding)
                self._files[table] = {
                    n: (f.table.times(table.factor or 1), f.timing) for n, f in fleets.items()
                }
            else:
                tidy = read(self._study, key, table, ["year"], "value", ("index", "age"))
                self._files[table] = {n: (own, None) for n, own in _by_index(tidy).items()}
        return self._files[table]

    def _named(
        self,
        key: str,
        given: vpa.Index,
        table: vpa.AgeTable,
        known: dict[str | None, tuple[Tidy, float | None]],
    ) -> tuple[Tidy, float | None]:
        if given.name not in known:
            problem = f"{table.file} has no index '{given.name}'"
            remedy = suggest(given.name, map(str, known))
            raise InputError(self._study.place(f"vpa.{key}.name"), problem, remedy)
        return known[given.name]

    def _at_age(self, key: str, name: str, table: vpa.AgeTable, value: str, cells: Flags) -> Floats:
        """An index's rows as a `grid`, which must have the cells that the index uses."""
        tidy = read(self._study, key, table, ["age"], value, ("index", "year"))
        known, tables = _by_index(tidy), self._tables
        own = known.get(None) or known.get(name)
        values = tables.grid(own.rows if own else tidy.rows[:0])
        for year, age in np.argwhere(cells & np.isnan(values[:, : len(tables.ages)]))[:1]:
            problem = f"{name} has no {value} for age {tables.ages[age]} in {tables.years[year]}"
            raise InputError(tidy.label, problem, "Give one for each age and year of the index.")
        return values

    def _shares(self, key: str, given: vpa.Index, cells: Flags) -> Floats:
        """K / C. They stay as they are when the catch is drawn anew."""
        catch = self._tables.catch
        if given.fleet_catch is None:
            return np.zeros_like(catch)
        own = self._at_age(f"{key}.fleet_catch", given.name, given.fleet_catch, "catch", cells)
        own = self._tables.folded(np.nan_to_num(own))
        shares: Floats = np.divide(own, catch, out=np.zeros_like(catch), where=cells & (catch > 0))
        if cells.any() and not shares.any():
            place = self._study.place(f"vpa.{key}.fleet_catch")
            raise InputError(place, "the fleet caught none of the index's ages", "Correct it.")
        return shares

    def _weights(self, key: str, given: vpa.Index, cells: Flags) -> Floats:
        if given.body_weights is None:
            return np.full_like(self._tables.catch, np.nan)
        own = self._at_age(f"{key}.body_weights", given.name, given.body_weights, "weight", cells)
        return self._tables.mean_weights(own)


def _within(years: pd.Series, chosen: tuple[int, int] | None) -> pd.Series:
    return years.between(*chosen) if chosen else years.notna()


def _by_index(tidy: Tidy) -> dict[str | None, Tidy]:
    if "index" not in tidy.rows:
        return {None: tidy}
    return {name: Tidy(tidy.label, rows) for name, rows in tidy.rows.groupby("index", sort=False)}
