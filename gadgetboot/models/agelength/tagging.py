"""Releases of tagged fish. They stay part of their stock, and are followed beside it."""

from typing import NamedTuple

from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.description import Description
from gadgetboot.core.errors import InputError
from gadgetboot.models.accelerate import aligned_zeros, kernel
from gadgetboot.models.agelength.population import (
    NUMBERS,
    Layout,
    copy,
    first_of_each,
    population_shape,
)
from gadgetboot.models.agelength.tape import ZERO, Recorder, Table, blank, integers
from gadgetboot.models.lanes import flat


class Releases(NamedTuple):
    first: Integers  # (step + 1,): the first release of each step
    places: Integers  # (release, 3): the tagged fish's place among the stocks, their stock, area
    numbers: Table  # (release, length)
    present: Floats  # (release, age, measure, length): the fish that they were taken from


def pack_releases(model: Description, layout: Layout, recorder: Recorder) -> Releases:
    releases = sorted({(step, i) for i, t in enumerate(model.taggings) for step, _ in t.releases})
    numbers, places = blank(len(releases), layout.widths.max()), []
    for release, (step, index) in enumerate(releases):
        tagging = model.taggings[index]
        stock = model.stock(tagging.stock)
        if stock.maturation or stock.transition:
            problem = f"tags cannot follow the fish of {stock.name} into another stock"
            raise InputError(tagging.name, problem, "Tag a stock that neither matures nor moves.")
        places.append((layout.stocks + index, model.stock_index(stock.name), tagging.area))
        for (when, length), number in tagging.releases.items():
            group = stock.lengths.group_of(length)
            if when == step and 0 <= group < stock.lengths.size:
                numbers[release, group] += number
    return Releases(
        first=first_of_each([step for step, _ in releases], model.calendar.steps),
        places=integers(places, 3),
        numbers=recorder.table(numbers),
        present=aligned_zeros(len(releases), *population_shape(layout)[2:]),
    )


@kernel
def release_tags(releases: Releases, step: int, fish: Floats) -> None:
    """tagged(age, length) += released(length) × fish(age, length) / Σ_age fish(age, length)"""
    for release in range(releases.first[step], releases.first[step + 1]):
        tagged, stock, area = releases.places[release]
        present, target = releases.present[release], fish[tagged, area]
        copy(flat(fish[stock, area]), flat(present))
        for length in range(present.shape[2]):
            share = releases.numbers.value[release, length] * _per_fish(present, length)
            for age in range(present.shape[0]):
                for measure in range(2):
                    target[age, measure, length] += share * present[age, measure, length]


@kernel
def release_tags_adjoint(releases: Releases, step: int, adjoint: Floats) -> None:
    for release in range(releases.first[step], releases.first[step + 1]):
        tagged, stock, area = releases.places[release]
        present = releases.present[release]
        by_tagged, by_present = adjoint[tagged, area], adjoint[stock, area]
        for length in range(present.shape[2]):
            per_fish, by_share = _per_fish(present, length), 0.0
            share = releases.numbers.value[release, length] * per_fish
            for age in range(present.shape[0]):
                for measure in range(2):
                    by_share += by_tagged[age, measure, length] * present[age, measure, length]
                    by_present[age, measure, length] += share * by_tagged[age, measure, length]
            releases.numbers.adjoint[release, length] = by_share * per_fish
            for age in range(present.shape[0]):
                by_present[age, NUMBERS, length] -= by_share * share * per_fish


@kernel
def _per_fish(present: Floats, length: int) -> float:
    total = 0.0
    for age in range(present.shape[0]):
        total += present[age, NUMBERS, length]
    return 0.0 if total < ZERO else 1.0 / total
