"""[[data]]: the data sets to extract."""

from typing import Any, Literal, Self

from pydantic import model_validator

from gadgetboot.study.model import Selection
from gadgetboot.study.section import Section
from gadgetboot.study.types import (
    Ages,
    Lengths,
    Limits,
    Month,
    Name,
    NotNegative,
    OneOrMore,
    Positive,
    Years,
)

Kind = Literal[
    "lengths",
    "age_lengths",
    "age_given_length",
    "maturity",
    "index",
    "catch_at_age",
    "numbers_at_age",
    "mean_length",
    "mean_weight",
    "index_at_age",
    "stomachs",
    "recaptures",
]
_INDICES = {"index", "index_at_age"}
_BINNED = {"lengths", "age_lengths", "age_given_length", "maturity"}
_MEANS = {"mean_length", "mean_weight"}
_FROM_KEYS = {"numbers_at_age", "index_at_age", *_MEANS}
_COMPOSITIONS = {*_BINNED, "numbers_at_age", "catch_at_age"}
_SAMPLED = {*_BINNED, *_FROM_KEYS, "index", "stomachs"}
_KINDS_OF_KEY = {
    "ages": {"maturity", "age_lengths", "age_given_length", "catch_at_age", *_FROM_KEYS},
    "plus_group": {"maturity", "age_lengths", "age_given_length", "catch_at_age", *_FROM_KEYS},
    "lengths": {*_BINNED, "numbers_at_age"},
    "length_plus_group": {*_BINNED, "numbers_at_age", "index", "stomachs", "recaptures"},
    "bin_width": _BINNED | _FROM_KEYS,
    "slices": {"index", "stomachs", "recaptures"},
    "slope": _INDICES,
    "intercept": _INDICES,
    "logarithmic": _INDICES,
    "biomass": _INDICES,
    "area_weighted": {"index", "lengths", *_FROM_KEYS},
    "through_key": _MEANS,
    "spread": _MEANS,
    "unaged_lengths": _FROM_KEYS,
    "score": _COMPOSITIONS,
    "capped": _COMPOSITIONS | _MEANS,
    "prey": {"stomachs"},
    "annual": {*_BINNED, "numbers_at_age"},
    "month": _SAMPLED,
    "sampling_type": _SAMPLED,
    "vessel_class": {*_SAMPLED, "catch_at_age"},
}


class Prey(Section):
    """One category of stomach contents: a stock, other food, or a species where there is no model."""

    name: Name
    lengths: Lengths | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_a_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @property
    def label(self) -> str:
        return self.name + ("" if self.lengths is None else f".len{self.lengths[0]:g}")


class Data(Selection):
    """One data set. Its fleet lends it a selection of samples and a nominal month."""

    name: Name
    kind: Kind
    fleet: Name | None = None
    species: Name | None = None
    month: Month | None = None
    years: Years | None = None
    annual: bool = False
    ages: Ages | None = None
    plus_group: bool = True
    lengths: Lengths | None = None
    length_plus_group: bool = False
    bin_width: Positive | None = None
    slices: Limits | None = None
    slope: OneOrMore[Literal["estimated"] | Positive] = [1.0]
    intercept: float | None = None
    logarithmic: bool = True
    biomass: bool = False
    area_weighted: bool = False
    through_key: bool = False
    unaged_lengths: Literal["drop", "nearest", "pooled"] = "nearest"
    prey: list[Prey] = []
    score: Literal["sumofsquares", "multinomial", "pearson"] = "sumofsquares"
    spread: Literal["given", "none", "modelled"] = "given"
    capped: bool = False
    weight: NotNegative | None = None
    gadget_file: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _name_after_fleet_and_kind(cls, table: Any) -> Any:
        if isinstance(table, dict) and "name" not in table:
            return {"name": default_name(table), **table}
        return table

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        for key, kinds in _KINDS_OF_KEY.items():
            if key in self.model_fields_set and self.kind not in kinds:
                raise ValueError(f"the key '{key}' does not apply to the kind '{self.kind}'")
        for key in ("area_weighted", "unaged_lengths", "bin_width"):
            if key in self.model_fields_set and self.kind in _MEANS and not self.through_key:
                raise ValueError(f"the key '{key}' applies to a mean only with through_key")

        series = self.ages[1] - self.ages[0] + 1 if self.ages else 1
        series = len(self.slices) - 1 if self.slices else series
        if len(self.slope) not in (1, series):
            raise ValueError(f"slope should have one value, or one for each of its {series} series")
        categories = len({prey.label for prey in self.prey})
        if self.kind == "stomachs" and categories < max(len(self.prey), 2):
            raise ValueError("stomachs need two or more different categories of `prey`")
        for kind, choice in (("mean_weight", "modelled"), ("maturity", "pearson")):
            if self.kind == kind and choice in (self.spread, self.score):
                raise ValueError(f"'{choice}' does not apply to the kind '{kind}'")
        return self

    @property
    def is_index(self) -> bool:
        return self.kind in _INDICES

    @property
    def is_sliced(self) -> bool:
        """Whether its length groups are `slices`, and not bins of one width."""
        return self.kind in _KINDS_OF_KEY["slices"]


def default_name(table: dict[str, Any]) -> str:
    """`fleet.species.kind`, from those of the three that are given."""
    return ".".join(str(table[key]) for key in ("fleet", "species", "kind") if key in table)
