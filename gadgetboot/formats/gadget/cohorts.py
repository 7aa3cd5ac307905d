"""A stock's initial population and its renewal."""

from collections.abc import Callable, Iterator

from gadgetboot.core import formula
from gadgetboot.core.description import Cohort, LengthWeight, Stock
from gadgetboot.core.formula import Formula
from gadgetboot.core.grids import LENGTH_TOLERANCE, LengthGrid
from gadgetboot.formats.gadget.context import Context
from gadgetboot.formats.gadget.words import Words

FISH_PER_UNIT = 10_000.0  # of an initial or renewal row's number
Reference = tuple[tuple[float, float], ...]


def read_ages(words: Words) -> range:
    ages = range(words.expect("minage").integer(), words.expect("maxage").integer() + 1)
    if not ages:
        raise words.error("maxage is below minage", "Correct one of them.")
    return ages


def read_length_range(words: Words) -> tuple[float, float]:
    return words.expect("minlength").number(), words.expect("maxlength").number()


def read_initial(words: Words, context: Context, stock: Stock, weights: Words) -> Iterator[Cohort]:
    """`weights` is the stock's file of reference weights."""
    words.expect("initialconditions").accept("numbers")
    own_ages, lengths = read_ages(words), _read_entry_range(words, stock.lengths)
    sd_factor: Formula = context.switches.formula(words) if words.accept("sdev") else 1.0
    rows, read_weight = _open(words, context, weights, "age area agefactor areafactor")
    cohorts = {}
    for row in rows:
        age, area = row.integer(), context.area(row, row.integer())
        counts = age in own_ages and age in stock.ages and area in stock.areas
        by_age, by_area, mean, sd = context.switches.formulas(row, 4, counts)
        number, weight = formula.absolute(by_age * by_area) * FISH_PER_UNIT, read_weight(counts)
        if counts:
            cohorts[area, age] = Cohort(
                None, area, age, number, mean, sd * sd_factor, lengths, weight
            )
    yield from cohorts.values()


def read_renewal(words: Words, context: Context, stock: Stock, weights: Words) -> Iterator[Cohort]:
    lengths = _read_entry_range(words, stock.lengths)
    rows, read_weight = _open(words, context, weights, "year step area age number")
    for row in rows:
        step, area, age = context.step(row), context.area(row, row.integer()), row.integer()
        counts = step is not None and area in stock.areas and age in stock.ages
        number, mean, sd = context.switches.formulas(row, 3, counts)
        weight = read_weight(counts)
        if counts:
            yield Cohort(step, area, age, number * FISH_PER_UNIT, mean, sd, lengths, weight)


def _read_entry_range(words: Words, lengths: LengthGrid) -> tuple[float, float]:
    """The lengths over which initial or renewed fish are spread."""
    lowest, highest = read_length_range(words)
    if lowest < lengths.lowest or highest > lengths.highest or lengths.cuts_a_group(lowest):
        words.refuse("a length range that is not made of the stock's length groups")
    if words.accept("dl") and abs(words.number() - lengths.width) > LENGTH_TOLERANCE:
        words.refuse("a 'dl' that differs from the stock's")
    return lowest, float(LengthGrid(lowest, highest, lengths.width).limits[-1])


def _open(
    words: Words, context: Context, weights: Words, columns: str
) -> tuple[Iterator[Words], Callable[[bool], LengthWeight]]:
    """The rows of the file that follows, and a function that reads the weight which ends each."""
    by_condition = (
        words.choice(["normalparamfile", "normalcondfile"], "the keyword") == "normalcondfile"
    )
    file = words.file()
    reference = _read_reference(weights) if by_condition else ()

    def read_weight(counts: bool) -> LengthWeight:
        factor = context.switches.formula(file, counts)
        exponent = 0.0 if by_condition else context.switches.formula(file, counts)
        return LengthWeight(factor, exponent, reference)

    return file.rows(
        f"{columns} mean sd {'condition' if by_condition else 'alpha beta'}"
    ), read_weight


def _read_reference(words: Words) -> Reference:
    words.rewind()
    table: list[tuple[float, float]] = []
    for row in words.rows("length weight"):
        table.append((row.number(), row.number()))
        if len(table) > 1 and table[-1][0] <= table[-2][0]:
            raise row.error("the lengths do not ascend", "Sort the rows.")
    if len(table) < 2:
        raise words.error("there are too few reference weights", "Cover the stock's lengths.")
    return tuple(table)
