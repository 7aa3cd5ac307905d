"""[catch_at_age]: the catch-at-age model, its data, and a truth to simulate from."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from gadgetboot.study.section import Section
from gadgetboot.study.sources import Encoding
from gadgetboot.study.types import Ages, Name, NotNegative, Positive, Share, Years


def file_if_text(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


class Table(Section):
    """A tidy table. A path alone stands for `{ file = PATH }`."""

    file: Name
    column: Name | None = None  # of the values, if it has another name
    decimal: Literal[".", ","] | None = None
    encoding: Encoding | None = None


class FromData(Section):
    data: Name


class FromFleet(Section):
    fleet: Name


File = Annotated[Table, BeforeValidator(file_if_text)]


class Truth(Section):
    parameters: dict[str, float]
    harvest_rates: File
    recruits: File | None = None
    initial_numbers: File | None = None
    random_scenarios: Annotated[int, Field(ge=0)] = 0
    index_sd: NotNegative = 0.2
    fleet_sample_size: Annotated[int, Field(ge=1)] = 50
    survey_sample_size: Annotated[int, Field(ge=1)] = 50

    @model_validator(mode="after")
    def _has_a_scenario(self) -> Self:
        if not (self.recruits or self.random_scenarios):
            raise ValueError("it needs `recruits` or `random_scenarios`")
        return self


class CatchAtAge(Section):
    species: Name
    ages: Ages
    years: Years | None = None
    weights: list[NotNegative] | File
    maturity: list[Share] | File
    landings: File | FromFleet
    index: File | FromData | None = None
    fleet_ages: File | FromData | None = None
    survey_ages: File | FromData | None = None
    age_likelihood: Literal["robust", "multinomial"] = "robust"
    index_sd: Positive = 0.2
    fleet_sample_size: Positive = 50.0
    survey_sample_size: Positive = 50.0
    recruitment_sd: Positive = 0.6
    initial_sd: Positive | None = None
    truth: Truth | None = None

    @field_validator("ages")
    @classmethod
    def _start_at_one(cls, ages: tuple[int, int]) -> tuple[int, int]:
        if ages[0] != 1 or ages[1] < 3:
            raise ValueError("it should be [1, plus group], with a plus group of 3 or more")
        return ages

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        for key in ("weights", "maturity"):
            values = getattr(self, key)
            if isinstance(values, list) and len(values) != self.ages[1]:
                raise ValueError(f"{key} should have a value for each of the {self.ages[1]} ages")
        if not (self.index or self.fleet_ages or self.survey_ages):
            raise ValueError("it needs one of index, fleet_ages and survey_ages")
        return self

    @property
    def uses_warehouse(self) -> bool:
        inputs = (self.landings, self.index, self.fleet_ages, self.survey_ages)
        return any(isinstance(each, FromData | FromFleet) for each in inputs)
