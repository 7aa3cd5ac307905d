"""Fish that move between areas as a step starts, whatever their age and length."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gadgetboot.core import formula
from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.description import Description, Matrix, Stock
from gadgetboot.models.accelerate import aligned_zeros, kernel
from gadgetboot.models.agelength.population import (
    Layout,
    add_multiple,
    clear,
    copy,
    dot,
    first_of_each,
    pool,
    population_shape,
)
from gadgetboot.models.agelength.tape import ZERO, Recorder, Table, blank
from gadgetboot.models.lanes import flat


class Migration(NamedTuple):
    first: Integers  # (step + 1,): the first move of each step
    stocks: Integers  # (move,)
    shares: Table  # (move, to, from)
    before: Floats  # (move, area, age, measure, length)
    after_adjoint: Floats  # (area, age, measure, length)


def pack_migration(model: Description, layout: Layout, recorder: Recorder) -> Migration:
    moves = sorted(
        (step, index)
        for index, parent in enumerate(layout.parent)
        for step in model.stocks[parent].migration
    )
    shares = blank(len(moves), layout.areas, layout.areas)
    for move, (step, index) in enumerate(moves):
        stock = model.stocks[layout.parent[index]]
        shares[move] = _shares(stock, stock.migration[step], layout.areas)
    return Migration(
        first=first_of_each([step for step, _ in moves], model.calendar.steps),
        stocks=np.array([index for _, index in moves], dtype=np.int64),
        shares=recorder.table(shares),
        before=aligned_zeros(len(moves), *population_shape(layout)[1:]),
        after_adjoint=aligned_zeros(*population_shape(layout)[1:]),
    )


def _shares(stock: Stock, matrix: Matrix, areas: int) -> NDArray[np.object_]:
    """Entries are clipped to [0, 1], and then the shares that leave an area are made to sum to 1."""
    shares = blank(areas, areas)
    for column, origin in enumerate(stock.areas):
        leaving = [formula.clip(row[column], 0.0, 1.0) for row in matrix]
        total = formula.total(leaving)
        shares[stock.areas, origin] = [formula.quotient(share, total) for share in leaving]
    return shares


@kernel
def migrate(migration: Migration, step: int, fish: Floats) -> None:
    """fish(to) = Σ_from share(to, from) × fish(from)"""
    for move in range(migration.first[step], migration.first[step + 1]):
        before, after = migration.before[move], fish[migration.stocks[move]]
        copy(flat(after), flat(before))
        clear(flat(after))
        for to in range(len(after)):
            for origin in range(len(after)):
                share = migration.shares.value[move, to, origin]
                for age in range(after.shape[1]):
                    pool(share, before[origin, age], ZERO, after[to, age])


@kernel
def migrate_adjoint(migration: Migration, step: int, adjoint: Floats) -> None:
    for move in range(migration.first[step], migration.first[step + 1]):
        by_before, by_after = adjoint[migration.stocks[move]], migration.after_adjoint
        copy(flat(by_before), flat(by_after))
        clear(flat(by_before))
        for to in range(len(by_after)):
            for origin in range(len(by_after)):
                by_share = dot(flat(by_after[to]), flat(migration.before[move, origin]))
                migration.shares.adjoint[move, to, origin] = by_share
                share = migration.shares.value[move, to, origin]
                add_multiple(share, flat(by_after[to]), flat(by_before[origin]))
