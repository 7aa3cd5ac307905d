"""The chance that a fish grows by a number of length groups in a step, and that it matures."""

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


def maturing_age(model: Description, stock: Stock, age: int) -> int | None:
    """An age whose fish mature as those of `age` do, or None if they cannot mature."""
    if stock.maturation is None:
        return None
    receivers = [model.stocks[model.stock_index(name)] for name, _ in stock.maturation.receivers]
    youngest = min(receiver.ages.start for receiver in receivers)
    if age < youngest:
        return None
    return youngest if stock.maturation.coefficients[2] == 0.0 else age


def maturing_chances(
    model: Description, stock: Stock, age: int, years: float, flows: Flows
) -> Flows:
    """Each jump's chance times the share of those fish that mature (`continuous`):

    P = clip(O × (c0 × jump in cm + c2 × Δt), 0, 1),    O = logistic(c0 (l − c1) + c2 (age − c3))

    As in Gadget2, l is the length arrived at, or the length left where fish arrive in the plus
    group; and P is 0 unless l plus the jump reaches the receiving stocks.
    """
    assert stock.maturation is not None
    by_length, l50, by_age, a50 = stock.maturation.coefficients
    lengths = stock.lengths
    receivers = [model.stocks[model.stock_index(name)] for name, _ in stock.maturation.receivers]
    shortest = lengths.group_of(min(receiver.lengths.lowest for receiver in receivers))
    ogive = [
        formula.logistic(by_length * (length - l50) + by_age * (age - a50))
        for length in lengths.midpoints
    ]
    rates = [by_length * (jump * lengths.width) + by_age * years for jump in range(len(flows[0]))]

    def share(source: int, jump: int) -> Formula:
        group = source + jump if source + jump < lengths.size - 1 else source
        return (
            formula.clip(ogive[group] * rates[jump], 0.0, 1.0) if group + jump >= shortest else 0.0
        )

    return [
        [chance * share(source, jump) for jump, chance in enumerate(chances)]
        for source, chances in enumerate(flows)
    ]
