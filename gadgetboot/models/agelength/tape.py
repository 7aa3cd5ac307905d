"""From parameters to the tables that the processes read, and from their adjoints back.

Selection curves, growth chances and the like depend on the parameters but not on the fish. They
are written as formulas, and recorded here once as a list of elementary operations. One kernel
runs the list, and one runs it backwards, so a new curve needs no adjoint of its own.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.formula import Expression, Formula, Operation, Switch
from gadgetboot.models.accelerate import aligned_zeros, kernel

ZERO = 1e-20  # Gadget2 takes anything smaller for zero

OPERATORS = (
    *("*", "+", "-", "/", "clip", "exp", "logistic", "power", "if", "log", "sqrt", "abs"),
    *("sin", "cos", "<", "="),
)
TIMES, PLUS, MINUS, DIVIDE, CLIP, EXP, LOGISTIC, POWER, IF, LOG, SQRT, ABS = range(12)
SIN, COS, LESS, EQUAL = range(12, 16)

Slots = NDArray[np.uint32]  # unsigned, so that indexing with them needs no test for negatives


class Table(NamedTuple):
    """Values that follow the parameters, and the derivative of the objective by each."""

    value: Floats
    adjoint: Floats


class Link(NamedTuple):
    """The cells of a flattened table that depend on a parameter, and their slots on the tape."""

    cells: Slots
    slots: Slots
    value: Floats
    adjoint: Floats


class Tape(NamedTuple):
    """The results of the operations fill the last slots, in order."""

    runs: Integers  # (run, 3): an operator, the first of its operations and their end
    arguments: Slots  # (3, operation)
    values: Floats  # (slot,), beginning with the parameters
    adjoints: Floats  # (slot,)
    links: tuple[Link, ...]


class Recorder:
    """Builds a tape. Equal operations are recorded once, and those on constants not at all."""

    def __init__(self, parameters: Sequence[str]) -> None:
        self._switches = {name: slot for slot, name in enumerate(parameters)}
        self._values = [0.0] * len(parameters)
        self._varies = [True] * len(parameters)
        self._known: dict[object, int] = {}
        self._seen: dict[int, tuple[int, Expression]] = {}  # holds each, so its id stays its own
        self._operations: list[tuple[int, ...]] = []
        self._links: list[Link] = []

    def table(self, formulas: NDArray[np.object_]) -> Table:
        """A table in the shape of `formulas` that the tape keeps up to date."""
        table = Table(aligned_zeros(*formulas.shape), aligned_zeros(*formulas.shape))
        slots = np.array(
            [self._slot(formula) for formula in formulas.ravel().tolist()], dtype=np.uint32
        )
        table.value.ravel()[:] = np.array(self._values)[slots]
        cells = np.flatnonzero(np.array(self._varies)[slots]).astype(np.uint32)
        self._links.append(Link(cells, slots[cells], table.value.ravel(), table.adjoint.ravel()))
        return table

    def finish(self) -> Tape:
        """Operations that do not wait for one another are grouped by operator, into runs."""
        depth = [0] * len(self._values)
        for _, *arguments, result in self._operations:
            depth[result] = 1 + max(depth[slot] for slot in arguments)
        ordered = sorted(self._operations, key=lambda row: (depth[row[4]], row[0]))
        operations = integers(ordered, 5)
        old_slots = np.concatenate([np.flatnonzero(np.equal(depth, 0)), operations[:, 4]])
        new_slot = np.argsort(old_slots).astype(np.uint32)
        kinds = (
            np.array(depth, dtype=np.int64)[operations[:, 4]] * len(OPERATORS) + operations[:, 0]
        )
        firsts = np.flatnonzero(np.diff(kinds, prepend=-1))
        ends = np.append(firsts[1:], len(operations))[: len(firsts)]
        values = np.array(self._values)[old_slots]
        return Tape(
            runs=np.column_stack([operations[firsts, 0], firsts, ends]).astype(np.int64, order="C"),
            arguments=np.ascontiguousarray(new_slot[operations[:, 1:4].T]),
            values=values,
            adjoints=np.zeros_like(values),
            links=tuple(link._replace(slots=new_slot[link.slots]) for link in self._links),
        )

    def _slot(self, formula: Formula) -> int:
        if isinstance(formula, Switch):
            return self._switches[formula.name]
        if not isinstance(formula, Expression):
            return self._constant(float(formula))
        if id(formula) not in self._seen:
            assert isinstance(formula, Operation)
            operator = OPERATORS.index(formula.operator)
            slot, *others = (self._slot(argument) for argument in formula.arguments)
            if operator <= DIVIDE:
                for other in others:
                    slot = self._operate(operator, slot, other)
            else:
                slot = self._operate(operator, slot, *others)
            self._seen[id(formula)] = slot, formula
        return self._seen[id(formula)][0]

    def _constant(self, value: float) -> int:
        if value not in self._known:
            self._known[value] = self._new_slot(value, varies=False)
        return self._known[value]

    def _operate(self, operator: int, *arguments: int) -> int:
        first, second, third = (*arguments, arguments[0], arguments[0])[:3]
        zero, one = self._constant(0.0), self._constant(1.0)
        if not any(self._varies[slot] for slot in arguments):
            with np.errstate(all="ignore"):
                values = [np.float64(self._values[slot]) for slot in (first, second, third)]
                return self._constant(float(_apply(operator, *values)))
        if operator == IF and not self._varies[first]:
            return second if abs(self._values[first]) >= ZERO else third
        if operator == TIMES and zero in arguments:
            return zero
        if (operator, second) in (
            (TIMES, one),
            (DIVIDE, one),
            (POWER, one),
            (PLUS, zero),
            (MINUS, zero),
        ):
            return first
        if (operator, first) in ((TIMES, one), (PLUS, zero)):
            return second
        key = (operator, first, second, third)
        if key not in self._known:
            self._known[key] = self._new_slot(0.0, varies=True)
            self._operations.append((*key, self._known[key]))
        return self._known[key]

    def _new_slot(self, value: float, varies: bool) -> int:
        self._values.append(value)
        self._varies.append(varies)
        return len(self._values) - 1


def blank(*shape: int) -> NDArray[np.object_]:
    """An array of formulas, all 0, to fill and hand to `Recorder.table`."""
    return np.full(shape, 0.0, dtype=object)


def integers(rows: Sequence[Sequence[int]], columns: int) -> Integers:
    """Rows of whole numbers as a 2-D array, even when there are none."""
    return np.array(rows, dtype=np.int64).reshape(-1, columns)


def _apply(operator: int, x: float, y: float, z: float) -> float:
    if operator == TIMES:
        return x * y
    if operator == PLUS:
        return x + y
    if operator == MINUS:
        return x - y
    if operator == DIVIDE:
        return 0.0 if abs(y) < ZERO else x / y
    if operator == CLIP:
        return y if x < y else z if x > z else x
    if operator == EXP:
        return float(np.exp(x))
    if operator == LOGISTIC:
        return 1.0 / (1.0 + float(np.exp(-x)))
    if operator == POWER:
        return float(np.power(x, y))
    if operator == IF:
        return z if abs(x) < ZERO else y
    if operator == LOG:
        return float(np.log(x))
    if operator == SQRT:
        return float(np.sqrt(x))
    if operator == ABS:
        return abs(x)
    if operator == SIN:
        return float(np.sin(x))
    if operator == COS:
        return float(np.cos(x))
    if operator == LESS:
        return 1.0 if x < y else 0.0
    return 1.0 if abs(x - y) < ZERO else 0.0


_apply_compiled = kernel(_apply)


@kernel
def _slopes(operator: int, x: float, y: float, z: float, result: float) -> tuple[float, ...]:
    """The derivatives of an operation's result by its three arguments."""
    if operator == TIMES:
        return y, x, 0.0
    if operator == PLUS:
        return 1.0, 1.0, 0.0
    if operator == MINUS:
        return 1.0, -1.0, 0.0
    if operator == DIVIDE and abs(y) >= ZERO:
        return 1.0 / y, -result / y, 0.0
    if operator == CLIP:
        return (0.0, 1.0, 0.0) if x < y else (0.0, 0.0, 1.0) if x > z else (1.0, 0.0, 0.0)
    if operator == EXP:
        return result, 0.0, 0.0
    if operator == LOGISTIC:
        return result * (1.0 - result), 0.0, 0.0
    if operator == POWER and x != 0.0:
        return y * result / x, result * math.log(abs(x)), 0.0
    if operator == POWER and y == 1.0:
        return 1.0, 0.0, 0.0
    if operator == IF:
        return (0.0, 0.0, 1.0) if abs(x) < ZERO else (0.0, 1.0, 0.0)
    if operator == LOG:
        return 1.0 / x, 0.0, 0.0
    if operator == SQRT and x > 0.0:
        return 0.5 / result, 0.0, 0.0
    if operator == ABS:
        return math.copysign(1.0, x), 0.0, 0.0
    if operator == SIN:
        return math.cos(x), 0.0, 0.0
    if operator == COS:
        return -math.sin(x), 0.0, 0.0
    return 0.0, 0.0, 0.0


@kernel
def fill_tables(tape: Tape) -> None:
    """Run the operations on the parameters at the head of the tape, and update every table."""
    values = tape.values
    for run in range(len(tape.runs)):
        operator, first, end = tape.runs[run]
        x, y, z = tape.arguments[0][first:], tape.arguments[1][first:], tape.arguments[2][first:]
        results = values[len(values) - tape.arguments.shape[1] + first :]
        if operator == TIMES:  # with PLUS, most of the tape
            for i in range(end - first):
                results[i] = values[x[i]] * values[y[i]]
        elif operator == PLUS:
            for i in range(end - first):
                results[i] = values[x[i]] + values[y[i]]
        else:
            for i in range(end - first):
                results[i] = _apply_compiled(operator, values[x[i]], values[y[i]], values[z[i]])
    for link in tape.links:
        for i in range(len(link.cells)):
            link.value[link.cells[i]] = values[link.slots[i]]


@kernel
def clear_adjoints(tape: Tape) -> None:
    for link in tape.links:
        for i in range(len(link.adjoint)):
            link.adjoint[i] = 0.0
    for i in range(len(tape.adjoints)):
        tape.adjoints[i] = 0.0


@kernel
def fill_tables_adjoint(tape: Tape) -> None:
    """Carry the tables' adjoints back to the parameters at the head of `tape.adjoints`."""
    values, adjoints = tape.values, tape.adjoints
    for link in tape.links:
        for i in range(len(link.cells)):
            adjoints[link.slots[i]] += link.adjoint[link.cells[i]]
    for run in range(len(tape.runs) - 1, -1, -1):
        operator, first, end = tape.runs[run]
        x, y, z = tape.arguments[0][first:], tape.arguments[1][first:], tape.arguments[2][first:]
        start = len(values) - tape.arguments.shape[1] + first
        results, by_results = values[start:], adjoints[start:]
        for i in range(end - first):
            adjoint = by_results[i]
            if adjoint != 0.0:
                by_x, by_y, by_z = _slopes(
                    operator, values[x[i]], values[y[i]], values[z[i]], results[i]
                )
                adjoints[x[i]] += adjoint * by_x
                if by_y != 0.0:
                    adjoints[y[i]] += adjoint * by_y
                if by_z != 0.0:
                    adjoints[z[i]] += adjoint * by_z
