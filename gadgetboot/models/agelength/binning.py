"""Sums over the length groups of each bin of the data.

Most bins hold one or two groups and lie side by side. Those are *regular*, and go by whole lanes.
"""

from typing import NamedTuple

import numpy as np

from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.models.accelerate import inlined_kernel
from gadgetboot.models.agelength.tape import Slots
from gadgetboot.models.lanes import LANES, add_pairs, load, load_first, repeat_pairs, store_first

SPARE = 2 * LANES  # places after a row of groups, which the last regular bins read


class Bins(NamedTuple):
    first: int  # length group that counts
    end: int
    size: int  # groups in a regular bin
    regular: int  # bins, from the first


def plan_bins(offsets: Integers) -> Bins:
    """`offsets` are the groups' cells, and negative for those at either end that have none."""
    inside = np.flatnonzero(offsets >= 0)
    own = offsets[inside] - offsets[inside[0]]
    size = 2 if len(own) > 1 and own[1] == 0 else 1
    as_expected = np.append(own == np.arange(len(own)) // size, False)
    return Bins(inside[0], inside[-1] + 1, size, int(np.argmin(as_expected)) // size)


@inlined_kernel
def add_to_bins(bins: Bins, offsets: Slots, groups: Floats, cells: Floats) -> None:
    """cells[offsets[group]] += groups[group]"""
    start = offsets[bins.first]
    for done in range(0, bins.regular, LANES):
        sums = load(groups, bins.first + bins.size * done)
        if bins.size == 2:
            sums = add_pairs(sums, load(groups, bins.first + 2 * done + LANES))
        left = bins.regular - done
        store_first(cells, start + done, left, load_first(cells, start + done, left) + sums)
    for group in range(bins.first + bins.size * bins.regular, bins.end):
        cells[offsets[group]] += groups[group]


@inlined_kernel
def add_to_bins_adjoint(bins: Bins, offsets: Slots, by_cells: Floats, by_groups: Floats) -> None:
    """Sets the adjoints of the groups that count."""
    start, regular_groups = offsets[bins.first], bins.size * bins.regular
    for done in range(0, regular_groups, LANES):
        bins_done = done // 2 if bins.size == 2 else done
        by_sums = load_first(by_cells, start + bins_done, bins.regular - bins_done)
        by_sums = repeat_pairs(by_sums) if bins.size == 2 else by_sums
        store_first(by_groups, bins.first + done, regular_groups - done, by_sums)
    for group in range(bins.first + regular_groups, bins.end):
        by_groups[group] = by_cells[offsets[group]]
