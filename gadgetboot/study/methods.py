"""[fit], [bootstrap], [mcmc], [intervals], [results] and [coverage]: how estimates and their
intervals are made, and judged."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from gadgetboot.study.advice import Project
from gadgetboot.study.diagnose import Diagnose
from gadgetboot.study.montecarlo import MonteCarlo
from gadgetboot.study.section import Section
from gadgetboot.study.types import Age, Count, Name, NotNegative, OneOrMore, as_list

Level = Annotated[float, Field(gt=1, lt=100)]
Steps = Annotated[int, Field(ge=100)]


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
    datasets: Count = 100
    methods: OneOrMore[Literal["delta", "percentile", "bc", "mcmc"]] = [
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


class Intervals(Section):
    level: Level = 90.0
    methods: OneOrMore[Literal["percentile", "bc", "bca"]] = ["percentile"]
    quantile_type: Literal[6, 7] = 6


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
