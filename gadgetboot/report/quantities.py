"""The quantities that a run reports by year: what each is called, means and is measured in."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from gadgetboot.report.figures import TITLES, unit_of
from gadgetboot.runs.tables import Run

_MEANINGS = {
    "total_biomass": "All ages, at the end of each year.",
    "ssb": "Mature fish, at the end of each year.",
    "reference_biomass": "Age {age} and older, at the end of each year.",
    "recruitment": "Fish that enter the stock in each year, counted at age 1 or the first age after.",
    "harvest_rate": "Each year's catch over the biomass of age {age} and older at its start.",
}
_MEANINGS_BY_MODEL = {
    "catch_at_age": {
        "total_biomass": "The survivors of each year, at their ages and weights of the next.",
        "reference_biomass": "Age {age} and older, as the next year begins.",
        "ssb": "Mature fish, as the next year begins.",
        "harvest_rate": "Each year's landings over the biomass that the fleet selects at mid-year.",
    }
}


@dataclass(frozen=True)
class Quantity:
    name: str
    species: str
    title: str
    file_name: str
    meaning: str
    exploited: str  # the biomass under the harvest rate

    @property
    def unit(self) -> str:
        return self.scaled(0)[1]

    def scaled(self, largest: float) -> tuple[float, str]:
        """A divisor that keeps the numbers short, and the unit that results."""
        return unit_of(self.name, largest, self.exploited)


def by_year(run: Run, table: pd.DataFrame) -> Iterator[tuple[Quantity, pd.DataFrame]]:
    """Each quantity of each species that a table has by year, with its rows."""
    model, table = run.record.get("model_kind", ""), table.dropna(subset="year")
    meanings = _MEANINGS | _MEANINGS_BY_MODEL.get(model, {})
    several = table["species"].nunique() > 1
    for species, own in table.groupby("species", sort=False):
        for name, title in TITLES.items():
            if len(rows := own[own["quantity"] == name]):
                quantity = Quantity(
                    name,
                    species,
                    title + f" of {species}" * several,
                    name + f"_{species}" * several,
                    meanings[name].format(age=run.record.get("reference_age")),
                    "vulnerable" if model == "catch_at_age" else "reference",
                )
                yield quantity, rows
