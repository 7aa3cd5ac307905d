"""[fit], [bootstrap], [intervals] and [results]: how estimates and their intervals are made."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gadgetboot.study.section import Section
from gadgetboot.study.types import Age, Count, Name, NotNegative, OneOrMore, as_list


class Fit(Section):
    weighting: Literal["staged", "joint", "fixed"] = "staged"
    index_cv_floor: NotNegative = 0.2
    groups: dict[Name, OneOrMore[Name]] = {}
    max_evaluations: Count = 5000
    stage_evaluations: Count = 500
    tolerance: Annotated[float, Field(gt=0, le=1e-3)] = 1e-8
    warm_start: bool = True


class Bootstrap(Section):
    replicates: Annotated[int, Field(ge=0)] = 100
    seed: Annotated[int, Field(ge=0)] = 1
    weights: Literal["refitted", "frozen"] = "refitted"
    unit: Literal["subdivision", "haul"] = "subdivision"
    draw: Literal["n", "n-1", "dirichlet"] = "n"
    separate_by: Annotated[
        list[Literal["gear", "data", "year", "step"]], BeforeValidator(as_list)
    ] = []
    strata: dict[Name, OneOrMore[Name]] = {}

    @model_validator(mode="after")
    def _strata_are_apart(self) -> Self:
        members = [name for stratum in self.strata.values() for name in stratum]
        twice = sorted({name for name in members if members.count(name) > 1})
        if twice:
            raise ValueError(f"strata list the subdivision '{twice[0]}' twice")
        return self


class Intervals(Section):
    level: Annotated[float, Field(gt=1, lt=100)] = 90.0
    methods: OneOrMore[Literal["percentile", "bc", "bca"]] = ["percentile"]
    quantile_type: Literal[6, 7] = 6


class Results(Section):
    reference_age: Age = 4


class FolderSettings(Section):
    """What `--set` can change for a Gadget2 folder."""

    fit: Fit = Fit()
    results: Results = Results()

    def settings_that_matter(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True)
