"""The tables of a catch-at-age study as arrays by year and age, checked against one another."""

import numpy as np
import pandas as pd

from gadgetboot.core.arrays import Floats
from gadgetboot.core.errors import InputError
from gadgetboot.formats.tidy_table import Tidy, one_table, read_tidy
from gadgetboot.study.catch_at_age import CatchAtAge, Table
from gadgetboot.study.study import Study


class AgeTables:
    """The years are the study's, and rows outside them are left out. Where it states none they are
    those of the landings, and a row outside them is a mistake."""

    def __init__(self, study: Study, settings: CatchAtAge) -> None:
        self._study, self._ages = study, settings.ages[1]
        stated = settings.years or (study.scale.years if study.scale else None)
        self._years_are_stated = stated is not None
        if stated is None:
            assert isinstance(settings.landings, Table)
            years = self.read("landings", settings.landings, ["year"], "tonnes").rows["year"]
            stated = int(years.min()), int(years.max())
        self.years = range(stated[0], stated[1] + 1)

    def read(
        self, key: str, table: Table, keys: list[str], value: str, optional: tuple[str, ...] = ()
    ) -> Tidy:
        place = self._study.place(f"catch_at_age.{key}")
        tidy = read_tidy(
            one_table(self._study.data_folder, table.file, place),
            keys,
            table.column or value,
            optional,
            table.decimal,
            table.encoding,
        )
        rows = tidy.rows
        if value == "index":
            problem = "the index of {year} is {value:g}, and it must be positive"
            tidy.refuse(rows["value"] <= 0, problem, "Remove the line if there was no survey.")
        tidy.refuse(rows["value"] < 0, f"the {value} {{value:g}} is negative", "Correct it.")
        if value in ("maturity", "harvest_rate"):
            tidy.refuse(rows["value"] > 1, f"the {value} {{value:g}} is above 1", "Give a share.")
        if "age" in rows:
            remedy = "The model starts at age 1: remove the line."
            tidy.refuse(rows["age"] < 1, "it has the age {age}", remedy)
        return tidy

    def every_year(self, key: str, table: Table, value: str) -> Floats:
        """(year,), with no gaps."""
        tidy = self.read(key, table, ["year"], value)
        values: Floats = tidy.rows.set_index("year")["value"].reindex(self.years).to_numpy(float)
        if np.isnan(values).any():
            problem = f"it has no row for {self.years[np.isnan(values).argmax()]}"
            raise InputError(tidy.label, problem, f"Give one for each year {self._span}.")
        return values

    def index(self, table: Table) -> Floats:
        """(year,), NaN where there was no survey."""
        rows = self._within_years(self.read("index", table, ["year"], "index"))
        values: Floats = rows.set_index("year")["value"].reindex(self.years).to_numpy(float)
        return values

    def proportions(self, key: str, table: Table) -> Floats:
        """(year, age), NaN in a year with no rows. An age with no row is 0, and older ones than
        the model has go to its plus group. Counts will do, as each year is scaled to 1."""
        tidy = self.read(key, table, ["year", "age"], "proportion")
        rows = self._within_years(tidy)
        empty = rows.index[rows.groupby("year")["value"].transform("sum") == 0]
        problem = "the proportions of {year} are all zero"
        tidy.refuse(tidy.rows.index.isin(empty), problem, "Remove a year that has no sample.")
        values = np.zeros((len(self.years), self._ages))
        cells = rows["year"] - self.years.start, rows["age"].clip(upper=self._ages) - 1
        np.add.at(values, cells, rows["value"])
        return np.where(values.any(axis=1, keepdims=True), values, np.nan)

    def biology(self, key: str, given: list[float] | Table, value: str) -> Floats:
        """(year + 1, age). The year after the last, if it has no rows, is like the last."""
        shape = len(self.years) + 1, self._ages
        if isinstance(given, list):
            return np.broadcast_to(np.array(given), shape).copy()
        tidy, ages = self.read(key, given, ["age"], value, ("year",)), range(1, self._ages + 1)
        if "year" in tidy.rows:
            table = tidy.rows.pivot(index="year", columns="age", values="value")
            table = table.reindex(index=[*self.years, self.years.stop], columns=ages)
            table.iloc[-1] = table.iloc[-1].fillna(table.iloc[-2])
        else:
            table = tidy.rows.set_index("age")["value"].reindex(ages)
        values = np.broadcast_to(table.to_numpy(float), shape).copy()
        for year, age in np.argwhere(np.isnan(values))[:1]:
            when = f" in {self.years.start + year}" * ("year" in tidy.rows)
            remedy = f"Give one for each age from 1 to {self._ages}"
            remedy += f" in each year {self._span}." if when else "."
            raise InputError(tidy.label, f"it has no {value} for age {age + 1}{when}", remedy)
        return values

    @property
    def _span(self) -> str:
        return f"from {self.years[0]} to {self.years[-1]}"

    def _within_years(self, tidy: Tidy) -> pd.DataFrame:
        outside = ~tidy.rows["year"].isin(self.years)
        if not self._years_are_stated or outside.all():
            remedy = "Correct the year, add its landings, or choose years with catch_at_age.years."
            problem = f"{{year}} lies outside the model's years, which run {self._span}"
            tidy.refuse(outside, problem, remedy)
        return tidy.rows[~outside]
