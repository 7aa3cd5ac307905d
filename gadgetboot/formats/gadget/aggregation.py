"""Aggregation files, which give labels to groups of areas, ages and lengths."""

from collections.abc import Iterator

from gadgetboot.core.components import PreyGroup
from gadgetboot.core.grids import LENGTH_TOLERANCE
from gadgetboot.formats.gadget.context import Context, read_names
from gadgetboot.formats.gadget.words import Words


def read_groups(words: Words) -> dict[str, tuple[int, ...]]:
    """Rows of a label and its areas or ages."""
    groups: dict[str, tuple[int, ...]] = {}
    while not groups or not words.at_end():
        label = words.word("a label")
        if label.lower() in map(str.lower, groups):
            raise words.error(f"the label '{label}' is used twice", "Rename one.")
        groups[label] = tuple(words.integers())
    return groups


def read_prey_groups(words: Words, context: Context) -> Iterator[tuple[PreyGroup, tuple[str, ...]]]:
    """Each group, and the prey in it."""
    while True:
        label, prey = words.word("a label"), read_names(words, context.prey, "prey", "lengths")
        lengths = words.expect("lengths").number(), words.number()
        digestion = context.switches.formulas(words.expect("digestioncoefficients"), 3)
        yield PreyGroup(label, lengths, digestion), prey
        if words.at_end():
            return


def read_length_groups(words: Words) -> tuple[tuple[str, ...], tuple[float, ...]]:
    """The labels, and the limits between and around them."""
    labels: list[str] = []
    limits: list[float] = []
    for row in words.rows("label lower upper"):
        label, lower, upper = row.word(), row.number(), row.number()
        if upper <= lower or (limits and abs(lower - limits[-1]) > LENGTH_TOLERANCE):
            raise row.error(
                "the length groups overlap or leave a gap", "Make them meet, ascending."
            )
        labels.append(label)
        limits += [upper] if limits else [lower, upper]
    return tuple(labels), tuple(limits)
