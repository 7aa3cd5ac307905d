"""The compiled calls: the objective, its gradient, and a stretch of a Markov chain."""

import math

from gadgetboot.core.arrays import Floats
from gadgetboot.core.walk import Walk
from gadgetboot.models.accelerate import entry_point, kernel
from gadgetboot.models.catchatage.likelihood import Data, score_ages, score_deviates, score_index
from gadgetboot.models.catchatage.population import run_adjoint, run_on_landings
from gadgetboot.models.catchatage.state import (
    AGE_TERMS,
    DEVIATES_TERM,
    INDEX_TERM,
    SHORTFALL_TERM,
    Stock,
)
from gadgetboot.models.metropolis import decide, propose


@entry_point
def evaluate(stock: Stock, data: Data, point: Floats, weights: Floats, gradient: bool) -> float:
    """Σ weight × score. Sets `data.scores` and, if asked, `stock.by_values`."""
    for index in range(len(point)):
        stock.values[stock.estimated[index]] = point[index]
    if gradient:
        _clear_adjoints(stock)
    scores = data.scores
    scores[SHORTFALL_TERM] = run_on_landings(stock)
    scores[INDEX_TERM] = score_index(stock, data, gradient * weights[INDEX_TERM])
    for gear in range(2):
        term = AGE_TERMS + gear
        scores[term] = score_ages(stock, data, gear, gradient * weights[term])
    scores[DEVIATES_TERM] = score_deviates(stock, gradient * weights[DEVIATES_TERM])
    if gradient:
        run_adjoint(stock, weights[SHORTFALL_TERM])
    total = 0.0
    for term in range(len(scores)):
        total += weights[term] * scores[term]
    return total


@kernel
def _clear_adjoints(stock: Stock) -> None:
    for position in range(len(stock.by_values)):
        stock.by_values[position] = 0.0
    for age in range(stock.numbers.shape[1]):
        for gear in range(2):
            stock.by_selectivity[gear, age] = 0.0
        for year in range(len(stock.numbers)):
            stock.by_numbers[year, age] = 0.0


@entry_point
def negative_log_likelihood(stock: Stock, data: Data, point: Floats, weights: Floats) -> float:
    """Infinite where the stock cannot supply the landings, so that no draw relies on the cap."""
    half = evaluate(stock, data, point, weights, len(point) < 0) / 2  # a literal would recompile
    return math.inf if data.scores[SHORTFALL_TERM] > 0 else half


@entry_point
def take_walk(stock: Stock, data: Data, weights: Floats, walk: Walk) -> None:
    while propose(walk):
        decide(walk, negative_log_likelihood(stock, data, walk.point, weights))
