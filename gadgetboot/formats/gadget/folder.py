"""A whole Gadget2 folder, read from its main file."""

from pathlib import Path

from gadgetboot.core.description import Description, Stock
from gadgetboot.core.errors import InputError, warn
from gadgetboot.core.observations import Observations
from gadgetboot.formats.gadget.context import Context, read_areas, read_calendar
from gadgetboot.formats.gadget.fleets import read_fleets
from gadgetboot.formats.gadget.formulas import Switches
from gadgetboot.formats.gadget.likelihood import LikelihoodReader
from gadgetboot.formats.gadget.species import with_species
from gadgetboot.formats.gadget.stocks import read_stock
from gadgetboot.formats.gadget.words import SEE_SUPPORTED, Words, find_file


def read_folder(
    folder: Path, main: str = "main", params: str = "params.in"
) -> tuple[Description, Observations]:
    """The model and its data. `main` and `params` are looked for in the folder, then as given."""
    model, likelihood = _read(folder, main, params)
    return model, Observations(likelihood.data)


def data_files(folder: Path, main: str = "main", params: str = "params.in") -> dict[str, Path]:
    """The file that each data set names, under `folder`. Several may name the same one."""
    return _read(folder, main, params)[1].files


def _read(folder: Path, main: str, params: str) -> tuple[Description, LikelihoodReader]:
    words = _open(folder, main, "--main")
    switches = Switches(_open(folder, params, "--params"))
    calendar = read_calendar(words.expect("timefile").file())
    areas = read_areas(words.expect("areafile").file())
    if words.accept("printfiles") and words.before():
        warn(f"{words.place}: print files are not written. They do not affect the scores.")
        while words.before():
            words.word()

    stock_files = _files(words, "[stock]", "stockfiles")
    if not stock_files:
        raise words.error("the model has no stock", "List one after stockfiles.")
    names = tuple(file.expect("stockname").word() for file in stock_files)
    context = Context(calendar, areas, switches, names)
    stocks = tuple(read_stock(f, name, context) for f, name in zip(stock_files, names, strict=True))
    for stock, file in zip(stocks, stock_files, strict=True):
        _check_receivers(stock, dict(zip(names, stocks, strict=True)), file.path)
    for header, keyword in (("[tagging]", "tagfiles"), ("[otherfood]", "otherfoodfiles")):
        if words.expect(header).accept(keyword) and words.before():
            raise words.unsupported(f"'{keyword}'")
    fleet_files = _files(words, "[fleet]", "fleetfiles")
    fleets = tuple(fleet for file in fleet_files for fleet in read_fleets(file, context))
    likelihood = LikelihoodReader(context, stocks, fleets)
    likelihood_files = _files(words, "[likelihood]", "likelihoodfiles")
    components = tuple(c for file in likelihood_files for c in likelihood.read(file))
    words.expect_end()
    area_names = tuple(map(str, areas))
    model = Description(
        calendar, area_names, with_species(stocks), fleets, components, switches.parameters()
    )
    return model, likelihood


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


def _check_receivers(stock: Stock, stocks: dict[str, Stock], path: Path) -> None:
    for process in (stock.maturation, stock.transition):
        for name, _ in process.receivers if process else ():
            own, other = stock.lengths, stocks[name].lengths
            limits_meet = not own.cuts_a_group(other.lowest) and not other.cuts_a_group(own.lowest)
            if own.width != other.width or not limits_meet:
                problem = f"moving fish to '{name}', whose length groups differ, is not supported"
                raise InputError(
                    path, problem, f"Give both the same dl and limits; {SEE_SUPPORTED}"
                )
            if not set(stock.areas) <= set(stocks[name].areas):
                problem = f"'{name}' receives its fish but does not live on all its areas"
                raise InputError(path, problem, "Add the areas to its livesonareas.")
