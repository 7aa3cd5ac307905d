"""[montecarlo]: distributions for the inputs, and other formulations of the model."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from gadgetboot.study.section import Section
from gadgetboot.study.types import (
    Ages,
    Name,
    NotNegative,
    OneOrMore,
    Positive,
    Share,
    Year,
    Years,
    as_list,
)

_LARGEST_CV = 10.0  # a CV is a share, so more than this was meant as a percentage
_SUM_TOLERANCE = 1e-6


def _in_order(limits: tuple[float, ...]) -> tuple[float, ...]:
    if len(limits) not in (2, 3) or list(limits) != sorted(limits):
        raise ValueError("it should be [lowest, highest] or [lowest, likeliest, highest]")
    return limits


def _is_a_share(cv: float) -> float:
    if cv >= _LARGEST_CV:
        raise ValueError("a CV is a share, so 10% is written 0.1")
    return cv


Range = Annotated[tuple[NotNegative, ...], AfterValidator(_in_order)]
Cv = Annotated[NotNegative, AfterValidator(_is_a_share)]


class Rule(Section):
    """What a distribution applies to. A key that is left out admits all."""

    KINDS: ClassVar[tuple[str, ...]]  # the keys that each give a distribution

    name: Name | None = None  # `*` matches any text

    @model_validator(mode="after")
    def _has_one_distribution(self) -> Self:
        if sum(getattr(self, key) is not None for key in self.KINDS) != 1:
            raise ValueError(f"it needs exactly one of {', '.join(self.KINDS)}")
        return self


class Spread(Rule):
    """Lognormal about the study's value (`cv`), or that value `times` a uniform or triangular factor."""

    KINDS: ClassVar[tuple[str, ...]] = ("cv", "times")

    cv: OneOrMore[Cv] | None = None  # several are those of `years`, in turn
    bias: Positive = 1.0  # the lognormal's mean over the study's value
    times: Range | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.cv is None and self.bias != 1:
            raise ValueError("bias goes with cv")
        first, last = getattr(self, "years", None) or (0, 0)
        if self.cv and len(self.cv) not in (1, last - first + 1):
            raise ValueError("cv should be one number, or one for each of `years`")
        return self


class Mortality(Spread):
    KINDS = ("cv", "times", "between")

    between: Range | None = None
    ages: Ages | None = None
    by: Annotated[list[Literal["age", "year"]], BeforeValidator(as_list)] = []


class Catch(Spread):
    years: Years | None = None
    by: Annotated[list[Literal["year"]], BeforeValidator(as_list)] = ["year"]


class Indices(Spread):
    years: Years | None = None


class Weights(Spread):
    ages: Ages | None = None
    by: Annotated[list[Literal["age", "year"]], BeforeValidator(as_list)] = []


class FixedParameter(Spread):
    KINDS = ("cv", "times", "between", "sd")

    name: Name
    between: Annotated[tuple[float, ...], AfterValidator(_in_order)] | None = None
    sd: NotNegative | None = None


class Proportions(Rule):
    """Multinomial on the observed proportions."""

    KINDS = ("fraction", "sample_size")

    fraction: Annotated[float, Field(gt=0, le=1)] | None = None  # of the fish that they describe
    sample_size: Annotated[int, Field(ge=1, le=10**15)] | None = None
    years: Years | None = None


def _dotted(table: Any, prefix: str = "") -> Any:
    """TOML reads `fit.weighting = "joint"` as nested tables. A quoted key keeps its value whole."""
    if not isinstance(table, dict):
        return table
    flat = {}
    for key, value in table.items():
        if isinstance(value, dict) and value and "." not in key:
            flat.update(_dotted(value, f"{prefix}{key}."))
        else:
            flat[f"{prefix}{key}"] = value
    return flat


class Formulation(Section):
    """The study with other settings, or a Gadget2 folder with other files."""

    name: Name
    probability: Share
    set: Annotated[dict[str, Any], BeforeValidator(_dotted)] = {}
    main: Name | None = None
    params: Name | None = None

    @field_validator("set")
    @classmethod
    def _changes_the_model(cls, changes: dict[str, Any]) -> dict[str, Any]:
        for table in ("montecarlo", "intervals", "results", "project", "source"):
            if any(key.partition(".")[0] == table for key in changes):
                raise ValueError(f"all formulations share one [{table}]")
        return changes


SOURCES = ("natural_mortality", "catch", "age_proportions", "indices", "weights", "parameters")


class MonteCarlo(Section):
    """Each of SOURCES is a rule or a list of them, of which a later goes before an earlier."""

    replicates: Annotated[int, Field(ge=0)] = 100
    seed: Annotated[int, Field(ge=0)] = 1
    spatial: bool = False
    base_year: Year | None = None
    variance_runs: Annotated[int, Field(ge=0)] | None = None
    natural_mortality: Annotated[list[Mortality], BeforeValidator(as_list)] = []
    catch: Annotated[list[Catch], BeforeValidator(as_list)] = []
    age_proportions: Annotated[list[Proportions], BeforeValidator(as_list)] = []
    indices: Annotated[list[Indices], BeforeValidator(as_list)] = []
    weights: Annotated[list[Weights], BeforeValidator(as_list)] = []
    parameters: Annotated[list[FixedParameter], BeforeValidator(as_list)] = []
    formulation: list[Formulation] = []

    @field_validator("formulation")
    @classmethod
    def _is_a_mixture(cls, formulations: list[Formulation]) -> list[Formulation]:
        names = [formulation.name for formulation in formulations]
        for name in (name for name in names if names.count(name) > 1):
            raise ValueError(f"two entries are named '{name}'; give each its own name")
        total = math.fsum(formulation.probability for formulation in formulations)
        if formulations and abs(total - 1) > _SUM_TOLERANCE:
            raise ValueError(f"the probabilities sum to {total:.8g}, and should sum to 1")
        return formulations

    @property
    def rules(self) -> dict[str, list[Rule]]:
        """Of the inputs that have any."""
        return {source: getattr(self, source) for source in SOURCES if getattr(self, source)}

    def recorded(self) -> dict[str, Any]:
        """The settings that a run depends on. Entries go by position, since their order matters."""
        left_out = {"replicates", "base_year", "variance_runs"}
        settings = self.model_dump(mode="json", exclude=left_out, exclude_defaults=True)
        return {
            key: {str(i): entry for i, entry in enumerate(own, 1)} if isinstance(own, list) else own
            for key, own in settings.items()
        }

    @classmethod
    def from_record(cls, settings: dict[str, Any]) -> Self:
        return cls.model_validate(
            {
                key: list(own.values()) if isinstance(own, dict) else own
                for key, own in settings.items()
                if key in cls.model_fields
            }
        )
