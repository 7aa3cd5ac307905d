"""[fit], [bootstrap], [mcmc], [intervals], [results] and [coverage]: how estimates and their
intervals are made, and judged."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from gadgetboot.study.advice import Project
from gadgetboot.study.diagnose import Diagnose
from gadgetboot.study.montecarlo import MonteCarlo
from gadgetboot.study.section import Section
from gadgetboot.study.types import Age, Count, Name, NotNegative, OneOrMore, as_list

Level = Annotated[float, Field(gt=1, lt=100)]
Method = Literal["percentile", "bc", "bca", "widened"]
RECOMMENDED: Method = "widened"
Steps = Annotated[int, Field(ge=100)]
_FEWEST_FOR_BIAS_CORRECTION = 199  # replicates, since it moves a limit further into the tail


def fewest_replicates(level: float) -> int:
    """The extremes of B replicates hold (B − 1) / (B + 1) of their distribution."""
    return max(math.ceil(200 / (100 - level) - 1 - 1e-9), 2)


class Fit(Section):
    weighting: Literal["staged", "joint", "effective", "fixed"] = "staged"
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

    @property
    def draws_whole_subdivisions(self) -> bool:
        return self.unit == "subdivision" and not self.separate_by

    @property
    def keeps_weights_if_parametric(self) -> bool:
        """The parametric bootstrap keeps the fit's weights, unless the study says to refit them."""
        return self.weights == "frozen" or "weights" not in self.model_fields_set


class Mcmc(Section):
    """Lengths that are left out depend on the model."""

    chains: Count = 4
    steps: Steps | None = None
    max_steps: Steps | None = None
    draws: Annotated[int, Field(ge=100, le=100_000)] = 1000
    seed: Annotated[int, Field(ge=0)] = 1


class Coverage(Section):
    """The defaults are the catch-at-age model's; `of_spatial_bootstrap` has the age-length model's."""

    datasets: Count = 100
    methods: OneOrMore[Literal[Method, "delta", "mcmc"]] = [
        "delta",
        "percentile",
        "bc",
        "mcmc",
    ]
    levels: OneOrMore[Level] = [
        10.0,
        20.0,
        30.0,
        40.0,
        50.0,
        60.0,
        70.0,
        75.0,
        80.0,
        90.0,
        95.0,
        99.0,
    ]
    replicates: Annotated[int, Field(ge=2)] = 200
    steps: Steps = 250_000
    max_steps: Steps = 1_000_000
    seed: Annotated[int, Field(ge=0)] = 1

    @field_validator("methods", "levels")
    @classmethod
    def _each_once(cls, values: list[Any]) -> list[Any]:
        return list(dict.fromkeys(values))

    def of_spatial_bootstrap(self, level: float, bootstrap: Bootstrap) -> Self:
        methods = [RECOMMENDED] * bootstrap.draws_whole_subdivisions + ["percentile", "delta"]
        levels = self.levels if "levels" in self.model_fields_set else [level]
        replicates = fewest_replicates(max(levels))
        if "methods" in self.model_fields_set and {"bc", "bca"} & set(self.methods):
            replicates = max(replicates, _FEWEST_FOR_BIAS_CORRECTION)
        own = {"methods": methods, "levels": levels, "replicates": replicates}
        unset = {key: value for key, value in own.items() if key not in self.model_fields_set}
        return self.model_copy(update=unset)


class Intervals(Section):
    level: Level = 90.0
    methods: OneOrMore[Method] = ["percentile"]
    quantile_type: Literal[6, 7] = 6

    def without_widening(self) -> Self:
        """For replicates that are not plain draws of subdivisions."""
        methods = ("percentile" if name == "widened" else name for name in self.methods)
        return self.model_copy(update={"methods": list(dict.fromkeys(methods))})


class Results(Section):
    reference_age: Age = 4


class FolderSettings(Section):
    """What `--set` can change for a Gadget2 folder."""

    fit: Fit = Fit()
    results: Results = Results()
    bootstrap: Bootstrap = Bootstrap()
    mcmc: Mcmc = Mcmc()
    montecarlo: MonteCarlo = MonteCarlo()
    diagnose: Diagnose = Diagnose()
    project: Project = Project()
    intervals: Intervals = Intervals()

    def settings_that_matter(self) -> dict[str, Any]:
        left_out: dict[str, Any] = {"bootstrap": {"replicates"}, "mcmc": True, "intervals": True}
        left_out |= dict.fromkeys(("montecarlo", "diagnose", "project"), True)
        return self.model_dump(mode="json", exclude=left_out, exclude_defaults=True)
