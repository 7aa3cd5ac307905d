"""[[stock]], [[fleet]] and [parameters]: the population model."""

from typing import Any, Literal, Self

from pydantic import model_validator

from gadgetboot.study.section import Section
from gadgetboot.study.types import (
    Age,
    Ages,
    Lengths,
    Month,
    Name,
    NotNegative,
    OneOrMore,
    Positive,
)


class Selection(Section):
    """Which samples to take. A key that is left out admits all."""

    sampling_type: OneOrMore[Name] | None = None
    gear: OneOrMore[Name] | None = None
    vessel_class: OneOrMore[Name] | None = None
    source: OneOrMore[Name] | None = None

    def filters(self) -> dict[str, list[str]]:
        values = {key: getattr(self, key) for key in Selection.model_fields}
        return {key: value for key, value in values.items() if value}


SuitabilityFunction = Literal[
    "constant",
    "straightline",
    "exponentiall50",
    "exponential",
    "richards",
    "gamma",
    "andersen",
    "andersenfleet",
]
LengthFunction = Literal["constant", "straightline", "exponential"]


class Migration(Section):
    """A share of the fish moves as the step that holds the month starts."""

    month: Month
    origin: Name
    destination: Name


class Spawning(Section):
    """Recruits follow from the spawners, and are not estimated year by year."""

    recruitment: Literal["simplessb", "ricker", "bevertonholt"]
    proportion: LengthFunction = "constant"
    mortality: LengthFunction = "constant"
    weight_loss: LengthFunction = "constant"


class Stock(Section):
    name: Name
    species: Name | None = None
    ages: Ages
    lengths: Lengths
    natural_mortality: OneOrMore[NotNegative] = [0.2]
    mean_lengths: Literal["growth", "data"] = "growth"
    largest_jump: Positive | None = None
    recruitment_month: Month | None = None
    recruitment_areas: OneOrMore[Name] | None = None
    maturation: Literal["continuous", "newconstant", "fixedlength"] = "continuous"
    maturation_month: Month | None = None
    oldest_immature_age: Age | None = None
    migration: list[Migration] = []
    spawning: Spawning | None = None
    eats: dict[Name, SuitabilityFunction] = {}

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.ages[0] == 0 and self.recruitment_month is None:
            raise ValueError("a stock that starts at age 0 needs a recruitment_month")
        if self.ages[0] == self.ages[1]:
            raise ValueError("it needs at least two ages")
        if len(self.natural_mortality) > self.ages[1] - self.ages[0] + 1:
            raise ValueError("natural_mortality has more values than there are ages")
        if (self.maturation == "continuous") != (self.maturation_month is None):
            raise ValueError("maturation_month goes with a maturation that is not continuous")
        oldest = self.oldest_immature_age
        if oldest is not None and not self.ages[0] < oldest < self.ages[1]:
            raise ValueError("oldest_immature_age should lie between the first and last ages")
        return self

    @property
    def species_name(self) -> str:
        return self.species or self.name


class OtherFood(Section):
    """Prey that is not modelled. Without `species`, it is all that no other entry or stock is."""

    name: Name
    species: OneOrMore[Name] | None = None
    tonnes: Positive  # in each area
    lengths: Lengths = (0.0, 10.0)


class Landings(Section):
    """Which landings a fleet takes, where its own `gear` and `vessel_class` do not say."""

    gear: OneOrMore[Name] | None = None
    vessel_class: OneOrMore[Name] | None = None
    source: OneOrMore[Name] | None = None
    area_shares: dict[Name, NotNegative] | None = None


class Fleet(Selection):
    """A fishery, or, with a nominal month, a survey."""

    name: Name
    species: OneOrMore[Name] | None = None
    month: Month | None = None
    landings: Landings | None = None
    type: Literal["total", "number", "linear"] = "total"
    selection: SuitabilityFunction = "exponentiall50"

    @model_validator(mode="after")
    def _surveys_land_nothing(self) -> Self:
        if self.month and (self.landings or self.type != "total"):
            raise ValueError("a fleet with a month is a survey, which has no landings and no type")
        return self


class Estimated(Section):
    """A parameter to estimate. What is left out comes from the data."""

    start: float | None = None
    lower: float | None = None
    upper: float | None = None


def flatten_names(table: Any, prefix: str = "") -> Any:
    """TOML reads `cod.k = 0.1` as nested tables. Make it the one name `cod.k` again."""
    if not isinstance(table, dict):
        return table
    flat = {}
    for key, value in table.items():
        if isinstance(value, dict) and value and not set(value) & set(Estimated.model_fields):
            flat.update(flatten_names(value, f"{prefix}{key}."))
        else:
            flat[f"{prefix}{key}"] = value
    return flat
