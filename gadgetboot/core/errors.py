"""The error and the warning that users see."""

import difflib
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(Exception):
    """A mistake in what the user gave: where it is, what is wrong, and what to do about it."""

    def __init__(self, place: object, problem: str, remedy: str) -> None:
        super().__init__(str(place), problem, remedy)
        self.place = str(place)
        self.problem = problem
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.place}: {self.problem.rstrip('.')}. {self.remedy}"


class GadgetbootWarning(UserWarning):
    """Something that the user should know, though the work goes on."""


_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


def warn(message: str) -> None:
    """Tell the user. The command line prints these without Python's file and line."""
    held = _held.get()
    if held is None:
        warnings.warn(message, GadgetbootWarning, stacklevel=3)
    elif message not in held:
        held.append(message)


@contextmanager
def holding_warnings() -> Iterator[list[str]]:
    """Collect warnings in a list, each once, and do not show them."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


@contextmanager
def writing(place: object, remedy: str = "Give another --out.") -> Iterator[None]:
    """Turn the system's refusal to write into an InputError."""
    try:
        yield
    except OSError as error:
        raise InputError(place, f"cannot be written ({error.strerror or error})", remedy) from None


def listed(names: Sequence[str], most: int = 8) -> str:
    """Names for a message, which a long list would drown."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for a name that is not among the known ones."""
    choices = sorted(known)
    close = difflib.get_close_matches(word, choices, n=1)
    if close:
        return f"Did you mean '{close[0]}'?"
    return f"Use one of: {listed(choices, 40)}." if choices else "Remove it."
