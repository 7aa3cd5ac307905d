"""Stock files."""

from collections.abc import Iterator

import numpy as np

from gadgetboot.core import formula
from gadgetboot.core.description import (
    Cohort,
    Growth,
    LengthWeight,
    Maturation,
    Receivers,
    Stock,
    Transition,
)
from gadgetboot.core.errors import warn
from gadgetboot.core.formula import Formula
from gadgetboot.core.grids import LENGTH_TOLERANCE, LengthGrid
from gadgetboot.formats.gadget.aggregation import read_length_groups
from gadgetboot.formats.gadget.context import Context, read_name
from gadgetboot.formats.gadget.words import Words

FISH_PER_UNIT = 10_000.0  # of an initial or renewal row's number


def read_stock(words: Words, name: str, context: Context) -> Stock:
    """Read a stock file whose `stockname` has been taken."""
    areas = context.lives_on(words)
    ages = _read_ages(words)
    lengths = LengthGrid(*_read_length_range(words), words.expect("dl").number())
    if lengths.width <= 0 or lengths.size < 1:
        raise words.error("there are no length groups", "Correct minlength, maxlength or dl.")
    words.expect("refweightfile").word()  # no supported process reads it
    _require_own_grid(words, "growthandeatlengths", lengths)
    growth = _read_growth(words, context) if words.flag("doesgrow") else None
    if growth and growth.largest_jump >= lengths.size:
        warn(
            f"{words.place}: maxlengthgroupgrowth is not below the number of length groups. "
            "gadgetboot ends such jumps in the plus group; Gadget2's results will differ."
        )
    mortality = context.switches.formulas(words.expect("naturalmortality"), len(ages))
    if words.flag("iseaten"):
        _require_own_grid(words, "preylengths", lengths)
        if words.accept("energycontent"):
            context.switches.formula(words)  # it matters to stock predators alone
    _refuse(words, "doeseat")
    cohorts = list(_read_initial(words, context, areas, ages, lengths))
    _refuse(words, "doesmigrate")
    maturation = _read_maturation(words, context) if words.flag("doesmature") else None
    if maturation and not growth:
        raise words.error("fish mature as they grow, but doesgrow is 0", "Give the stock growth.")
    transition = _read_transition(words, context) if words.flag("doesmove") else None
    if words.flag("doesrenew"):
        cohorts += _read_renewal(words, context, areas, ages, lengths)
    _refuse(words, "doesspawn")
    if words.peek() == "doesstray":
        _refuse(words, "doesstray")
    words.expect_end()
    return Stock(
        name, areas, ages, lengths, mortality, tuple(cohorts), growth, maturation, transition
    )


def _refuse(words: Words, flag: str) -> None:
    if words.flag(flag):
        raise words.unsupported(f"'{flag} 1'")


def _read_ages(words: Words) -> range:
    ages = range(words.expect("minage").integer(), words.expect("maxage").integer() + 1)
    if not ages:
        raise words.error("maxage is below minage", "Correct one of them.")
    return ages


def _read_length_range(words: Words) -> tuple[float, float]:
    return words.expect("minlength").number(), words.expect("maxlength").number()


def _require_own_grid(words: Words, keyword: str, lengths: LengthGrid) -> None:
    _, limits = read_length_groups(words.expect(keyword).file())
    if len(limits) != lengths.size + 1 or not np.allclose(limits, lengths.limits):
        raise words.unsupported(f"a '{keyword}' that differs from the stock's own length groups")


def _read_growth(words: Words, context: Context) -> Growth:
    function = words.expect("growthfunction").word()
    if function.lower() != "lengthvbsimple":
        raise words.unsupported(f"the growth function '{function}'")
    linf, k, factor, exponent = context.switches.formulas(words.expect("growthparameters"), 4)
    beta = context.switches.formula(words.expect("beta"))
    largest_jump = words.expect("maxlengthgroupgrowth").integer()
    if largest_jump < 1:
        raise words.error("maxlengthgroupgrowth is below 1", "Raise it.")
    return Growth(linf, k, LengthWeight(factor, exponent), beta, largest_jump)


def _read_entry_range(words: Words, lengths: LengthGrid) -> tuple[float, float]:
    """The lengths over which initial or renewed fish are spread."""
    lowest, highest = _read_length_range(words)
    if lowest < lengths.lowest or highest > lengths.highest or lengths.cuts_a_group(lowest):
        raise words.unsupported("a length range that is not made of the stock's length groups")
    if words.accept("dl") and abs(words.number() - lengths.width) > LENGTH_TOLERANCE:
        raise words.unsupported("a 'dl' that differs from the stock's")
    return lowest, float(LengthGrid(lowest, highest, lengths.width).limits[-1])


def _read_initial(
    words: Words, context: Context, areas: tuple[int, ...], ages: range, lengths: LengthGrid
) -> Iterator[Cohort]:
    words.expect("initialconditions").accept("numbers")
    own_ages = _read_ages(words)
    length_range = _read_entry_range(words, lengths)
    sd_factor: Formula = context.switches.formula(words) if words.accept("sdev") else 1.0
    cohorts = {}
    file = words.expect("normalparamfile").file()
    for row in file.rows("age area agefactor areafactor mean sd alpha beta"):
        age, area = row.integer(), context.area(row, row.integer())
        counts = age in own_ages and age in ages and area in areas
        by_age, by_area, mean, sd, *weight = context.switches.formulas(row, 6, counts)
        if counts:
            number = formula.absolute(by_age * by_area) * FISH_PER_UNIT
            cohorts[area, age] = Cohort(
                None, area, age, number, mean, sd * sd_factor, length_range, LengthWeight(*weight)
            )
    yield from cohorts.values()


def _read_renewal(
    words: Words, context: Context, areas: tuple[int, ...], ages: range, lengths: LengthGrid
) -> Iterator[Cohort]:
    length_range = _read_entry_range(words, lengths)
    file = words.expect("normalparamfile").file()
    for row in file.rows("year step area age number mean sd alpha beta"):
        step, area, age = context.step(row), context.area(row, row.integer()), row.integer()
        counts = step is not None and area in areas and age in ages
        number, mean, sd, *weight = context.switches.formulas(row, 5, counts)
        if counts:
            number = number * FISH_PER_UNIT
            yield Cohort(step, area, age, number, mean, sd, length_range, LengthWeight(*weight))


def _read_receivers(words: Words, context: Context, next_keyword: str) -> Receivers:
    receivers: list[tuple[str, Formula]] = []
    while not receivers or words.before(next_keyword):
        name = read_name(words, context.stocks, "stock")
        receivers.append((name, context.switches.formula(words)))
    return tuple(receivers)


def _read_maturation(words: Words, context: Context) -> Maturation:
    function = words.expect("maturityfunction").word().lower()
    if function != "continuous":
        raise words.unsupported(f"the maturity function '{function}'")
    file = words.expect("maturityfile").file()
    file.expect("maturestocksandratios", "nameofmaturestocksandratio")
    receivers = _read_receivers(file, context, "coefficients")
    coefficients = context.switches.formulas(file.expect("coefficients"), 4)
    file.expect_end()
    return Maturation(function, coefficients, receivers)


def _read_transition(words: Words, context: Context) -> Transition:
    words.expect("transitionstocksandratios")
    receivers = _read_receivers(words, context, "transitionstep")
    season = words.expect("transitionstep").integer()
    if not 1 <= season <= context.calendar.seasons:
        raise words.error(f"a year has no step {season}", "Correct transitionstep.")
    return Transition(season, receivers)
