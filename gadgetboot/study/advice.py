"""[project]: reference points and forecasts."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from gadgetboot.study.section import Section
from gadgetboot.study.types import (
    Name,
    NotNegative,
    OneOrMore,
    Positive,
    Share,
    Year,
    Years,
    as_list,
)

_NAMED = ("status_quo", "landings", "F0.1", "Fmax", "midpoint")
_SPR = re.compile(r"F(\d+(?:\.\d+)?)%")


class Rule(Section):
    """How hard a year is fished. `multiplier` scales a `reference`, by default the status quo."""

    reference: str | None = None
    multiplier: NotNegative | None = None
    f: NotNegative | None = None
    quota: NotNegative | None = None  # tonnes
    harvest_rate: Share | None = None
    trigger: Positive | None = None  # tonnes of spawners, below which the rule falls in proportion

    @field_validator("reference")
    @classmethod
    def _is_known(cls, name: str) -> str:
        target = _SPR.fullmatch(name)
        if name not in _NAMED and not (target and 0 < float(target[1]) < 100):
            known = ", ".join(_NAMED)
            raise ValueError(
                f"there is no rule '{name}': use {known} or an SPR target such as F30%"
            )
        return f"F{float(target[1]):g}%" if target else name

    @model_validator(mode="after")
    def _is_one_rule(self) -> Self:
        relative = self.multiplier if self.reference is None else self.reference
        if sum(own is not None for own in (relative, self.f, self.quota, self.harvest_rate)) != 1:
            raise ValueError(
                "a rule needs one of f, quota and harvest_rate, or else a reference or a multiplier"
            )
        return self

    @property
    def spr_target(self) -> float | None:
        target = _SPR.fullmatch(self.reference or "")
        return float(target[1]) if target else None


def _as_rule(given: Any) -> Any:
    if isinstance(given, int | float):
        raise ValueError("a number needs its key, as in { quota = 1000 } or { multiplier = 0.8 }")
    return {"reference": given} if isinstance(given, str) else given


Rules = OneOrMore[Annotated[Rule, BeforeValidator(_as_rule)]]  # by year; the last one goes on

_USUAL = {
    "no fishing": Rule(multiplier=0),
    **{name: Rule(reference=name) for name in ("F0.1", "F30%", "Fmax", "midpoint")},
    "0.75 x status quo": Rule(multiplier=0.75),
    "status quo": Rule(reference="status_quo"),
    "1.25 x status quo": Rule(multiplier=1.25),
    "same landings": Rule(reference="landings"),
}


class Project(Section):
    years: Annotated[int, Field(ge=0, le=500)] = 3  # after the last one assessed
    first_year: Year | None = None
    options: dict[Name, Rules] = {}
    quotas: Annotated[list[NotNegative], BeforeValidator(as_list)] = []
    limit: Positive | None = None
    recruits: Literal["drawn", "mean"] = "drawn"
    recruit_years: Years | None = None
    spr_targets: OneOrMore[Annotated[float, Field(gt=0, lt=100)]] = [20.0, 30.0, 40.0]
    species: Name | None = None
    replicates: Annotated[int, Field(ge=2)] | None = None
    seed: Annotated[int, Field(ge=0)] = 1

    def all_options(self) -> dict[str, list[Rule]]:
        """The study's options, or else the usual ones; and one for each of `quotas`."""
        named = self.options or {name: [rule] for name, rule in _USUAL.items()}
        return named | {f"quota {tonnes:,.10g} t": [Rule(quota=tonnes)] for tonnes in self.quotas}

    def all_spr_targets(self) -> list[float]:
        """With those that a rule names."""
        named = (rule.spr_target for rules in self.all_options().values() for rule in rules)
        return sorted({*self.spr_targets, *filter(None, named)})

    @property
    def names_tonnes(self) -> bool:
        """Whether a setting is an amount, which can suit only one species."""
        rules = [rule for rules in self.all_options().values() for rule in rules]
        return bool(self.limit or any(rule.quota or rule.trigger for rule in rules))
