"""What a run estimates: what each quantity is called, what it means, and its unit."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from gadgetboot.report.figures import TITLES, scaled
from gadgetboot.runs import samples
from gadgetboot.runs.tables import Run

_SHORT_UNITS = {"tonnes": " (t)", "fish": " (fish)", "per year": " (per year)"}
_MEANINGS = {
    "total_biomass": "All ages, at the end of each year.",
    "ssb": "Mature fish, at the end of each year.",
    "reference_biomass": "Age {age} and older, at the end of each year.",
    "recruitment": "Fish that enter the stock in each year, counted at age 1 or the first age after.",
    "harvest_rate": "Each year's catch over the biomass of age {age} and older at its start.",
    "summary_f": "The mean over ages {older} and older, weighted by their numbers.",
}
_POINTS = {
    "Bcurrent": "The spawning biomass as the year after the last begins.",
    "ucurrent": "The last year's harvest rate.",
    "Depletion": "Bcurrent over the spawning biomass of the unfished stock.",
    "MSY": "The largest yield that the stock can sustain.",
    "Bcurrent/BMSY": "Bcurrent over the spawning biomass that gives MSY.",
    "Surplus": "The last year's landings, plus its change in the vulnerable biomass.",
    "F0.1": "The F at which the yield per recruit rises a tenth as steeply as it does at F = 0.",
    "Fmax": "The F that gives the largest yield per recruit.",
    "SPR": "The spawning biomass per recruit at the last year's F, over that with no fishing.",
} | {f"F{share}%": f"The F that leaves an SPR of {share}%." for share in (20, 30, 40)}
_AS_THE_NEXT_YEAR_BEGINS = {
    "total_biomass": "The survivors of each year, at their ages and weights of the next.",
    "reference_biomass": "Age {age} and older, as the next year begins.",
    "ssb": "Mature fish, as the next year begins.",
}
_MEANINGS_BY_MODEL = {
    "catch_at_age": _AS_THE_NEXT_YEAR_BEGINS
    | {"harvest_rate": "Each year's landings over the biomass that the fleet selects at mid-year."},
    "vpa": _AS_THE_NEXT_YEAR_BEGINS
    | {"recruitment": "Fish of the first age, as each year begins."},
}
_TITLES = TITLES | {
    "summary_f": "F of ages {older}+",
    "summary_numbers": "Number of ages {older}+",
    "ssb_at_spawning": "Spawning biomass at spawning time",
    "yield": "Yield",
}
# By a pattern for the whole name. Any other quantity is a biomass.
_UNITS = {
    "recruitment|summary_numbers": "fish",
    "harvest_rate|ucurrent|Depletion|Bcurrent/BMSY|SPR|.*_multiplier": "",
    r"summary_f|F0\.1|Fmax|F\d+%": "per year",
}
_PARAMETER_UNITS = {
    r".*\.(linf|l50|maturity_l50|recruit_length|recruit_sd|(mean_length|length_sd)\.\d+)": "cm",
    r".*\.(k|mortality\.\d+|rate\..*)|F\.\d+|M": "per year",
    r".*\.(maturity_)?slope": "per cm",
    r".*\.(recruits|initial)(\..*)?": "fish",
    "R0": "thousands of fish",
    "[cs]_full": "years of age",
    r"[cs]_(left|right)|log_q|(rec|init)_dev.*": "log scale",
}


@dataclass(frozen=True)
class Quantity:
    name: str
    species: str  # "" for a parameter
    title: str
    file_name: str
    meaning: str
    unit: str  # "" if it has none, or if it is a parameter of a Gadget2 folder

    @property
    def title_with_unit(self) -> str:
        return self.title + _SHORT_UNITS.get(self.unit, "")

    def scaled(self, largest: float) -> tuple[float, str]:
        """A divisor that keeps the numbers short, and the unit that results."""
        return scaled(self.unit, largest) if self.unit in ("fish", "tonnes") else (1.0, self.unit)


def quantity_of(run: Run, species: str, name: str, several: bool) -> Quantity:
    """Where the run has `several` species, the title says which."""
    record, model = run.record, run.record.get("model_kind", "")
    if not species:
        is_study = model or "stock" in record["settings"]
        return Quantity(
            name, "", name, name, "", _unit(_PARAMETER_UNITS, name, "") * bool(is_study)
        )
    ages = {"age": record.get("reference_age"), "older": record.get("summary_age")}
    unit = _unit(_UNITS, name, "tonnes")
    if name == "harvest_rate":
        unit = f"catch / {'vulnerable' if model == 'catch_at_age' else 'reference'} biomass"
    return Quantity(
        name,
        species,
        (_TITLES[name].format(**ages) if name in _TITLES else name) + f" of {species}" * several,
        name + f"_{species}" * several,
        (_MEANINGS | _POINTS | _MEANINGS_BY_MODEL.get(model, {})).get(name, "").format(**ages),
        unit,
    )


def by_year(run: Run, table: pd.DataFrame) -> Iterator[tuple[Quantity, pd.DataFrame]]:
    """Each main quantity of each species that a table has by year, with its rows."""
    table = table.dropna(subset="year")
    several = table["species"].nunique() > 1
    for species, own in table.groupby("species", sort=False):
        for name in _MEANINGS:
            if len(rows := own[own["quantity"] == name]):
                yield quantity_of(run, species, name, several), rows


def headline(run: Run, points: bool = True) -> list[Quantity]:
    """The main quantities of the last year; and the reference `points`, but not their multipliers."""
    rows = samples.headline(samples.leading(run["summary"]))
    is_point = rows["year"].isna() & ~rows["quantity"].str.endswith("_multiplier")
    rows = rows[(is_point & points) | rows["quantity"].isin(_MEANINGS)]
    several = rows["species"].nunique() > 1
    return [quantity_of(run, row.species, row.quantity, several) for row in rows.itertuples()]


def _unit(patterns: dict[str, str], name: str, otherwise: str) -> str:
    return next((unit for own, unit in patterns.items() if re.fullmatch(own, name)), otherwise)
