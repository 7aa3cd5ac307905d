"""The files that are the same for every replicate, apart from those of the likelihood."""

from collections.abc import Iterator, Mapping

from gadgetboot.core.description import Description
from gadgetboot.core.formula import Formula
from gadgetboot.formats.gadget.areas import temperature_notes
from gadgetboot.formats.gadget.fleets import steps_without_food
from gadgetboot.formats.gadget.writing.stocks import StockWriter
from gadgetboot.formats.gadget.writing.tags import tagging_rows
from gadgetboot.formats.gadget.writing.text import Files, Row, Spelling, lines, table
from gadgetboot.formats.gadget.yearly import describe_steps


def model_files(model: Description, spell: Spelling) -> tuple[Files, list[str]]:
    """The files, and notes on where Gadget2 will simulate something else."""
    stocks = [StockWriter(stock, spell) for stock in model.stocks]
    files = {path: text for stock in stocks for path, text in stock.files.items()}
    files["Modelfiles/time"] = lines(_time(model))
    files["Modelfiles/area"] = lines(_areas(model))
    main: list[Row] = [
        ("timefile", "Modelfiles/time"),
        ("areafile", "Modelfiles/area"),
        ("printfiles", "; none"),
        ("[stock]",),
        ("stockfiles", *(stock.path for stock in stocks)),
    ]
    sections = {
        ("[tagging]", "tagfiles", "tags"): list(tagging_rows(model, spell)),
        ("[otherfood]", "otherfoodfiles", "otherfood"): list(_other_food(model, spell, files)),
        ("[fleet]", "fleetfiles", "fleets"): list(_fleets(model, spell, files)),
    }
    for (header, keyword, name), rows in sections.items():
        main.append((header,))
        if rows:
            main.append((keyword, f"Modelfiles/{name}"))
            files[f"Modelfiles/{name}"] = lines(rows)
    main.append(("[likelihood]",))
    if model.components:
        main.append(("likelihoodfiles", "likelihood"))
    files["main"] = lines(main)
    notes = [note for stock in stocks for note in stock.notes]
    notes += [
        f"{food.name} has no amount in {describe_steps(model.calendar, steps)}, "
        "where Gadget2 reuses an earlier one."
        for food in model.other_food
        if (steps := steps_without_food(food, model.calendar.steps))
    ]
    return files, notes + temperature_notes(model, 0)


def _time(model: Description) -> Iterator[Row]:
    calendar = model.calendar
    yield "firstyear", calendar.first_year
    yield "firststep", calendar.first_season
    yield "lastyear", calendar.last_year
    yield "laststep", calendar.seasons - calendar.seasons_left_out
    yield "notimesteps", calendar.seasons, *calendar.months


def _areas(model: Description) -> Iterator[Row]:
    numbers = range(1, len(model.areas) + 1)
    for number, name in zip(numbers, model.areas, strict=True):
        yield (f"; area {number}: {' '.join(name.split())}",)
    yield "areas", *numbers
    yield "size", *(1 for _ in numbers)
    yield ("temperature",)
    for step in range(model.calendar.steps):
        for area, number in enumerate(numbers):
            degrees = float(model.temperature.get((step, area), 0))
            yield *model.calendar.year_and_season(step), number, degrees


def _fleets(model: Description, spell: Spelling, files: Files) -> Iterator[Row]:
    for fleet in model.fleets:
        name = spell.fleets[fleet.name]
        yield ("[fleetcomponent]",)
        yield f"{fleet.kind}fleet", name
        yield "livesonareas", *(area + 1 for area in fleet.areas)
        yield "multiplicative", 1
        yield from spell.suitabilities(fleet.suitability)
        yield "amount", f"Data/fleet.{name}"
        files[f"Data/fleet.{name}"] = _amounts(name, fleet.amounts, spell)


def _other_food(model: Description, spell: Spelling, files: Files) -> Iterator[Row]:
    for food in model.other_food:
        name = spell.stocks[food.name]
        yield ("[component]",)
        yield "foodname", name
        yield "livesonareas", *(area + 1 for area in food.areas)
        yield "lengths", *food.length_range
        yield "energycontent", spell(food.energy)
        yield "amount", f"Data/otherfood.{name}"
        files[f"Data/otherfood.{name}"] = _amounts(name, food.amounts, spell)


def _amounts(name: str, amounts: Mapping[tuple[int, int], Formula], spell: Spelling) -> str:
    calendar = spell.model.calendar
    rows = [
        (*calendar.year_and_season(step), area + 1, name, spell(amounts[step, area]))
        for step, area in sorted(amounts)
    ]
    return table(
        "year step area name amount", lines(rows), (calendar.first_year - 1, 1, 1, name, 0)
    )
