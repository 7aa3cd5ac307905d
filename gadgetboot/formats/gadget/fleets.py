"""Fleet files."""

from collections.abc import Iterator

from gadgetboot.core.description import Fleet, Suitability
from gadgetboot.core.formula import Formula
from gadgetboot.formats.gadget.context import Context, read_name
from gadgetboot.formats.gadget.words import Words

_SUITABILITY_PARAMETERS = {"exponential": 4, "exponentiall50": 2, "newexponentiall50": 2}


def read_fleets(words: Words, context: Context) -> Iterator[Fleet]:
    while not words.at_end():
        kind = words.expect("[fleetcomponent]", "[component]").word("the type of a fleet")
        if kind.lower() != "totalfleet":
            raise words.unsupported(f"the fleet type '{kind}'")
        name, areas = words.word(), context.lives_on(words)
        factor: Formula = context.switches.formula(words) if words.accept("multiplicative") else 1.0
        words.expect("suitability")
        suitability: dict[str, Suitability] = {}
        while not suitability or words.before("amount"):
            prey = read_name(words, context.stocks, "stock")
            suitability[prey] = _read_suitability(words, context)
        amounts = {}
        for row in words.expect("amount").file().rows("year step area fleet amount"):
            step, number, fleet = context.step(row), row.integer(), row.word()
            counts = fleet.lower() == name.lower() and number in (context.areas[a] for a in areas)
            amount = context.switches.formula(row, counts and step is not None)
            if counts and step is not None:
                amounts[step, context.area(row, number)] = amount * factor
        is_survey = all(isinstance(kg, float) and kg <= 1 for kg in amounts.values())
        yield Fleet(name, areas, suitability, amounts, is_survey)


def _read_suitability(words: Words, context: Context) -> Suitability:
    function = words.expect("function").word("a suitability function").lower()
    if function not in _SUITABILITY_PARAMETERS:
        raise words.unsupported(f"the suitability function '{function}'")
    parameters = context.switches.formulas(words, _SUITABILITY_PARAMETERS[function])
    return Suitability(function.removeprefix("new"), parameters)
