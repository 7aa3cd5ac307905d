"""Products of a banded matrix with many rows, which is most of the work of a simulation.

A *band* is an array (block, source, lane). For each block of LANES products it holds the columns of
the matrix that can reach them: those from `behind` places before the block to `ahead` places after.
Each source is one number spread over the lanes, so that every vector load is aligned. Rows go four
at a time, which shares the loads of the band and keeps four sums in flight.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gadgetboot.core.arrays import Floats
from gadgetboot.core.formula import Formula
from gadgetboot.models.accelerate import kernel
from gadgetboot.models.agelength.tape import blank
from gadgetboot.models.lanes import LANES, flat, load, multiply_add, spread, spread_at, store


class Rows(NamedTuple):
    """Some of the rows of flattened arrays."""

    first: int  # where the first one starts
    end: int
    stride: int  # from the start of one to that of the next
    width: int


def pack_band(
    entries: Mapping[tuple[int, int], Formula], behind: int, width: int, reach: int
) -> NDArray[np.object_]:
    """`entries` are by source and product, and `reach` is at least behind + ahead."""
    band = blank(width // LANES, LANES + reach, LANES)
    for (source, product), entry in entries.items():
        block, lane = divmod(product, LANES)
        band[block, source - block * LANES + behind, lane] = entry
    return band


@kernel
def multiply(
    band: Floats, behind: int, ahead: int, rows: Rows, sources: Floats, products: Floats
) -> None:
    """products(row, i) = Σ_j matrix(j, i) × sources(row, j)"""
    entries, stride = flat(band), rows.stride
    for block in range(0, rows.width, LANES):
        origin = block * band.shape[1] + (behind - block) * LANES
        reach = range(max(block - behind, 0), min(block + LANES + ahead, rows.width))
        row = rows.first
        while row + 3 * stride < rows.end:
            first = second = third = fourth = spread(0.0)
            for j in reach:
                entry = load(entries, origin + j * LANES)
                first = multiply_add(entry, spread_at(sources, row + j), first)
                second = multiply_add(entry, spread_at(sources, row + stride + j), second)
                third = multiply_add(entry, spread_at(sources, row + 2 * stride + j), third)
                fourth = multiply_add(entry, spread_at(sources, row + 3 * stride + j), fourth)
            store(products, row + block, first)
            store(products, row + stride + block, second)
            store(products, row + 2 * stride + block, third)
            store(products, row + 3 * stride + block, fourth)
            row += 4 * stride
        while row < rows.end:
            total = spread(0.0)
            for j in reach:
                entry = load(entries, origin + j * LANES)
                total = multiply_add(entry, spread_at(sources, row + j), total)
            store(products, row + block, total)
            row += stride


@kernel
def multiply_adjoint(
    band_adjoint: Floats, behind: int, rows: Rows, sources: Floats, by_products: Floats
) -> None:
    """Adds to the adjoint of a band with nothing ahead. That of the sources is its transpose's product."""
    by_entries, stride = flat(band_adjoint), rows.stride
    for block in range(0, rows.width, LANES):
        origin = block * band_adjoint.shape[1] + (behind - block) * LANES
        reach = range(max(block - behind, 0), block + LANES)
        row = rows.first
        while row + 3 * stride < rows.end:
            first, second = load(by_products, row + block), load(by_products, row + stride + block)
            third = load(by_products, row + 2 * stride + block)
            fourth = load(by_products, row + 3 * stride + block)
            for j in reach:
                total = load(by_entries, origin + j * LANES)
                total = multiply_add(first, spread_at(sources, row + j), total)
                total = multiply_add(second, spread_at(sources, row + stride + j), total)
                total = multiply_add(third, spread_at(sources, row + 2 * stride + j), total)
                total = multiply_add(fourth, spread_at(sources, row + 3 * stride + j), total)
                store(by_entries, origin + j * LANES, total)
            row += 4 * stride
        while row < rows.end:
            by_product = load(by_products, row + block)
            for j in reach:
                total = load(by_entries, origin + j * LANES)
                total = multiply_add(by_product, spread_at(sources, row + j), total)
                store(by_entries, origin + j * LANES, total)
            row += stride
