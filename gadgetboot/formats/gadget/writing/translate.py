"""A data set restated in the terms that Gadget2 has, with notes on what that changes."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from gadgetboot.core.components import (
    ALL_LENGTHS,
    Cells,
    Composition,
    DataSet,
    Index,
    MeanSize,
    PreyGroup,
    Recaptures,
    StomachContent,
)
from gadgetboot.core.description import Description, Stock
from gadgetboot.core.errors import InputError
from gadgetboot.core.grids import LENGTH_TOLERANCE
from gadgetboot.formats.gadget.writing.text import Spelling, safe_names
from gadgetboot.formats.gadget.yearly import describe_steps


class Translation(NamedTuple):
    component: DataSet | None  # None if Gadget2 cannot run it
    kept: list[int]  # the periods that Gadget2 can have
    notes: list[str]


def translate(component: DataSet, name: str, spell: Spelling) -> Translation:
    """`name` is its name in the folder."""
    model, cells = spell.model, component.cells
    stocks = _stocks(model, component)
    _require_expressible(component)
    if isinstance(component, MeanSize) and len({stock.lengths.lowest for stock in stocks}) > 1:
        note = "is left out. Gadget2 takes mean sizes only over stocks with the same minlength."
        return Translation(None, [], [f"{component.name} {note}"])
    kept, notes = list(range(len(cells.periods))), []
    sums_steps = isinstance(component, Index | MeanSize | StomachContent | Recaptures) or (
        isinstance(component, Composition) and component.function == "multinomial"
    )
    if sums_steps and any(len(steps) > 1 for steps in cells.periods):
        cells = replace(cells, periods=tuple((s[(len(s) - 1) // 2],) for s in cells.periods))
        notes.append(
            "Gadget2 cannot sum this kind of data over steps, so it compares them with "
            f"{describe_steps(model.calendar, (step for (step,) in cells.periods))} alone."
        )
    if isinstance(component, Index):
        notes += _ignored_limits(component, stocks)
        if component.at_start:
            kept = [period for period in kept if cells.periods[period] != (0,)]
            notes += _start_notes(model, component, cells, stocks)
            cells = _step_before(
                model, replace(cells, periods=tuple(cells.periods[p] for p in kept))
            )
        if component.is_by_age:
            cells = replace(cells, length_labels=ALL_LENGTHS[0], length_limits=ALL_LENGTHS[1])
        else:
            cells = _finite_lengths(cells, stocks)
        written: DataSet = replace(component, at_start=False)
    elif isinstance(component, StomachContent):
        predators = tuple(spell.stocks[name] for name in component.predators)
        prey, members = zip(*_prey_groups(model, component), strict=True)
        written, cells = (
            replace(component, predators=predators, prey=prey),
            replace(cells, stocks=members),
        )
    else:
        written = replace(component, fleets=tuple(spell.fleets[f] for f in component.fleets))
    if isinstance(component, Composition | StomachContent | Recaptures):
        cells = _finite_lengths(cells, stocks)
    if isinstance(component, Composition):
        is_misread = component.over != "stocks" and (component.over == "ages") != (
            len(cells.ages) > 1
        )
        if component.function == "multinomial" and is_misread:
            notes.append(
                "Gadget2's multinomial score runs over the ages of each length group, or over "
                "lengths if there is one age group. It differs in every step."
            )
    names = spell.taggings if isinstance(component, Recaptures) else spell.stocks
    written = replace(written, name=name, cells=_safe_labels(cells, names))
    return Translation(written, kept, [f"{component.name}: {note}" for note in notes])


def _stocks(model: Description, component: DataSet) -> list[Stock]:
    """Those whose lengths its cells group."""
    names = [name for group in component.cells.stocks for name in group]
    if isinstance(component, StomachContent):
        names = list(component.predators)
    elif isinstance(component, Recaptures):
        names = [model.taggings[model.tagging_index(name)].stock for name in names]
    return [model.stock(name) for name in names]


def _prey_groups(
    model: Description, stomachs: StomachContent
) -> Iterator[tuple[PreyGroup, tuple[str, ...]]]:
    """Each with finite limits, and without the prey that has no such lengths: Gadget2 refuses it."""
    labels = safe_names((group.label for group in stomachs.prey), "prey")
    for group, names in zip(stomachs.prey, stomachs.cells.stocks, strict=True):
        lowest, highest = group.length_range
        grids = {name: model.prey[model.prey_index(name)].lengths for name in names}
        grids = {
            n: grid for n, grid in grids.items() if grid.lowest < highest and grid.highest > lowest
        }
        if not grids:
            problem = f"no prey has the lengths of its group '{group.label}'"
            raise InputError(stomachs.name, problem, "Change the group's lengths, or remove it.")
        lowest = min(grid.lowest for grid in grids.values()) if lowest == -math.inf else lowest
        highest = max(grid.highest for grid in grids.values()) if highest == math.inf else highest
        yield PreyGroup(labels[group.label], (lowest, highest), group.digestion), tuple(grids)


def _require_expressible(component: DataSet) -> None:
    if isinstance(component, StomachContent | Recaptures):
        return
    cells = component.cells
    by_stock = isinstance(component, Composition) and component.over == "stocks"
    if max(map(len, cells.stocks)) > 1 if by_stock else len(cells.stocks) > 1:
        problem = "Gadget2 either pools all the stocks of a data set or keeps them all apart"
        raise InputError(component.name, problem, "Split the data set, or write CSV.")
    if isinstance(component, Index) and len(cells.ages) > 1 and len(cells.length_labels) > 1:
        problem = "Gadget2 has no index by both age and length"
        raise InputError(component.name, problem, "Group it by one of them, or write CSV.")


def _ignored_limits(index: Index, stocks: list[Stock]) -> Iterator[str]:
    cells = index.cells
    if index.is_by_age:
        if any((stock.lengths.bins(cells.length_limits) < 0).any() for stock in stocks):
            yield "Gadget2's index by age counts all lengths, so it differs in every step."
    elif any(set(stock.ages).difference(*cells.ages.values()) for stock in stocks):
        yield "Gadget2's index by length counts all ages, so it differs in every step."


def _step_before(model: Description, cells: Cells) -> Cells:
    """The cells as they were at the end of the step before. A new year has aged the fish since."""
    earlier = replace(cells, periods=tuple((step - 1,) for (step,) in cells.periods))
    if {model.calendar.year_and_season(step)[1] for (step,) in cells.periods} != {1}:
        return earlier
    oldest = max(model.stock(name).ages[-1] for name in cells.stocks[0])
    ages = {
        # Age 0 is empty as a year starts, and so is its stand-in, an age that no stock has.
        label: tuple(age - 1 if age else oldest + 1 for age in group if age <= oldest)
        + (oldest,) * (oldest in group)
        for label, group in cells.ages.items()
    }
    return replace(earlier, ages={label: ages[label] or cells.ages[label] for label in ages})


def _start_notes(
    model: Description, index: Index, cells: Cells, stocks: list[Stock]
) -> Iterator[str]:
    """What happens between the end of a step and the start of the next that the index can see."""
    calendar = model.calendar
    seasons = {step: calendar.year_and_season(step - 1)[1] for (step,) in cells.periods if step}
    if (0,) in cells.periods:
        yield (
            f"the point in {describe_steps(calendar, [0])} is left out. Gadget2's indices see the "
            "end of a step, and no step comes before the first."
        )
    own, oldest = {stock.name for stock in stocks}, max(stock.ages[-1] for stock in stocks)
    changing = {s.transition.season for s in model.stocks if s.transition and _shows(model, s, own)}
    plus_groups_differ = any(
        s.ages[-1] < oldest and not (s.transition and s.transition.season == calendar.seasons)
        for s in stocks
    )
    if index.is_by_age and (plus_groups_differ or len(set(seasons.values())) > 1):
        changing.add(calendar.seasons)
    moving = {
        step
        for stock in stocks
        if any(not set(stock.areas) <= set(group) for group in cells.areas.values())
        for step in stock.migration
    }
    if steps := [step for step, season in seasons.items() if season in changing or step in moving]:
        yield (
            f"in {describe_steps(calendar, steps)}, Gadget2 sees the stock as the step before "
            "ends, when some fish have yet to change stock, age or area."
        )


def _shows(model: Description, stock: Stock, seen: set[str]) -> bool:
    """Whether a stock's transition changes the sum of the seen stocks."""
    assert stock.transition is not None
    receivers = [model.stock(name) for name, _ in stock.transition.receivers]
    age = stock.ages[-1] + (stock.transition.season == model.calendar.seasons)
    shortest = max(min(r.lengths.lowest for r in receivers), stock.lengths.lowest)
    loses_fish = any(
        age not in r.ages
        or r.lengths.lowest > shortest
        or r.lengths.highest < stock.lengths.highest
        for r in receivers
    )
    involved = {s.name in seen for s in (stock, *receivers)}
    return involved == {True, False} or (involved == {True} and loses_fish)


def _finite_lengths(cells: Cells, stocks: list[Stock]) -> Cells:
    """Open ends go to the ends of the stocks, so that a plus group still holds all its fish."""
    lowest, *inner, highest = cells.length_limits
    width = stocks[0].lengths.width
    if lowest == -math.inf:
        lowest = min(*(s.lengths.lowest for s in stocks), [*inner, highest][0] - width)
    if highest == math.inf:
        top = max(float(stock.lengths.limits[-1]) for stock in stocks)
        last = [lowest, *inner][-1]
        highest = top if top > last + LENGTH_TOLERANCE else last + width
    return replace(cells, length_limits=tuple(map(float, (lowest, *inner, highest))))


def _safe_labels(cells: Cells, names: dict[str, str]) -> Cells:
    areas, ages = safe_names(cells.areas, "area"), safe_names(cells.ages, "age")
    return replace(
        cells,
        areas={areas[label]: group for label, group in cells.areas.items()},
        stocks=tuple(tuple(names[name] for name in group) for group in cells.stocks),
        ages={ages[label]: group for label, group in cells.ages.items()},
        length_labels=tuple(safe_names(cells.length_labels, "len").values()),
    )
