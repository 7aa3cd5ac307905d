"""Fleets and other food, and the files of their amounts."""

from collections.abc import Iterator
from typing import Literal

from gadgetboot.core.description import Fleet, OtherFood, Suitability
from gadgetboot.core.errors import warn
from gadgetboot.core.formula import Formula
from gadgetboot.formats.gadget.context import Context, read_name
from gadgetboot.formats.gadget.words import Words
from gadgetboot.formats.gadget.yearly import describe_steps

_KINDS: dict[str, Literal["total", "number", "linear"]] = {
    "totalfleet": "total",
    "numberfleet": "number",
    "linearfleet": "linear",
}
_SUITABILITY_PARAMETERS = {
    "constant": 1,
    "straightline": 2,
    "exponentiall50": 2,
    "newexponentiall50": 2,
    "exponential": 4,
    "richards": 5,
    "gamma": 3,
    "andersen": 5,
    "andersenfleet": 6,
}


def read_fleets(words: Words, context: Context) -> Iterator[Fleet]:
    """A faulty fleet is still given, so that the components which name it can be read."""
    while not words.at_end():
        kind = words.expect("[fleetcomponent]", "[component]").word("the type of a fleet")
        if kind.lower() not in _KINDS:
            words.refuse(f"the fleet type '{kind}'")
        fleet = Fleet(words.word(), (), {}, {})
        with words.going_on_at():
            if kind.lower() in _KINDS:
                fleet = _read_fleet(words, context, fleet.name, _KINDS[kind.lower()])
            else:
                words.skip_to()
        yield fleet


def _read_fleet(
    words: Words, context: Context, name: str, kind: Literal["total", "number", "linear"]
) -> Fleet:
    areas = context.lives_on(words)
    factor: Formula = context.switches.formula(words) if words.accept("multiplicative") else 1.0
    suitability = read_suitabilities(words, context, "amount")
    amounts = {key: x * factor for key, x in _read_amounts(words, context, name, areas).items()}
    words.expect_end_of_block()
    is_survey = kind == "total" and all(isinstance(x, float) and x <= 1 for x in amounts.values())
    return Fleet(name, areas, suitability, amounts, is_survey, kind)


def read_suitabilities(words: Words, context: Context, next_keyword: str) -> dict[str, Suitability]:
    words.expect("suitability")
    if not words.before(next_keyword):
        raise words.error(
            "no prey follows 'suitability'", "Add a line of prey, function and values."
        )
    by_prey = {}
    while words.before(next_keyword):
        with words.going_on_at_next_line():
            prey = read_name(words, context.prey, "prey")
            words.choice(["function"], "the keyword")
            function = words.choice(_SUITABILITY_PARAMETERS, "the suitability function")
            parameters = context.switches.formulas(words, _SUITABILITY_PARAMETERS[function])
            by_prey[prey] = Suitability(function.removeprefix("new"), parameters)
    return by_prey


def read_other_food(words: Words, context: Context) -> Iterator[OtherFood]:
    while not words.at_end():
        food = OtherFood(words.expect("[component]").expect("foodname").word(), (), (0, 1), {})
        with words.going_on_at():
            areas = context.lives_on(words)
            lengths = words.expect("lengths").number(), words.number()
            if lengths[0] >= lengths[1]:
                raise words.error("the lengths make no range", "Give the lower, then the upper.")
            energy: Formula = (
                context.switches.formula(words) if words.accept("energycontent") else 1.0
            )
            amounts = _read_amounts(words, context, food.name, areas)
            food = OtherFood(food.name, areas, lengths, amounts, energy)
            if steps := steps_without_food(food, context.calendar.steps):
                warn(
                    f"{words.place}: {food.name} has no amount in {describe_steps(context.calendar, steps)}. "
                    "gadgetboot takes it as 0; Gadget2 reuses an earlier amount, so its results will differ."
                )
            words.expect_end_of_block()
        yield food


def steps_without_food(food: OtherFood, steps: int) -> list[int]:
    return [s for s in range(steps) if any(food.amounts.get((s, a), 0) == 0 for a in food.areas)]


def _read_amounts(
    words: Words, context: Context, name: str, areas: tuple[int, ...]
) -> dict[tuple[int, int], Formula]:
    amounts = {}
    for row in words.expect("amount").file().rows("year step area name amount"):
        step, number, owner = context.step(row), row.integer(), row.word()
        counts = owner.lower() == name.lower() and number in (context.areas[a] for a in areas)
        amount = context.switches.formula(row, counts and step is not None)
        if counts and step is not None:
            amounts[step, context.area(row, number)] = amount
    return amounts
