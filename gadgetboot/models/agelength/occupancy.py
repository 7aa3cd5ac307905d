"""The ages that hold no fish whatever the parameters, which the kernels pass over."""

import numpy as np

from gadgetboot.core.arrays import Integers
from gadgetboot.core.description import Description


def youngest_ages(model: Description) -> Integers:
    """The first age that can have fish as a step starts, or the number of ages: (step, stock).

    Ages count from each stock's first, and tagged fish follow the stocks.
    """
    stocks = [*model.stocks, *(model.stock(tagging.stock) for tagging in model.taggings)]
    youngest = [len(stock.ages) for stock in stocks]

    def fill(name: str, age: int) -> None:
        index = model.stock_index(name)
        youngest[index] = min(youngest[index], max(age - stocks[index].ages.start, 0))

    def fill_with_cohorts(step: int | None) -> None:
        for stock in model.stocks:
            for age in (cohort.age for cohort in stock.cohorts if cohort.step == step):
                fill(stock.name, age)

    fill_with_cohorts(None)
    by_step = []
    for step in range(model.calendar.steps):
        season = model.calendar.year_and_season(step)[1]
        for index, tagging in enumerate(model.taggings, len(model.stocks)):
            if any(when == step for when, _ in tagging.releases):
                youngest[index] = min(youngest[index], youngest[model.stock_index(tagging.stock)])
        by_step.append(list(youngest))
        for stock, first in zip(model.stocks, by_step[-1], strict=False):
            for name, _ in stock.maturation.receivers if stock.maturation else ():
                fill(name, stock.ages.start + first)
            if stock.spawning and season in stock.spawning.seasons:
                for name, _ in stock.spawning.receivers:
                    fill(name, 0)
        fill_with_cohorts(step)
        if season == model.calendar.seasons:
            for index, stock in enumerate(stocks):
                youngest[index] += youngest[index] < len(stock.ages) - 1
        for stock in model.stocks:
            if stock.transition and stock.transition.season == season:
                for name, _ in stock.transition.receivers:
                    fill(name, stock.ages[-1])
    return np.array(by_step, dtype=np.int64)
