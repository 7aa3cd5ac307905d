"""A stretch of a Metropolis chain, as the sampler hands it to a model."""

from typing import NamedTuple, Protocol, runtime_checkable

from gadgetboot.core.arrays import Flags, Floats, Integers

STEP, ACCEPTED = 0, 1
HERE, JACOBIAN = 0, 1


class Walk(NamedTuple):
    """The chain moves in the coordinates z = ln(x + shift) where `logarithmic`, and else z = x."""

    moves: Floats  # (step, parameter): the proposed changes of z
    allowances: Floats  # (step,): the rise in −log density that each step accepts, −ln(uniform)
    logarithmic: Flags  # (parameter,), as are the next six
    shift: Floats
    lower: Floats  # of z
    upper: Floats
    position: Floats  # z, where the chain is
    proposal: Floats  # z, where it may go
    point: Floats  # x at the proposal
    path: Floats  # (step, parameter): z after each step
    counts: Integers  # the next STEP, and those ACCEPTED
    levels: Floats  # the −log density HERE, and the log JACOBIAN at the proposal


@runtime_checkable
class Walking(Protocol):
    """A Problem so cheap that it runs the chain's loop in its own compiled code."""

    def take_walk(self, weights: Floats, walk: Walk) -> None: ...
