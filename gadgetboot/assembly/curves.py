"""Gadget2's functions, with a parameter of the study for each of their arguments."""

from gadgetboot.assembly.parameter_book import ParameterBook
from gadgetboot.core.formula import Formula

SUITABILITIES = {
    "constant": ("c",),
    "straightline": ("a", "b"),
    "exponentiall50": ("slope", "l50"),
    "exponential": ("a", "b", "c", "d"),
    "richards": ("a", "b", "c", "d", "e"),
    "gamma": ("a", "b", "c"),
    "andersen": ("p0", "p1", "p2", "p3", "p4"),
    "andersenfleet": ("p0", "p1", "p2", "p3", "p4", "p5"),
}
OF_LENGTH = {"constant": ("c",), "straightline": ("a", "b"), "exponential": ("a", "b")}
RECRUITMENTS = {"simplessb": ("mu",), "ricker": ("mu", "lambda"), "bevertonholt": ("mu", "lambda")}


def given_parameters(
    book: ParameterBook, prefix: str, names: tuple[str, ...], constant: float | None = None
) -> tuple[Formula, ...]:
    """The data suggest no values for these, so the user gives them; a lone `c` may have a default."""
    default = constant if names == ("c",) else None
    return tuple(given(book, f"{prefix}.{name}", default) for name in names)


def given(book: ParameterBook, name: str, default: float | None = None) -> Formula:
    """Fixed, unless the user has it estimated: then within a factor of 20 of its start by default."""
    value = book.require(name, "the data suggest none", default)
    lower, upper = sorted((value / 20, value * 20)) if value else (-1.0, 1.0)
    return book.define(name, value, lower, upper, estimated=False, signed=True)
