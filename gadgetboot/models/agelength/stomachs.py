"""What the model predicts of stomach contents: the kg of each prey group that predators eat."""

import itertools
from typing import NamedTuple

import numpy as np

from gadgetboot.core import formula
from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.components import StomachContent
from gadgetboot.core.description import Description
from gadgetboot.core.formula import Formula
from gadgetboot.models.accelerate import kernel
from gadgetboot.models.agelength.cells import place_cells
from gadgetboot.models.agelength.consumption import Consumption
from gadgetboot.models.agelength.population import Layout, first_of_each
from gadgetboot.models.agelength.predation import Predation, predator_names
from gadgetboot.models.agelength.sampling import OUTSIDE, filled
from gadgetboot.models.agelength.tape import Recorder, Table, integers


class Stomachs(NamedTuple):
    """A *view* is how one component sees one predator eat one prey of one of its prey groups."""

    first: Integers  # (step + 1,): the first visit of each step
    visits: Integers  # (visit, 3): view, area, offset of its cells
    views: Integers  # (view, 4): predator, prey, and the prey's first length group and end
    group_offset: Integers  # (view, length group of the predator), or OUTSIDE
    per_energy: Table  # (view,): the kg in a unit of energy, times the digestion coefficient


def pack_stomachs(model: Description, layout: Layout, recorder: Recorder) -> Stomachs:
    width = int(layout.widths.max())
    views: list[tuple[int, ...]] = []
    per_energy: list[Formula] = []
    visits, group_offsets = [], []
    for component, (start, places, *_) in zip(model.components, place_cells(model), strict=True):
        if not isinstance(component, StomachContent) or not places.size:
            continue
        cells = component.cells
        members = [(i, name) for i, names in enumerate(cells.stocks) for name in names]
        for predator, (position, name) in itertools.product(component.predators, members):
            visits += [
                (step, len(views), area, places[period, group, position, 0, 0])
                for period, steps in enumerate(cells.periods)
                for group, areas in enumerate(cells.areas.values())
                for step, area in itertools.product(steps, areas)
            ]
            prey, prey_group = model.prey[model.prey_index(name)], component.prey[position]
            first, end = np.searchsorted(prey.lengths.midpoints, prey_group.length_range)
            views.append(
                (predator_names(model).index(predator), model.prey_index(name), first, end)
            )
            bins = model.stock(predator).lengths.bins(cells.length_limits)
            offsets = np.where(bins < 0, OUTSIDE, places[0, 0, 0, 0, bins] - start)
            group_offsets.append(filled(offsets, width))
            d0, d1, d2 = prey_group.digestion
            digestion = d0 + d1 * formula.power(sum(prey_group.length_range) / 2, d2)
            per_energy.append(formula.quotient(digestion, prey.energy))
    table = integers(sorted(visits), 4)
    return Stomachs(
        first=first_of_each(table[:, 0], model.calendar.steps),
        visits=table[:, 1:].copy(),
        views=integers(views, 4),
        group_offset=integers(group_offsets, width),
        per_energy=recorder.table(np.array(per_energy, dtype=object)),
    )


@kernel
def sample_stomachs(
    stomachs: Stomachs,
    predation: Predation,
    consumption: Consumption,
    step: int,
    predictions: Floats,
) -> None:
    """prediction += digestion × rate / energy × Σ over prey lengths of suitable × food × supplied"""
    for visit in range(stomachs.first[step], stomachs.first[step + 1]):
        view, area, offset = stomachs.visits[visit]
        predator, prey, first, end = stomachs.views[view]
        food = predation.food[step, area, predator, prey]
        supplied = consumption.supplied[step, area, prey]
        for group in range(stomachs.group_offset.shape[1]):
            if stomachs.group_offset[view, group] != OUTSIDE:
                suitable, found = predation.suitable.value[predator, group, prey], 0.0
                for length in range(first, end):
                    found += suitable[length] * food[length] * supplied[length]
                eaten = found * predation.rate[step, area, predator, group]
                cell = offset + stomachs.group_offset[view, group]
                predictions[cell] += eaten * stomachs.per_energy.value[view]


@kernel
def sample_stomachs_adjoint(
    stomachs: Stomachs,
    predation: Predation,
    consumption: Consumption,
    step: int,
    by_predictions: Floats,
) -> None:
    for visit in range(stomachs.first[step], stomachs.first[step + 1]):
        view, area, offset = stomachs.visits[visit]
        predator, prey, first, end = stomachs.views[view]
        food = predation.food[step, area, predator, prey]
        by_food = predation.food_adjoint[area, predator, prey]
        supplied = consumption.supplied[step, area, prey]
        by_supplied = consumption.supplied_adjoint[area, prey]
        for group in range(stomachs.group_offset.shape[1]):
            if stomachs.group_offset[view, group] != OUTSIDE:
                suitable, found = predation.suitable.value[predator, group, prey], 0.0
                by_suitable = predation.suitable.adjoint[predator, group, prey]
                rate = predation.rate[step, area, predator, group]
                by_cell = by_predictions[offset + stomachs.group_offset[view, group]]
                by_eaten = by_cell * stomachs.per_energy.value[view]
                for length in range(first, end):
                    found += suitable[length] * food[length] * supplied[length]
                    by_suitable[length] += by_eaten * rate * food[length] * supplied[length]
                    by_food[length] += by_eaten * rate * suitable[length] * supplied[length]
                    by_supplied[length] += by_eaten * rate * suitable[length] * food[length]
                predation.rate_adjoint[area, predator, group] += by_eaten * found
                stomachs.per_energy.adjoint[view] += by_cell * found * rate
