"""A whole Gadget2 folder, read from its main file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from gadgetboot.core.description import Description, Stock
from gadgetboot.core.errors import InputError, warn
from gadgetboot.core.observations import Observations
from gadgetboot.formats.gadget.areas import read_areas, temperature_notes
from gadgetboot.formats.gadget.context import Context, read_calendar
from gadgetboot.formats.gadget.fleets import read_fleets, read_other_food
from gadgetboot.formats.gadget.formulas import Switches
from gadgetboot.formats.gadget.likelihood import LikelihoodReader
from gadgetboot.formats.gadget.species import with_species
from gadgetboot.formats.gadget.stocks import read_stock
from gadgetboot.formats.gadget.tags import read_taggings
from gadgetboot.formats.gadget.words import SEE_SUPPORTED, Words, find_file

_SECTIONS = {
    "[stock]": "stockfiles",
    "[tagging]": "tagfiles",
    "[otherfood]": "otherfoodfiles",
    "[fleet]": "fleetfiles",
    "[likelihood]": "likelihoodfiles",
}


def read_folder(
    folder: Path, main: str = "main", params: str = "params.in", peel: int = 0
) -> tuple[Description, Observations]:
    """The model and its data. `main` and `params` are looked for in the folder, then as given.

    Reading goes on after a fault wherever it can, so that one error lists them all.
    `peel` ends the model that many years earlier.
    """
    words = _open(folder, main, "--main")
    try:
        model_and_data = _read(words, _open(folder, params, "--params"), peel)
    except InputError as error:
        words.problems.append(error)
    problems = list({str(problem): problem for problem in words.problems}.values())
    if len(problems) > 1:
        listing = "".join(
            f"\n  {p.place}: {p.problem}." + ("" if SEE_SUPPORTED in p.remedy else f" {p.remedy}")
            for p in problems
        )
        summary = f"{len(problems)} things stop this model from running:{listing}"
        raise InputError(folder, summary, f"Correct or remove them; {SEE_SUPPORTED}")
    if problems:
        raise problems[0]
    return model_and_data


def _read(words: Words, parameter_file: Words, peel: int) -> tuple[Description, Observations]:
    switches = Switches(parameter_file)
    calendar = read_calendar(words.expect("timefile").file())
    calendar = replace(calendar, last_year=calendar.last_year - peel)
    area_file = words.expect("areafile").file()
    areas, temperature = read_areas(area_file, calendar)
    if words.accept("printfiles") and words.before():
        warn(f"{words.place}: print files are not written. They do not affect the scores.")
        words.skip_to()
    stock_files, tag_files, food_files, fleet_files, likelihood_files = (
        _files(words, header, keyword) for header, keyword in _SECTIONS.items()
    )
    words.expect_end()
    if not stock_files:
        raise words.error("the model has no stock", "List one after stockfiles.")

    names = tuple(file.expect("stockname").word() for file in stock_files)
    context = Context(calendar, areas, switches, names, names)
    food = tuple(food for file in food_files for food in read_other_food(file, context))
    context = replace(context, prey=(*names, *(f.name for f in food)))
    _require_unique(words, context.prey, "stocks or other foods")
    stocks = {
        name: read_stock(f, name, context) for f, name in zip(stock_files, names, strict=True)
    }
    for stock, file in zip(stocks.values(), stock_files, strict=True):
        file.problems += _faulty_receivers(stock, stocks, file.path)
    taggings = tuple(t for file in tag_files for t in read_taggings(file, context, stocks))
    _require_unique(words, [tagging.name for tagging in taggings], "tagging experiments")
    fleets = tuple(fleet for file in fleet_files for fleet in read_fleets(file, context))
    _require_unique(words, [fleet.name for fleet in fleets], "fleets")
    model = Description(
        *(calendar, tuple(map(str, areas)), with_species(list(stocks.values())), fleets, (), ()),
        *(food, taggings, temperature),
    )
    for note in temperature_notes(model, first_area=next(iter(temperature))[1]):
        warn(f"{area_file.path}: {note}")
    likelihood = LikelihoodReader(context, model)
    components = tuple(c for file in likelihood_files for c in likelihood.read(file))
    parameters = () if words.problems else switches.parameters()
    return replace(model, components=components, parameters=parameters), Observations(
        likelihood.data
    )


def _open(folder: Path, name: str, option: str) -> Words:
    path = find_file(folder, name) or find_file(Path(), name)
    if path is None:
        raise InputError(folder, f"there is no file '{name}'", f"Name the right one with {option}.")
    return Words(folder, path)


def _files(words: Words, header: str, keyword: str) -> list[Words]:
    files = []
    if words.expect(header).accept(keyword):
        while words.before():
            files.append(words.file())
    return files


def _require_unique(words: Words, names: Sequence[str], what: str) -> None:
    lower = [name.lower() for name in names]
    for name in names:
        if lower.count(name.lower()) > 1:
            raise InputError(words.path, f"two {what} are named '{name}'", "Rename one.")


def _faulty_receivers(stock: Stock, stocks: dict[str, Stock], path: Path) -> list[InputError]:
    problems = []
    for process in (stock.maturation, stock.transition, stock.spawning):
        receivers = [stocks[name] for name, _ in process.receivers] if process else []
        is_spawning = process is stock.spawning
        for receiver in receivers:
            own, other = (receivers[0] if is_spawning else stock).lengths, receiver.lengths
            limits_meet = not own.cuts_a_group(other.lowest) and not other.cuts_a_group(own.lowest)
            if own.width != other.width or not limits_meet:
                problem = f"moving fish to '{receiver.name}', whose length groups differ, is not supported"
                problems.append(
                    InputError(path, problem, f"Give both the same dl and limits; {SEE_SUPPORTED}")
                )
            areas = stock.spawning.areas if stock.spawning and is_spawning else stock.areas
            if not set(areas) <= set(receiver.areas):
                problem = f"'{receiver.name}' receives its fish but does not live on all its areas"
                problems.append(InputError(path, problem, "Add the areas to its livesonareas."))
    return problems
