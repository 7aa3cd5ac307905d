"""[vpa]: a tuned virtual population analysis."""

import hashlib
import inspect
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_serializer, field_validator, model_validator

from gadgetboot.core.errors import InputError
from gadgetboot.study.catch_at_age import FromData, Table, file_if_text
from gadgetboot.study.section import Section
from gadgetboot.study.types import (
    Age,
    Ages,
    Count,
    Name,
    NotNegative,
    OneOrMore,
    Positive,
    Share,
    Years,
    as_list,
)


class AgeTable(Table):
    """A tidy table, one with a column for each age, or a Lowestoft file."""

    factor: Positive | None = None


class SampledCatch(FromData):
    fleet: Name | None = None  # whose landings raise a sample of numbers at age


File = Annotated[AgeTable, BeforeValidator(file_if_text)]
_Recorded = Annotated[str, Field(pattern=r" [0-9a-f]{16}$")]  # a function, as a run's record has it


class Index(Section):
    name: Name
    values: File | FromData | None = None
    ages: Ages | None = None
    years: Years | None = None
    biomass: bool = False
    timing: Share | Literal["mean"] | None = None
    weight: NotNegative = 1.0
    fleet_catch: File | None = None
    body_weights: File | None = None

    @model_validator(mode="after")
    def _weights_are_used(self) -> Self:
        if self.body_weights and not self.biomass:
            raise ValueError("body_weights belong to an index with biomass = true")
        return self


class PlusGroup(Section):
    ratio: Positive | File = 1.0
    pooled: Ages | None = None

    @model_validator(mode="after")
    def _has_one_rule(self) -> Self:
        if self.pooled and self.ratio != 1:
            raise ValueError("it takes `ratio` or `pooled`, and not both")
        return self


class Separable(Section):
    last_years: Annotated[int, Field(ge=2)]
    reference_age: Age
    last_f: Positive
    oldest_selectivity: Positive


class Multiple(Section):
    age: Age
    of: Age
    times: Positive


class LastYear(Section):
    estimate: Annotated[list[Age], BeforeValidator(as_list)] = []
    recruited_age: Age | None = None
    selectivity: OneOrMore[Positive] | None = None
    multiples: list[Multiple] = []
    mean_of_years: Count | None = None

    @model_validator(mode="after")
    def _settles_each_age_once(self) -> Self:
        if self.mean_of_years:
            if self.estimate or self.selectivity or self.multiples or self.recruited_age:
                raise ValueError("mean_of_years sets every age, and so goes with no other key")
            return self
        if not self.estimate:
            raise ValueError("it needs `estimate`, the ages whose F is a parameter")
        named = [*self.estimate, *(multiple.age for multiple in self.multiples)]
        for age in (age for age in named if named.count(age) > 1):
            raise ValueError(f"age {age} is there twice, in `estimate` and `multiples` together")
        for followed in (self.recruited_age, *(multiple.of for multiple in self.multiples)):
            if followed is not None and followed not in self.estimate:
                raise ValueError(f"other ages follow age {followed}, so it should be in `estimate`")
        return self


class Change(Section):
    last_years: Count
    sd: Positive


class Screening(Section):
    """An index is accepted if its fit alone passes every test that is set."""

    min_correlation: Annotated[float, Field(ge=-1, le=1)] | None = None
    inside_bounds: bool = False
    function: Callable[[Any], bool] | _Recorded | None = None  # a study file runs no code

    @field_serializer("function", when_used="json")
    def _by_its_source(self, function: Callable[[Any], bool] | str | None) -> str | None:
        """Enough for a run folder to notice another function."""
        if not callable(function):
            return function
        try:
            text = inspect.getsource(function)
        except (OSError, TypeError):
            code = getattr(function, "__code__", None)
            text = repr((code.co_code, code.co_consts, code.co_names) if code else function)
        name = getattr(function, "__name__", "function")
        return f"{name} {hashlib.sha256(text.encode()).hexdigest()[:16]}"

    def accepts(self, fit: Any) -> bool:
        """`fit` is a `SingleFit` of the model."""
        if isinstance(self.function, str):
            problem = "it is only the name of a function"
            raise InputError("vpa.screening.function", problem, "Give the function, from Python.")
        return (
            (self.min_correlation is None or fit.correlation >= self.min_correlation)
            and not (self.inside_bounds and fit.on_bound)
            and (self.function is None or bool(self.function(fit)))
        )


class Vpa(Section):
    species: Name
    ages: Ages | None = None
    years: Years | None = None
    catch: File | SampledCatch
    natural_mortality: OneOrMore[Positive] | File
    catch_weights: OneOrMore[NotNegative] | File | None = None
    stock_weights: OneOrMore[NotNegative] | File | None = None
    maturity: OneOrMore[Share] | File
    indices: File | None = None
    index: list[Index] = []
    last_year: LastYear
    plus_group: PlusGroup = PlusGroup()
    separable: Separable | None = None
    pope: bool = False
    residuals: Literal["arithmetic", "log"] = "arithmetic"
    catch_floor: Positive = 1.0
    selectivity_change: Change | None = None
    recruitment_change: Change | None = None
    screening: Screening = Screening()
    summary_age: Age | None = None
    spawning_time: Share = 0.0

    @field_validator(
        "natural_mortality", "catch_weights", "stock_weights", "maturity", mode="before"
    )
    @classmethod
    def _text_is_a_file(cls, value: Any) -> Any:
        return file_if_text(value)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not (self.catch_weights or self.stock_weights):
            raise ValueError("it needs catch_weights or stock_weights; one can stand for both")
        names = [index.name for index in self.index]
        for index in self.index:
            if names.count(index.name) > 1:
                raise ValueError(f"two indices are named '{index.name}'; give each its own name")
            if not (index.values or self.indices):
                raise ValueError(f"the index '{index.name}' needs `values`, or the file `indices`")
        if self.indices and not names:
            raise ValueError("each index in the file `indices` needs a [[vpa.index]] table")
        if names and self.last_year.mean_of_years:
            raise ValueError("last_year.mean_of_years leaves nothing for the indices to tune")
        return self

    @property
    def uses_warehouse(self) -> bool:
        inputs = (self.catch, *(index.values for index in self.index))
        return any(isinstance(each, FromData) for each in inputs)

    @property
    def given_as_they_are(self) -> list[str]:
        """The inputs that do not come from the warehouse, in words."""
        indices = [index.name for index in self.index if not isinstance(index.values, FromData)]
        catch = ["the catch at age"] * (not isinstance(self.catch, FromData))
        return [*catch, *indices, "natural mortality", "weights at age", "maturity"]
