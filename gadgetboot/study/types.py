"""Kinds of value that several tables share."""

from itertools import pairwise
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field

Item = TypeVar("Item")


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _in_order(pair: tuple[int, int]) -> tuple[int, int]:
    if pair[0] > pair[1]:
        raise ValueError("it should be [first, last]")
    return pair


def _rising(limits: tuple[float, ...]) -> tuple[float, ...]:
    if any(lower >= upper for lower, upper in pairwise(limits)):
        raise ValueError("its limits should rise")
    return limits


Name = Annotated[str, Field(min_length=1)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1)]
Age = Annotated[int, Field(ge=0, le=200)]
Month = Annotated[int, Field(ge=1, le=12)]
Year = Annotated[int, Field(ge=1, le=3000)]
OneOrMore = Annotated[list[Item], BeforeValidator(as_list), Field(min_length=1)]
Years = Annotated[tuple[Year, Year], AfterValidator(_in_order)]
Ages = Annotated[tuple[Age, Age], AfterValidator(_in_order)]
Lengths = Annotated[tuple[NotNegative, NotNegative], AfterValidator(_rising)]
Limits = Annotated[tuple[NotNegative, ...], Field(min_length=2), AfterValidator(_rising)]
