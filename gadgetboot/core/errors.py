"""The error and the warning that users see."""

import difflib
import warnings
from collections.abc import Iterable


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


def warn(message: str) -> None:
    """Tell the user. The command line prints these without Python's file and line."""
    warnings.warn(message, GadgetbootWarning, stacklevel=3)


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for a name that is not among the known ones."""
    choices = sorted(known)
    close = difflib.get_close_matches(word, choices, n=1)
    if close:
        return f"Did you mean '{close[0]}'?"
    return f"Use one of: {', '.join(choices)}." if choices else "Remove it."
