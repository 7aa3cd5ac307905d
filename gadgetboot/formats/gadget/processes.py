"""The parts of a stock file that describe one process each."""

from gadgetboot.core import formula
from gadgetboot.core.description import (
    Curve,
    Growth,
    LengthWeight,
    Matrix,
    Maturation,
    Predation,
    Receivers,
    Spawning,
    Stock,
    Transition,
)
from gadgetboot.core.errors import warn
from gadgetboot.core.formula import Formula
from gadgetboot.formats.gadget.context import Context, read_name
from gadgetboot.formats.gadget.fleets import read_suitabilities
from gadgetboot.formats.gadget.words import Words

# The number of parameters of each function.
_BY_LENGTH = {"constant": 1, "straightline": 2, "exponential": 2}
_RECRUITMENT = {"simplessb": 1, "ricker": 2, "bevertonholt": 2}


def read_growth(words: Words, context: Context, stock: Stock) -> Growth:
    words.expect("growthfunction").choice(["lengthvbsimple"], "the growth function")
    linf, k, factor, exponent = context.switches.formulas(words.expect("growthparameters"), 4)
    beta = context.switches.formula(words.expect("beta"))
    largest_jump = words.expect("maxlengthgroupgrowth").integer()
    if largest_jump < 1:
        raise words.error("maxlengthgroupgrowth is below 1", "Raise it.")
    if largest_jump >= stock.lengths.size:
        warn(
            f"{words.place}: maxlengthgroupgrowth is not below the number of length groups. "
            "gadgetboot ends such jumps in the plus group; Gadget2's results will differ."
        )
    return Growth(linf, k, LengthWeight(factor, exponent), beta, largest_jump)


def read_predation(words: Words, context: Context, _: Stock) -> Predation:
    suitability = read_suitabilities(words, context, "preference")
    words.expect("preference")
    preference = {}
    while words.before("maxconsumption"):
        prey = read_name(words, context.prey, "prey")
        preference[prey] = context.switches.formula(words)
    ration = context.switches.formulas(words.expect("maxconsumption"), 4)
    half_feeding = context.switches.formula(words.expect("halffeedingvalue"))
    return Predation(suitability, ration, half_feeding, preference)


def read_migration(words: Words, context: Context, stock: Stock) -> dict[int, Matrix]:
    steps = words.expect("yearstepfile").file()
    by_ratios = words.choice(["definematrices", "defineratios"], "the keyword") == "defineratios"
    file = words.file()
    matrices: dict[str, Matrix] = {}
    while not file.at_end():
        name = file.expect("[migrationmatrix]").expect("name").word()
        if by_ratios:
            matrices[name] = _read_ratios(file, context, stock)
        else:
            matrices[name] = tuple(
                context.switches.formulas(file, len(stock.areas)) for _ in stock.areas
            )
    migration = {}
    for row in steps.rows("year step matrix"):
        if (step := context.step(row)) is None:
            row.word()
        else:
            migration[step] = matrices[read_name(row, matrices, "migration matrix")]
    return migration


def _read_ratios(words: Words, context: Context, stock: Stock) -> Matrix:
    """Rows of from, to and share. What does not leave an area stays there."""
    moving: dict[tuple[int, int], Formula] = {}
    while words.before():
        origin, to = (context.area(words, words.integer()) for _ in range(2))
        if origin == to or not {origin, to} <= set(stock.areas):
            raise words.error(
                "these are not two of the stock's areas", "Correct or remove the row."
            )
        moving[origin, to] = context.switches.formula(words)
    for area in stock.areas:
        moving[area, area] = 1 - formula.total(moving.get((area, to), 0.0) for to in stock.areas)
    return tuple(
        tuple(moving.get((origin, to), 0.0) for origin in stock.areas) for to in stock.areas
    )


def read_maturation(words: Words, context: Context, _: Stock) -> Maturation:
    functions = ["continuous", "newconstant", "fixedlength"]
    function = words.expect("maturityfunction").choice(functions, "the maturity function")
    file = words.expect("maturityfile").file()
    file.expect("maturestocksandratios", "nameofmaturestocksandratio")
    receivers = _read_receivers(file, context, "coefficients", "maturitysteps")
    coefficients: tuple[Formula, ...] = ()
    if function != "fixedlength":
        coefficients = context.switches.formulas(file.expect("coefficients"), 4)
    seasons = () if function == "continuous" else context.seasons(file, "maturitysteps")
    if function == "fixedlength":
        file.expect("maturitylengths")
        coefficients = tuple(file.number() for _ in seasons)
    file.expect_end()
    return Maturation(function, coefficients, receivers, seasons)


def read_transition(words: Words, context: Context, _: Stock) -> Transition:
    receivers = _read_receivers(
        words.expect("transitionstocksandratios"), context, "transitionstep"
    )
    season, *others = context.seasons(words, "transitionstep")
    if others:
        raise words.error("transitionstep lists several steps", "Keep one.")
    return Transition(season, receivers)


def read_spawning(words: Words, context: Context, stock: Stock) -> Spawning:
    file, calendar = words.expect("spawnfile").file(), context.calendar
    seasons = context.seasons(file, "spawnsteps")
    areas = tuple(context.area(file, number) for number in file.expect("spawnareas").integers())
    if not set(areas) <= set(stock.areas):
        raise file.error(f"{stock.name} does not live on all these areas", "Correct spawnareas.")
    first_year = file.integer() if file.accept("firstspawnyear") else calendar.first_year
    last_year = file.integer() if file.accept("lastspawnyear") else calendar.last_year
    file.choice(["spawnstocksandratios"], "the keyword")
    receivers = _read_receivers(file, context, "proportionfunction")
    curves = []
    keywords = ["proportionfunction", "mortalityfunction", "weightlossfunction", "recruitment"]
    for keyword in keywords:
        functions, curve = _RECRUITMENT if keyword == "recruitment" else _BY_LENGTH, Curve("", ())
        with file.going_on_at(*keywords, "stockparameters"):
            function = file.expect(keyword).choice(functions, f"the {keyword}")
            curve = Curve(function, context.switches.formulas(file, functions[function]))
        curves.append(curve)
    proportion, mortality, weight_loss, recruitment = curves
    mean, sd, factor, exponent = context.switches.formulas(file.expect("stockparameters"), 4)
    file.expect_end()
    return Spawning(
        *(seasons, areas, receivers, proportion, mortality, weight_loss, recruitment),
        *(mean, sd, LengthWeight(factor, exponent), range(first_year, last_year + 1)),
    )


def _read_receivers(words: Words, context: Context, *next_keywords: str) -> Receivers:
    receivers: list[tuple[str, Formula]] = []
    while not receivers or words.before(*next_keywords):
        name = read_name(words, context.stocks, "stock")
        receivers.append((name, context.switches.formula(words)))
    return tuple(receivers)
