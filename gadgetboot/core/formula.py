"""Arithmetic on parameters, written as Python and kept as data.

A formula is a number, a switch (Gadget2's word for a parameter) or an operation on formulas.
Operators have the names that Gadget2's files give them.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass


class Expression:
    """A formula that is not a plain number."""

    __slots__ = ()

    def __add__(self, other: Formula) -> Formula:
        return Operation("+", (self, other))

    def __radd__(self, other: float) -> Formula:
        return Operation("+", (other, self))

    def __sub__(self, other: Formula) -> Formula:
        return Operation("-", (self, other))

    def __rsub__(self, other: float) -> Formula:
        return Operation("-", (other, self))

    def __mul__(self, other: Formula) -> Formula:
        return Operation("*", (self, other))

    def __rmul__(self, other: float) -> Formula:
        return Operation("*", (other, self))

    def __truediv__(self, other: Formula) -> Formula:
        return Operation("/", (self, other))

    def __rtruediv__(self, other: float) -> Formula:
        return Operation("/", (other, self))

    def __neg__(self) -> Formula:
        return Operation("-", (0.0, self))


@dataclass(frozen=True, slots=True)
class Switch(Expression):
    name: str


@dataclass(frozen=True, slots=True)
class Operation(Expression):
    """`+`, `-`, `*` and `/` take two or more arguments, and work from left to right."""

    operator: str
    arguments: tuple[Formula, ...]


Formula = float | Expression


def exp(x: Formula) -> Formula:
    return Operation("exp", (x,))


def log(x: Formula) -> Formula:
    return Operation("log", (x,))


def sqrt(x: Formula) -> Formula:
    return Operation("sqrt", (x,))


def absolute(x: Formula) -> Formula:
    return Operation("abs", (x,))


def power(base: Formula, exponent: Formula) -> Formula:
    return Operation("power", (base, exponent))


def logistic(x: Formula) -> Formula:
    """1 / (1 + exp(−x)), without overflow."""
    return Operation("logistic", (x,))


def clip(x: Formula, lowest: Formula, highest: Formula) -> Formula:
    return Operation("clip", (x, lowest, highest))


def less(left: Formula, right: Formula) -> Formula:
    """1 if left < right, else 0."""
    return Operation("<", (left, right))


def where(condition: Formula, then: Formula, otherwise: Formula) -> Formula:
    return Operation("if", (condition, then, otherwise))


def quotient(numerator: Formula, denominator: Formula) -> Formula:
    """A quotient that is 0 when the denominator is, for plain numbers too."""
    return Operation("/", (numerator, denominator))


def total(terms: Iterable[Formula]) -> Formula:
    listed = tuple(terms)
    return Operation("+", listed) if len(listed) > 1 else listed[0] if listed else 0.0
