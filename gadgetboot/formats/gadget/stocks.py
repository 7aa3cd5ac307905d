"""Stock files."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from gadgetboot.core.description import Stock
from gadgetboot.core.errors import warn
from gadgetboot.core.grids import LENGTH_TOLERANCE, LengthGrid
from gadgetboot.formats.gadget import processes
from gadgetboot.formats.gadget.aggregation import read_length_groups
from gadgetboot.formats.gadget.cohorts import (
    read_ages,
    read_initial,
    read_length_range,
    read_renewal,
)
from gadgetboot.formats.gadget.context import Context
from gadgetboot.formats.gadget.words import Words

_SECTIONS = (
    *("growthandeatlengths", "doesgrow", "naturalmortality", "iseaten", "doeseat"),
    *("initialconditions", "doesmigrate", "doesmature", "doesmove", "doesrenew", "doesspawn"),
    "doesstray",
)
# By its flag: the field of a Stock that a process fills, and its reader.
_PROCESSES: dict[str, tuple[str, Callable[[Words, Context, Stock], Any]]] = {
    "doesgrow": ("growth", processes.read_growth),
    "doeseat": ("predation", processes.read_predation),
    "doesmigrate": ("migration", processes.read_migration),
    "doesmature": ("maturation", processes.read_maturation),
    "doesmove": ("transition", processes.read_transition),
    "doesspawn": ("spawning", processes.read_spawning),
}


def read_stock(words: Words, name: str, context: Context) -> Stock:
    """Read a stock file whose `stockname` has been taken. A faulty section does not stop it."""
    areas, ages = context.lives_on(words), read_ages(words)
    lengths = LengthGrid(*read_length_range(words), words.expect("dl").number())
    if lengths.width <= 0 or lengths.size < 1:
        raise words.error("there are no length groups", "Correct minlength, maxlength or dl.")
    weights = words.expect("refweightfile").file()
    stock, known_problems = Stock(name, areas, ages, lengths, (), ()), len(words.problems)
    for position, section in enumerate(_SECTIONS):
        is_sound = len(words.problems) == known_problems
        if words.peek() == section or (is_sound and section != "doesstray"):
            with words.going_on_at(*_SECTIONS[position + 1 :]):
                stock = _read_section(section, words, context, stock, weights)
            if not is_sound and words.before(*_SECTIONS):
                words.refuse(f"'{words.word()}' here")
                words.skip_to(*_SECTIONS)
    if stock.maturation and not stock.growth and len(words.problems) == known_problems:
        raise words.error("fish mature as they grow, but doesgrow is 0", "Give the stock growth.")
    words.expect_end()
    return stock


def _read_section(
    section: str, words: Words, context: Context, stock: Stock, weights: Words
) -> Stock:
    """The stock with what this section adds."""
    if section == "growthandeatlengths":
        _read_grid(words, section, stock)
    elif section == "naturalmortality":
        rates = context.switches.formulas(words.expect(section), len(stock.ages))
        return replace(stock, natural_mortality=rates)
    elif section == "initialconditions":
        return replace(stock, cohorts=tuple(read_initial(words, context, stock, weights)))
    elif not words.flag(section):
        return stock
    elif section == "iseaten":
        _read_grid(words, "preylengths", stock)
        if words.accept("energycontent"):
            return replace(stock, energy=context.switches.formula(words))
    elif section == "doesrenew":
        return replace(
            stock, cohorts=(*stock.cohorts, *read_renewal(words, context, stock, weights))
        )
    elif section in _PROCESSES:
        field, read = _PROCESSES[section]
        return replace(stock, **{field: read(words, context, stock)})
    else:
        raise words.unsupported(f"'{section} 1'")
    return stock


def _read_grid(words: Words, keyword: str, stock: Stock) -> None:
    """It must have the stock's own length groups, but may go on beyond them."""
    limits, own = (
        np.array(read_length_groups(words.expect(keyword).file())[1]),
        stock.lengths.limits,
    )
    below = int((limits < own[0] - LENGTH_TOLERANCE).sum())
    shared = limits[below : below + len(own)]
    if len(shared) < len(own) or not np.allclose(shared, own, rtol=0, atol=LENGTH_TOLERANCE):
        words.refuse(f"a '{keyword}' whose length groups are not those of the stock")
    elif below and keyword == "preylengths":
        warn(
            f"{words.place}: preylengths starts {below} groups below the minlength of {stock.name}. "
            "Gadget2 then removes the catch from the wrong lengths, so its results will differ. "
            "gadgetboot removes it from the right ones. To mend the folder, give preylengths the "
            "stock's own length groups."
        )
    elif len(limits) > len(own) and keyword == "preylengths":
        warn(
            f"{words.place}: preylengths goes beyond the maxlength of {stock.name}. If a fleet's "
            "suitability depends on predator length, Gadget2's results will differ, because it "
            "takes that length from this file and gadgetboot from the stock."
        )
