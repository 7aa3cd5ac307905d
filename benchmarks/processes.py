"""Where the time of an evaluation goes: each part of the engine alone, over all the steps.

    python benchmarks/processes.py [FOLDER]

A part alone finds more of its arrays in the processor's cache than it does in a whole run.
"""

import sys
import timeit
from pathlib import Path

import numba
import numpy as np
from objective import COD

from gadgetboot.formats.gadget.folder import read_folder
from gadgetboot.models.accelerate import kernel, specialised
from gadgetboot.models.agelength import engine as order
from gadgetboot.models.agelength.problem import AgeLengthProblem


def forward(part, e, step, observed, weights):
    order.copy(e.start[len(e.start) // 2], e.fish)
    if part == 1:
        order.grow(e.growth, e.layout, step, 0, e.fish)
        order.deliver(e.maturation, step, e.growth.maturing[0], e.fish)
    elif part == 2:
        for moment in (order.START, order.END):
            order.sample(e.sampling, e.layout, step, moment, e.consumption, e.fish)
    elif part == 3:
        order.count_prey(e.consumption, e.layout, step, e.fish)
        order.demand_catch(e.fleets, e.consumption, step)
        order.cap_demand(e.consumption, step)
        order.die(e.mortality, e.layout, step, e.consumption.escape[step], e.fish)
    elif part == 4 and step == 0:
        order.fill_tables(e.tape)
    elif part == 5 and step == 0:
        order.score(e.scoring, e.sampling, e.consumption, observed, weights)


def backward(part, e, step, observed, weights):
    order.copy(e.start[len(e.start) // 2], e.fish)
    start, taken = e.start[step], e.consumption
    if part == 1:
        order.deliver_adjoint(
            e.maturation, step, e.growth.maturing[step], e.fish, e.growth.maturing_adjoint
        )
        order.grow_adjoint(e.growth, e.layout, step, e.fish)
    elif part == 2:
        for moment in (order.START, order.END):
            order.sample_adjoint(e.sampling, e.layout, step, moment, taken, start, e.fish)
    elif part == 3:
        order.die_adjoint(
            e.mortality, e.layout, step, taken.escape[step], start, taken.escape_adjoint, e.fish
        )
        order.cap_demand_adjoint(taken, step)
        order.demand_catch_adjoint(e.fleets, taken, step)
        order.count_prey_adjoint(taken, e.layout, step, e.fish)
    elif part == 4 and step == 0:
        order.fill_tables_adjoint(e.tape)


PARTS = ("growth and maturation", "predictions", "fishing and deaths", "formulas", "scores")


def part_seconds(problem: AgeLengthProblem, direction) -> list[float]:
    """The least time of each part, less that of the empty part 0."""
    one_step = kernel(direction)

    @numba.njit(_nrt=False, error_model="numpy")
    def all_steps(part, engine, observed, weights):
        for step in range(len(engine.start)):
            one_step(part, engine, step, observed, weights)

    point, weights = np.array([p.value for p in problem.parameters]), np.ones(len(problem.terms))
    arguments = problem.simulate(point), problem._observed, weights
    run, seconds = specialised(all_steps, 0, *arguments), []
    for part in range(len(PARTS) + 1):
        problem.objective(point, weights)
        seconds.append(
            min(timeit.repeat(lambda part=part: run(part, *arguments), number=5, repeat=200)) / 5
        )
    return [max(each - seconds[0], 0.0) for each in seconds[1:]]


def main() -> None:
    problem = AgeLengthProblem(*read_folder(Path(sys.argv[1]) if sys.argv[1:] else COD))
    columns = [part_seconds(problem, direction) for direction in (forward, backward)]
    print(f"{'share of the parts':24}{'forward':>9}{'backward':>9}")
    for row, name in enumerate(PARTS):
        print(f"{name:24}" + "".join(f"{column[row] / sum(column):9.0%}" for column in columns))
    print(f"{'together, ms':24}" + "".join(f"{1000 * sum(column):9.2f}" for column in columns))


if __name__ == "__main__":
    main()
