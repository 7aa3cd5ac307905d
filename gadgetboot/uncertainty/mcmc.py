"""Adaptive Metropolis, with uniform priors between the bounds and a chain that lengthens itself.

A chain advances a block of steps at a time. A block's random numbers follow from the seed and its
number alone, so a chain that was stopped and stored goes on exactly as it would have.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.problem import Problem
from gadgetboot.core.walk import ACCEPTED, HERE, Walk
from gadgetboot.fitting.optimiser import positive_definite
from gadgetboot.uncertainty.convergence import judge
from gadgetboot.uncertainty.delta import Curvature, bounds_of

_BLOCK, _TUNING_BLOCK = 2000, 100  # steps
_WARM_UP, _SHORTEST_WARM_UP = 0.2, 2000  # as a share of the first length, and in steps
_RESHAPE_AT = (0.05, 0.1, 0.2, 0.4, 0.75)  # shares of the warm-up
_ACCEPTANCE = 0.234


@dataclass(frozen=True)
class Plan:
    steps: int
    max_steps: int
    draws: int


@dataclass
class Chain:
    """All that a chain needs to go on. Its size does not depend on its length."""

    position: Floats
    level: float  # its −log density
    shape: Floats  # the covariance of a step, but for its scale
    log_scale: float
    sums: Floats  # of (1, z − start)′ (1, z − start), since the step was last reshaped
    draws: Floats  # (draw, parameter), as far as `steps // thinning`
    thinning: int
    blocks: int = 0
    steps: int = 0  # after the warm-up, as are those accepted
    accepted: int = 0
    status: str = "running"  # then converged or unconverged

    def stored(self) -> dict[str, Any]:
        return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in vars(self).items()}

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> Self:
        fields: dict[str, Any] = {
            k: np.array(v) if isinstance(v, list) else v for k, v in stored.items()
        }
        return cls(**fields)


class Sampler:
    """`take_walk` runs the steps of a Walk. `watched` gives the quantities whose draws are tested.

    A size that is uncertain, or has room to grow severalfold, moves on a log scale, where products
    such as catchability × stock size are straight ridges. The Jacobian keeps its prior uniform.
    Rates and shares, which end at 1 or below, mix several times faster on their own scale.
    """

    def __init__(
        self,
        problem: Problem,
        point: Floats,
        curvature: Curvature,
        take_walk: Callable[[Walk], None],
        watched: Callable[[Floats], Floats],
        plan: Plan,
    ) -> None:
        self._take_walk, self._watched, self.plan = take_walk, watched, plan
        self._bounds = lower, upper = bounds_of(problem)
        covariance = _first_covariance(curvature, upper - lower)
        sd = np.sqrt(np.diag(covariance))
        wide = (upper > 2.5 * point) | ((lower > 0) & (sd > 0.1 * point))
        self._logarithmic = (lower >= 0) & (point > lower) & (upper > 1) & wide
        self._shift = self._logarithmic * (lower == 0) * np.maximum(sd - point, 0.02 * sd)
        self._start, self._lower, self._upper = map(self._to_position, (point, lower, upper))
        slope = np.where(self._logarithmic, point + self._shift, 1.0)
        self._first_shape = covariance / np.outer(slope, slope)
        self._tuning_blocks = int(max(_WARM_UP * plan.steps, _SHORTEST_WARM_UP) / _TUNING_BLOCK)

    def begin(self, negative_log_likelihood: float) -> Chain:
        """A chain at the best fit, which has this −log L. Its step is 2.38² / d × the covariance."""
        size = len(self._start)
        return Chain(
            position=self._start.copy(),
            level=negative_log_likelihood - float(self._start[self._logarithmic].sum()),
            shape=self._first_shape.copy(),
            log_scale=math.log(2.38 / math.sqrt(size)),
            sums=np.zeros((size + 1, size + 1)),
            draws=np.zeros((self.plan.draws, size)),
            thinning=math.ceil(self.plan.steps / self.plan.draws),
        )

    def advance(self, chain: Chain, seed: int, stream: tuple[int, ...]) -> None:
        """One block of the warm-up or of the chain proper. A chain that had ended is judged anew."""
        length = chain.thinning * self.plan.draws
        if chain.steps == length:
            self._end_or_double(chain)
            return
        random = np.random.default_rng(
            np.random.SeedSequence(seed, spawn_key=(*stream, chain.blocks))
        )
        chain.blocks += 1
        if chain.blocks <= self._tuning_blocks:
            self._tune(chain, self._walk(chain, random, _TUNING_BLOCK))
            return
        walk = self._walk(chain, random, min(_BLOCK, length - chain.steps))
        kept = walk.path[(-chain.steps - 1) % chain.thinning :: chain.thinning]
        first = chain.steps // chain.thinning
        chain.draws[first : first + len(kept)] = self._to_point(kept)
        chain.steps += len(walk.path)
        chain.accepted += int(walk.counts[ACCEPTED])
        if chain.steps == length:
            self._end_or_double(chain)

    def _walk(self, chain: Chain, random: np.random.Generator, steps: int) -> Walk:
        size = len(chain.position)
        factor = math.exp(chain.log_scale) * np.linalg.cholesky(chain.shape)
        walk = Walk(
            moves=random.standard_normal((steps, size)) @ factor.T,
            allowances=random.standard_exponential(steps),
            logarithmic=self._logarithmic,
            shift=self._shift,
            lower=self._lower,
            upper=self._upper,
            position=chain.position,
            proposal=np.empty(size),
            point=np.empty(size),
            path=np.empty((steps, size)),
            counts=np.zeros(2, np.int64),
            levels=np.array([chain.level, 0.0]),
        )
        self._take_walk(walk)
        chain.level = float(walk.levels[HERE])
        return walk

    def _tune(self, chain: Chain, walk: Walk) -> None:
        """Move the scale towards 23% acceptance, and now and then the shape towards the draws'."""
        # With the last shape the gain falls, so that the scale suits all the places since visited.
        settling = max(chain.blocks - int(_RESHAPE_AT[-1] * self._tuning_blocks), 0)
        gain = 2.0 * min(1.0, 3 / max(settling, 1))
        chain.log_scale += gain * (walk.counts[ACCEPTED] / len(walk.path) - _ACCEPTANCE)
        visited = np.column_stack([np.ones(len(walk.path)), walk.path - self._start])
        chain.sums += visited.T @ visited
        if chain.blocks not in [int(share * self._tuning_blocks) for share in _RESHAPE_AT]:
            return
        steps, size = chain.sums[0, 0], len(chain.position)
        mean = chain.sums[0, 1:] / steps
        seen = chain.sums[1:, 1:] / steps - np.outer(mean, mean)
        # A random walk makes about 0.3 / d independent draws a step. The old shape counts as d.
        independent = 0.3 * steps / size
        share = independent / (independent + size)
        chain.shape = share * seen + (1 - share) * chain.shape
        chain.sums[:] = 0.0

    def _end_or_double(self, chain: Chain) -> None:
        """A quantity that no parameter moves has nothing to converge."""
        values = np.array([self._watched(draw) for draw in chain.draws])
        moving = [own for own in values.T if not np.ptp(own) == 0]  # noqa: SIM201, as NaN counts
        if chain.accepted and all(judge(own).passed for own in moving):
            chain.status = "converged"
        elif 2 * chain.steps > self.plan.max_steps:
            chain.status = "unconverged"
        else:
            chain.draws[: self.plan.draws // 2] = chain.draws[1::2]
            chain.status, chain.thinning = "running", 2 * chain.thinning

    def _to_position(self, point: Floats) -> Floats:
        position: Floats = point.astype(float)
        np.log(point + self._shift, out=position, where=self._logarithmic)
        return position

    def _to_point(self, positions: Floats) -> Floats:
        points = np.exp(positions, out=positions.copy(), where=self._logarithmic) - self._shift
        within: Floats = np.clip(points, *self._bounds)
        return within


def _first_covariance(curvature: Curvature, span: Floats) -> Floats:
    """The inverse Hessian, made positive definite and kept within the bounds' own spread. A held
    parameter moves alone, by about as much as raises −log L by 1."""
    hessian = np.nan_to_num(curvature.hessian, posinf=0.0, neginf=0.0)
    alone = np.maximum(np.abs(np.diag(hessian)), np.nan_to_num(curvature.gradient) ** 2)
    coupled = np.outer(curvature.free, curvature.free)
    precision = np.where(coupled, hessian, np.diag(alone)) + np.diag(12 / span**2)
    size = np.sqrt(np.abs(np.diag(precision)))
    inverse = np.linalg.inv(positive_definite(precision / np.outer(size, size)))
    covariance: Floats = (inverse + inverse.T) / 2 / np.outer(size, size)
    return covariance
