"""[diagnose]: checks of a fit."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from gadgetboot.study.model import flatten_names
from gadgetboot.study.section import Section
from gadgetboot.study.types import Name, Positive, as_list

Names = Annotated[list[Name], BeforeValidator(as_list)]


class Diagnose(Section):
    """What is left out depends on the model."""

    peels: Annotated[int, Field(ge=0)] | None = None
    leave_out: Names | None = None
    jitters: Annotated[int, Field(ge=0)] = 10
    jitter_sd: Positive = 0.2
    seed: Annotated[int, Field(ge=0)] = 1
    profiles: Names | None = None
    profile_points: Annotated[int, Field(ge=2)] = 8
    profile_limits: Annotated[dict[str, tuple[float, float]], BeforeValidator(flatten_names)] = {}

    @field_validator("profile_limits")
    @classmethod
    def _rise(cls, limits: dict[str, Any]) -> dict[str, Any]:
        for name, (lower, upper) in limits.items():
            if lower >= upper:
                raise ValueError(f"those of {name} should be [lower, upper]")
        return limits
