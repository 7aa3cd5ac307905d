"""A model like those that studies make, small enough to work out by hand."""

import math

from gadgetboot.core import formula
from gadgetboot.core.components import Cells
from gadgetboot.core.description import (
    Cohort,
    Description,
    Fleet,
    Growth,
    LengthWeight,
    Maturation,
    Stock,
    Suitability,
)
from gadgetboot.core.formula import Switch
from gadgetboot.core.grids import Calendar, LengthGrid
from gadgetboot.core.problem import Parameter

CALENDAR = Calendar(2000, 2003, (6.0, 6.0))
STOCKS = ("Þorskur / immature", "þorskur ; immature")  # alike once they are made safe
SURVEY, TRAWL = "stocknames", "1 trawl (Ø)"
SIZE, L50, FIRST_LENGTH = Switch("stock size"), Switch("l50/trawl"), Switch("length at 1")
PARAMETERS = (
    Parameter(SIZE.name, 0.3, -5, 5),
    Parameter(L50.name, 30, 10, math.inf),
    Parameter.fixed(FIRST_LENGTH.name, 14),
)


def small_model(*components):
    """Two stocks on one grid in two areas, whose recruits arrive at the year's end as age 0."""
    grid, weight = LengthGrid(4, 64, 4), LengthWeight(1e-5, 3.0)
    number = 1e6 * formula.logistic(SIZE) * formula.sqrt(formula.clip(SIZE * SIZE, 0.5, 4.0))
    number = formula.total([number, *[0.0] * 500])  # longer than the first row that Gadget2 reads

    def cohort(step, area, age):
        mean = FIRST_LENGTH + 9.0 * max(age - 1, 0)
        share = (1 + area) * (1 + (step or 0) % 3) / (1 + age)
        return Cohort(step, area, age, number * share, mean, 4.0, (-math.inf, math.inf), weight)

    cohorts = [cohort(None, area, age) for area in (0, 1) for age in range(1, 5)]
    cohorts += [cohort(step, area, 0) for area in (0, 1) for step in (1, 3, 5, 7)]
    growth, rates = Growth(80.0, 0.2, weight, 30.0, 5), (0.3,) * 5
    maturation = Maturation("continuous", (0.2, 35.0, 0.0, 0.0), ((STOCKS[1], 1.0),))
    stocks = (
        Stock(STOCKS[0], (0, 1), range(5), grid, rates, tuple(cohorts), growth, maturation),
        Stock(STOCKS[1], (0, 1), range(5), grid, rates, (), growth),
    )
    curves = dict.fromkeys(STOCKS, Suitability("exponentiall50", (0.2, L50)))
    when = [(step, area) for step in range(CALENDAR.steps) for area in (0, 1)]
    fleets = (
        Fleet(SURVEY, (0, 1), curves, dict.fromkeys(when, 1.0), is_survey=True),
        Fleet(TRAWL, (0, 1), curves, dict.fromkeys(when, 2e4)),
    )
    return Description(CALENDAR, ("north", "far south"), stocks, fleets, components, PARAMETERS)


def cells(periods=((0,), (2,), (4,), (6,)), by_age=False, by_length=False, by_area=False):
    areas = {"north": (0,), "far south": (1,)} if by_area else {"all": (0, 1)}
    ages = {"1": (1,), "2": (2,), "3+": (3, 4)} if by_age else {"all": tuple(range(5))}
    labels, limits = ("<20", "20-32", "32+"), (-math.inf, 20.0, 32.0, math.inf)
    lengths = (labels, limits) if by_length else (("all",), (0.0, math.inf))
    return Cells(tuple(periods), areas, (STOCKS,), ages, *lengths)
