"""[[data]]: the data sets to extract."""

from typing import Any, Literal, Self

from pydantic import model_validator

from gadgetboot.study.model import Selection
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
]
_BINNED = {"lengths", "age_lengths", "age_given_length", "maturity"}
_FROM_KEYS = {"numbers_at_age", "mean_length", "mean_weight"}
_SAMPLED = {*_BINNED, *_FROM_KEYS, "index"}
_KINDS_OF_KEY = {
    "ages": {"age_lengths", "age_given_length", "catch_at_age", *_FROM_KEYS},
    "plus_group": {"age_lengths", "age_given_length", "catch_at_age", *_FROM_KEYS},
    "lengths": _BINNED | {"numbers_at_age"},
    "bin_width": _BINNED | _FROM_KEYS,
    "slices": {"index"},
    "slope": {"index"},
    "biomass": {"index"},
    "area_weighted": {"index", "lengths", *_FROM_KEYS},
    "through_key": {"mean_length", "mean_weight"},
    "unaged_lengths": _FROM_KEYS,
    "annual": _BINNED | {"numbers_at_age"},
    "month": _SAMPLED,
    "sampling_type": _SAMPLED,
}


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
    bin_width: Positive | None = None
    slices: Limits | None = None
    slope: OneOrMore[Literal["estimated"] | Positive] = [1.0]
    biomass: bool = False
    area_weighted: bool = False
    through_key: bool = False
    unaged_lengths: Literal["drop", "nearest", "pooled"] = "nearest"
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
        slices = len(self.slices) - 1 if self.slices else 1
        if len(self.slope) not in (1, slices):
            raise ValueError(f"slope should have one value, or one for each of {slices} slices")
        return self


def default_name(table: dict[str, Any]) -> str:
    """`fleet.species.kind`, from those of the three that are given."""
    return ".".join(str(table[key]) for key in ("fleet", "species", "kind") if key in table)
