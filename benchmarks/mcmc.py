"""What a step of MCMC costs on the example catch_at_age, and whether memory grows with a chain.

    python benchmarks/mcmc.py [--repeats N]

A step is timed as a user gets it: with its random numbers, its bookkeeping and its thinning.
"""

import argparse
import tempfile
import time
import tracemalloc

import numba
import numpy as np
import plain_catch_at_age
from examples import spread

import gadgetboot
from gadgetboot.fitting.refitting import estimate_any
from gadgetboot.models.catchatage.engine import negative_log_likelihood
from gadgetboot.runs.fitted import Fitted
from gadgetboot.study.load import load_study
from gadgetboot.uncertainty.mcmc import Plan
from gadgetboot.workflows.opening import open_study


@numba.njit
def evaluate_each(stock, data, points, weights):
    """With no Python between the evaluations, whose cost would flatter the step."""
    total = 0.0
    for point in points:
        total += negative_log_likelihood(stock, data, point, weights)
    return total


def seconds_each(count, function, *arguments):
    began = time.process_time()
    function(*arguments)
    return (time.process_time() - began) / count


def run_to(sampler, chain, steps):
    while chain.steps < steps:
        sampler.advance(chain, 1, ())


def peak_megabytes(fitted, steps):
    tracemalloc.start()
    sampler = fitted.sampler(Plan(steps, steps, 1000))
    run_to(sampler, fitted.new_chain(sampler), steps)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as folder:
        job = open_study(load_study(gadgetboot.init(folder, example="catch_at_age"))).job()
    fitted = Fitted(job.problem, estimate_any(job.problem, job.scheme, None).final)
    problem, steps = fitted.problem, 100_000
    sampler = fitted.sampler(Plan((repeats + 2) * steps, 0, 1000))
    chain = fitted.new_chain(sampler)
    run_to(sampler, chain, steps)
    draws = chain.draws[: chain.steps // chain.thinning].copy()
    # The plain chain gets the tuned step too, so that as many of its proposals are out of bounds.
    slope = np.where(sampler._logarithmic, np.median(draws, axis=0), 1.0)
    factor = slope[:, None] * np.exp(chain.log_scale) * np.linalg.cholesky(chain.shape)
    plain = problem.model, problem.observations, draws[-1], factor, 3000, np.random.default_rng(1)
    points = np.resize(draws, (steps, draws.shape[1]))
    compiled = problem._stock, problem._data, points, fitted.fit.weights
    evaluate_each(*compiled)
    times = np.array(
        [
            (
                seconds_each(steps, run_to, sampler, chain, chain.steps + steps),
                seconds_each(steps, evaluate_each, *compiled),
                seconds_each(3000, plain_catch_at_age.metropolis, *plain),
            )
            for _ in range(repeats)
        ]
    )
    step, evaluation, plain_step = times.T
    medians = np.median(times, axis=0) * 1e6
    print("A step takes {:.1f} µs, an evaluation {:.1f} and a plain step {:.0f}.".format(*medians))
    print(f"Evaluations a step, median (range): {spread(list(step / evaluation), 2)}")
    print(f"Times faster than plain numpy:      {spread(list(plain_step / step))}")
    short, long = peak_megabytes(fitted, 100_000), peak_megabytes(fitted, 1_000_000)
    print(f"Peak memory of a chain: {short:.1f} MB at 100,000 steps, {long:.1f} MB at 1,000,000.")


if __name__ == "__main__":
    main()
