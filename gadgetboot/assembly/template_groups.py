"""Matrices that add a data set's areas, ages and lengths up to the groups of a user's template."""

from itertools import pairwise

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.errors import InputError, warn
from gadgetboot.core.grids import LENGTH_TOLERANCE
from gadgetboot.extraction.data_set import DataSet


def by_area(data_set: DataSet, labels: list[str], place: str) -> Floats:
    """By name where the names agree, and otherwise in order."""
    ours, theirs = [name.lower() for name in data_set.areas], [label.lower() for label in labels]
    if set(theirs) <= set(ours):
        return np.eye(len(ours))[[ours.index(label) for label in theirs]]
    if len(ours) != len(theirs):
        problem = f"the template has the areas {', '.join(labels)}"
        raise InputError(place, problem, "Give scale.areas those names.")
    return np.eye(len(ours))


def by_age(
    data_set: DataSet, groups: dict[str, tuple[int, ...]], modelled: range, place: str
) -> Floats:
    """Each group must hold exactly the ages of some of ours, among the `modelled` ones, whose
    oldest is a plus group."""
    data, oldest = data_set.settings, modelled[-1]
    ours = [{age} for age in data_set.ages]
    if not ours:
        ours = [set(range(data.ages[0], data.ages[1] + 1) if data.ages else modelled)]
    if data.plus_group:
        ours[-1] |= set(range(max(ours[-1]), oldest + 1))
    # Fish that are older than the template's stocks belong to its plus group.
    ours = [{min(age, oldest) for age in ages if age >= modelled[0]} for ages in ours]
    matrix = []
    for label, group in groups.items():
        theirs = set(group) & set(modelled)
        row = [bool(ages & theirs) for ages in ours]
        held = set().union(*(ages for ages in ours if ages & theirs))
        if held != theirs or (oldest in theirs and not data.plus_group):
            problem = (
                f"its ages do not make up the group {label}, which holds "
                f"{', '.join(map(str, sorted(theirs)))} "
                f"of stocks whose plus group is {oldest}"
            )
            raise InputError(place, problem, "Match it with the keys `ages` and `plus_group`.")
        matrix.append(row)
    return np.array(matrix, dtype=float)


def by_length(data_set: DataSet, limits: tuple[float, ...], longest: float, place: str) -> Floats:
    """The template's last group is a plus group if it reaches `longest`, its stocks' upper limit."""
    own = np.array(data_set.limits)
    if data_set.settings.kind in ("catch_at_age", "numbers_at_age"):
        if len(limits) > 2:
            raise InputError(
                place, "the template splits it by length", "Use a kind that has lengths."
            )
        return np.ones((1, 1))
    is_plus_group = limits[-1] > longest - LENGTH_TOLERANCE
    if is_plus_group and not data_set.open_top:
        warn(
            f"{place}: fish of {own[-1]:g} cm and more are left out of a plus group. "
            "Set length_plus_group = true."
        )
    edges = [*limits[:-1], np.inf] if is_plus_group and data_set.open_top else list(limits)
    if data_set.open_top:
        own[-1] = np.inf
    for limit in edges:
        if not np.isclose(own, limit, rtol=0, atol=LENGTH_TOLERANCE).any():
            problem = f"the template has a limit at {limit:g} cm, and its bins have none there"
            raise InputError(
                place, problem, "Change its lengths, slices or bin_width, or the length_step."
            )
    starts = own[:-1] + LENGTH_TOLERANCE
    return np.array([(a <= starts) & (starts < b) for a, b in pairwise(edges)], dtype=float)
