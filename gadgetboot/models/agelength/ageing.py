"""The turn of the year."""

from gadgetboot.core.arrays import Floats
from gadgetboot.models.accelerate import kernel
from gadgetboot.models.agelength.population import Layout, clear, copy, pool
from gadgetboot.models.agelength.tape import ZERO


@kernel
def grow_older(layout: Layout, fish: Floats) -> None:
    """Every age moves up one, into the plus group at the top. A stock of one age is untouched."""
    for stock in range(len(layout.ages)):
        oldest = layout.ages[stock] - 1
        for area in range(layout.areas if oldest > 0 else 0):
            cohorts = fish[stock, area]
            pool(1.0, cohorts[oldest - 1], ZERO, cohorts[oldest])
            for age in range(oldest - 1, 0, -1):
                copy(cohorts[age - 1], cohorts[age])
            clear(cohorts[0])


@kernel
def grow_older_adjoint(layout: Layout, adjoint: Floats) -> None:
    for stock in range(len(layout.ages)):
        for area in range(layout.areas):
            for age in range(layout.ages[stock] - 1):
                copy(adjoint[stock, area, age + 1], adjoint[stock, area, age])
