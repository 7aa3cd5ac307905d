"""From parameters to the tables that the processes read, and from their adjoints back.

Selection curves, growth chances and the like depend on the parameters but not on the fish. They
are written as formulas, and recorded here once as a list of elementary operations. One kernel
runs the list, and one runs it backwards, so a new curve needs no adjoint of its own.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.formula import Formula, Operation, Switch
from gadgetboot.models.accelerate import aligned_zeros, kernel

ZERO = 1e-20  # Gadget2 takes anything smaller for zero

OPERATORS = (
    *("*", "+", "-", "/", "clip", "exp", "logistic", "power", "if", "log", "sqrt", "abs"),
    *("sin", "cos", "<", "="),
)
TIMES, PLUS, MINUS, DIVIDE, CLIP, EXP, LOGISTIC, POWER, IF, LOG, SQRT, ABS = range(12)
SIN, COS, LESS, EQUAL = range(12, 16)
_CODES = {name: code for code, name in enumerate(OPERATORS)}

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
        # By slot: 0 for a constant, 1 for a parameter, and 1 more than its deepest argument for a result.
        self._depths = [1] * len(parameters)
        self._known: dict[object, int] = {}
        self._seen: dict[int, int] = {}
        self._kept: list[object] = []  # the formulas seen, so that each id stays its own
        self._operations: list[int] = []  # five for each: operator, three arguments and result
        self._links: list[Link] = []
        self._zero, self._one = self._constant(0.0), self._constant(1.0)

    def table(self, formulas: NDArray[np.object_]) -> Table:
        """A table in the shape of `formulas` that the tape keeps up to date."""
        table = Table(aligned_zeros(*formulas.shape), aligned_zeros(*formulas.shape))
        filled = np.flatnonzero(formulas)
        self._kept.append(own := formulas.ravel()[filled].tolist())
        with np.errstate(all="ignore"):
            slots = list(map(self._slot, own))
        table.value.ravel()[filled] = [self._values[slot] for slot in slots]
        varies = np.array([self._depths[slot] for slot in slots], dtype=bool)
        cells, sources = (np.array(each, dtype=np.uint32)[varies] for each in (filled, slots))
        self._links.append(Link(cells, sources, table.value.ravel(), table.adjoint.ravel()))
        return table

    def finish(self) -> Tape:
        """Operations that do not wait for one another are grouped by operator, into runs."""
        depths = np.array(self._depths)
        operations = np.array(self._operations, dtype=np.int64).reshape(-1, 5)
        kinds = depths[operations[:, 4]] * len(OPERATORS) + operations[:, 0]
        order = np.argsort(kinds, kind="stable")
        operations, kinds = operations[order], kinds[order]
        old_slots = np.concatenate([np.flatnonzero(depths <= 1), operations[:, 4]])
        new_slot = np.argsort(old_slots).astype(np.uint32)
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
        if not isinstance(formula, Operation):
            if isinstance(formula, Switch):
                return self._switches[formula.name]
            return self._known.get(formula) or self._constant(float(cast(float, formula)))
        slot = self._seen.get(id(formula))
        if slot is None:
            operator = _CODES[formula.operator]
            slot, *others = map(self._slot, formula.arguments)
            if operator <= DIVIDE:
                for other in others:
                    slot = self._operate(operator, slot, other, slot)
            else:
                slot = self._operate(operator, slot, *(*others, slot, slot)[:2])
            self._seen[id(formula)] = slot
        return slot

    def _constant(self, value: float) -> int:
        if value not in self._known:
            self._known[value] = self._new_slot(value, depth=0)
        return self._known[value]

    def _operate(self, operator: int, first: int, second: int, third: int) -> int:
        """Arguments that the operator does not take repeat the first."""
        depths, values, zero, one = self._depths, self._values, self._zero, self._one
        deepest = max(depths[first], depths[second], depths[third])
        if not deepest:
            result = _apply(operator, values[first], values[second], values[third])
            return self._constant(float(result))
        if operator == IF and not depths[first]:
            return second if abs(values[first]) >= ZERO else third
        if operator == TIMES and zero in (first, second):
            return zero
        if (second == one and operator in (TIMES, DIVIDE, POWER)) or (
            second == zero and operator in (PLUS, MINUS)
        ):
            return first
        if (first == one and operator == TIMES) or (first == zero and operator == PLUS):
            return second
        key = (operator, first, second, third)
        slot = self._known.get(key)
        if slot is None:
            slot = self._known[key] = self._new_slot(0.0, deepest + 1)
            self._operations += (*key, slot)
        return slot

    def _new_slot(self, value: float, depth: int) -> int:
        self._values.append(value)
        self._depths.append(depth)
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
