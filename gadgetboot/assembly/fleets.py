"""A [[fleet]] on one species, as a fleet of the model."""

from collections.abc import Mapping

from gadgetboot.assembly.curves import SUITABILITIES, given_parameters
from gadgetboot.assembly.names import per_area
from gadgetboot.assembly.species import START_F, Species
from gadgetboot.core import description as model
from gadgetboot.core.errors import warn
from gadgetboot.core.formula import Formula
from gadgetboot.study.model import Fleet

Amounts = Mapping[tuple[int, int], Formula]  # by step and area
SURVEY_KG = 1.0  # what a survey lands, as in Gadget2 models


def build_fleet(
    name: str, fleet: Fleet, species: Species, landed: Amounts, is_sampled: bool
) -> model.Fleet:
    """A survey lands a token kilogram in its step. A linear fleet has a rate to estimate for each
    year and area, which it applies in the steps that have landings."""
    calendar, amounts = species.calendar, dict(landed)
    if fleet.month:
        steps = [
            calendar.steps_of(year)[calendar.season_of(fleet.month) - 1] for year in calendar.years
        ]
        amounts = {(step, area): SURVEY_KG for step in steps for area in species.areas}
    elif fleet.type == "linear":
        amounts = {
            (step, area): species.book.define(
                per_area(species.study, f"{name}.rate", area, calendar.year_and_season(step)[0]),
                START_F,
                0.0,
                10.0,
            )
            for (step, area), kilograms in landed.items()
            if kilograms != 0.0
        }
    selection = model.Suitability(fleet.selection, _selection(name, fleet, species, is_sampled))
    prey = dict.fromkeys(species.names, selection)
    return model.Fleet(
        name, species.areas, prey, amounts, is_survey=bool(fleet.month), kind=fleet.type
    )


def _selection(name: str, fleet: Fleet, species: Species, is_sampled: bool) -> tuple[Formula, ...]:
    book, clues = species.book, species.clues
    if fleet.selection != "exponentiall50":
        return given_parameters(book, name, SUITABILITIES[fleet.selection])
    if not is_sampled and book.setting(f"{name}.l50") is None:
        warn(
            f"No data set shows the selection of {name}, so it is held at a guess. "
            f"Give {name}.l50 and {name}.slope in [parameters]."
        )
    shortest, longest = species.stock.lengths
    young = clues.young_ages.get(fleet.name, species.ages.start + 1.5)
    l50 = clues.short_lengths.get(fleet.name) or species.life.rough_length(young)
    span = longest - shortest
    # A gentle curve has a gradient at every length; a steep one can stay where it started.
    return (
        book.define(f"{name}.slope", 8 / span, 1 / span, 200 / span, is_sampled),
        book.define(f"{name}.l50", l50, 0.0, longest, is_sampled),
    )
