"""The chance that a fish grows by a number of length groups in a step, and that it matures."""

from dataclasses import dataclass

from gadgetboot.core import formula
from gadgetboot.core.description import Description, Growth, Stock
from gadgetboot.core.formula import Formula
from gadgetboot.core.grids import LengthGrid
from gadgetboot.models.agelength.tape import ZERO

Flows = list[list[Formula]]  # [length group that the fish leave][jump]


def jump_chances(growth: Growth | None, lengths: LengthGrid, years: float) -> Flows:
    """A beta-binomial distribution over jumps x = 0 … n, whose mean is von Bertalanffy's:

    g = (Linf − length) × (1 − exp(−k Δt)) / group width,        α = β g / (n − g)
    G_0 = Π_{i<n} (β + i) / (α + β + i)
    G_{x+1} = G_x × (α + x) (n − x) / ((x + 1) (β + n − x − 1))
    """
    if growth is None:
        return [[1.0] for _ in range(lengths.size)]
    n, beta = growth.largest_jump, growth.beta
    rate = (1 - formula.exp(-growth.k * years)) / lengths.width
    ratios = [formula.quotient((n - x) / (x + 1), beta + (n - x - 1)) for x in range(n)]
    shifted = [beta + i for i in range(n)]
    flows = []
    for length in lengths.midpoints:
        mean = (growth.linf - length) * rate
        mean = formula.where(formula.less(mean, n), mean, n - 0.1)
        mean = formula.where(formula.less(mean, ZERO), 0.0, mean)
        alpha = beta * mean / (n - mean)
        stay = formula.Operation("*", (1.0, *(formula.quotient(b, alpha + b) for b in shifted)))
        chances: list[Formula] = [stay]
        for x in range(n):
            chances.append(chances[-1] * (alpha + x) * ratios[x])
        flows.append(chances)
    return flows


@dataclass(frozen=True)
class Ripeness:
    """All that the share of a stock's fish that mature depends on, besides their length."""

    years: float  # the step's duration
    age: int | None  # None if it makes no difference
    fixed_length: Formula = 0.0


def ripeness(model: Description, stock: Stock, season: int, age: int) -> Ripeness | None:
    """None if no fish of this age mature in this season, which counts from 1."""
    maturation, years = stock.maturation, model.calendar.months[season - 1] / 12
    if not maturation or (maturation.function != "continuous" and season not in maturation.seasons):
        return None
    if maturation.function == "fixedlength":
        return Ripeness(years, None, maturation.coefficients[maturation.seasons.index(season)])
    if age < min(model.stock(name).ages.start for name, _ in maturation.receivers):
        return None
    return Ripeness(years, None if maturation.coefficients[2] == 0.0 else age)


def maturing_chances(model: Description, stock: Stock, ripe: Ripeness, flows: Flows) -> Flows:
    """Each jump's chance times the share P of those fish that mature.

    continuous:   P = clip(O × (c0 × jump in cm + c2 × Δt), 0, 1) if l + jump reaches the receivers
    newconstant:  P = O if l reaches the receivers
    fixedlength:  P = 1 if l is at least that length

    O = logistic(c0 (l − c1) + c2 (age − c3)). As in Gadget2, l is the length arrived at, or the
    length left where fish arrive in the plus group.
    """
    assert stock.maturation is not None
    function, lengths, jumps = stock.maturation.function, stock.lengths, range(len(flows[0]))
    receivers = [model.stock(name) for name, _ in stock.maturation.receivers]
    shortest = lengths.group_of(min(receiver.lengths.lowest for receiver in receivers))
    if function == "fixedlength":
        ogive = [1 - formula.less(length, ripe.fixed_length) for length in lengths.midpoints]
    else:
        by_length, l50, by_age, a50 = stock.maturation.coefficients
        ogive = [
            formula.logistic(by_length * (length - l50) + by_age * ((ripe.age or 0) - a50))
            for length in lengths.midpoints
        ]
        rates = [by_length * (jump * lengths.width) + by_age * ripe.years for jump in jumps]

    def share(source: int, jump: int) -> Formula:
        group = source + jump if source + jump < lengths.size - 1 else source
        if function != "continuous":
            return ogive[group] if function == "fixedlength" or group >= shortest else 0.0
        if group + jump < shortest:
            return 0.0
        return formula.clip(ogive[group] * rates[jump], 0.0, 1.0)

    return [
        [chance * share(source, jump) for jump, chance in enumerate(chances)]
        for source, chances in enumerate(flows)
    ]
