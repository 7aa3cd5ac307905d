"""The area file."""

import itertools

from gadgetboot.core.description import Description
from gadgetboot.core.errors import InputError
from gadgetboot.core.grids import Calendar
from gadgetboot.formats.gadget.words import Words


def read_areas(
    words: Words, calendar: Calendar
) -> tuple[tuple[int, ...], dict[tuple[int, int], float]]:
    """The areas' numbers, and the temperature by step and area. No supported process uses size."""
    areas = tuple(words.expect("areas").integers())
    if len(set(areas)) < len(areas):
        raise words.error("an area is listed twice", "Remove one.")
    words.expect("size")
    for _ in areas:
        words.number()
    temperature = {}
    for row in words.expect("temperature").rows("year step area temperature"):
        step = calendar.step(row.integer(), row.integer())
        number, degrees = row.integer(), row.number()
        if step is not None and number in areas:
            temperature[step, areas.index(number)] = degrees
    for step, area in itertools.product(range(calendar.steps), range(len(areas))):
        if (step, area) not in temperature:
            year, season = calendar.year_and_season(step)
            problem = f"area {areas[area]} has no temperature in step {season} of {year}"
            raise InputError(words.path, problem, "Add a row for every step and area.")
    return areas, temperature


def temperature_notes(model: Description, first_area: int) -> list[str]:
    """Gadget2 files the temperature of every area but the first one listed a step too early."""
    areas = {
        area
        for stock in model.stocks
        if stock.predation and stock.predation.largest_ration[1:3] != (0, 0)
        for area in stock.areas
    }
    note = (
        "In every area but the first, Gadget2 feeds predators at the next step's temperature, and "
        "at 0 degrees in the last step. gadgetboot uses each step's own, so all scores will differ."
    )
    is_misread = any(
        model.temperature.get((step, area), 0)
        for area in areas - {first_area}
        for step in range(model.calendar.steps)
    )
    return [note] * is_misread
