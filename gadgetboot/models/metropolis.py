"""The Metropolis step, compiled. A chain is `while propose(walk): decide(walk, −log L)`."""

import math

from gadgetboot.core.arrays import Floats
from gadgetboot.core.problem import Problem
from gadgetboot.core.walk import ACCEPTED, HERE, JACOBIAN, STEP, Walk, Walking
from gadgetboot.models.accelerate import entry_point, kernel


def take_walk(problem: Problem, weights: Floats, walk: Walk) -> None:
    """Take all the steps of a walk, on any Problem."""
    if isinstance(problem, Walking):
        problem.take_walk(weights, walk)
        return
    while propose(walk):
        decide(walk, problem.negative_log_likelihood(walk.point, weights))


@entry_point
def propose(walk: Walk) -> bool:
    """Set `point` to the next proposal within the bounds, rejecting any others on the way.
    False when the walk is over."""
    while walk.counts[STEP] < len(walk.moves):
        move, inside = walk.moves[walk.counts[STEP]], True
        for i in range(len(move)):
            walk.proposal[i] = walk.position[i] + move[i]
            inside &= (walk.proposal[i] >= walk.lower[i]) & (walk.proposal[i] <= walk.upper[i])
        if inside:
            jacobian = 0.0
            for i in range(len(move)):
                walk.point[i] = walk.proposal[i]
                if walk.logarithmic[i]:
                    walk.point[i] = math.exp(walk.proposal[i]) - walk.shift[i]
                    jacobian += walk.proposal[i]
            walk.levels[JACOBIAN] = jacobian
            return True
        _end_step(walk)
    return False


@entry_point
def decide(walk: Walk, negative_log_likelihood: float) -> None:
    """Accept with probability min(1, ratio of densities). What is not finite is rejected."""
    level = negative_log_likelihood - walk.levels[JACOBIAN]
    if math.isfinite(level) and level - walk.levels[HERE] < walk.allowances[walk.counts[STEP]]:
        for i in range(len(walk.position)):
            walk.position[i] = walk.proposal[i]
        walk.levels[HERE] = level
        walk.counts[ACCEPTED] += 1
    _end_step(walk)


@kernel
def _end_step(walk: Walk) -> None:
    visited = walk.path[walk.counts[STEP]]
    for i in range(len(visited)):
        visited[i] = walk.position[i]
    walk.counts[STEP] += 1
