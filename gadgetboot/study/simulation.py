"""[simulation]: a known truth, and how it is sampled."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from gadgetboot.study.model import flatten_names
from gadgetboot.study.section import Section
from gadgetboot.study.types import Count, Month, Name, NotNegative, Positive, Share, Years

Seed = Annotated[int, Field(ge=0)]
Scenario = Literal["base", "independent", "patchy", "census", "year_effect", "neighbours"]


class Effect(Section):
    """How much the density and the size of fish vary between subdivisions, visits or samples."""

    density: NotNegative
    size: NotNegative


class Effects(Section):
    subdivision: Effect = Effect(density=0.4, size=0.275)
    visit: Effect = Effect(density=0.2, size=0.15)
    sample: Effect = Effect(density=0.55, size=0.25)
    typical_length: Positive = 50.0
    length_spread: Positive = 20.0


class TrueStock(Section):
    name: Name
    median_recruits: Positive
    recruits_log_sd: NotNegative = 0.45
    harvest_rate: Annotated[dict[int, Share], Field(min_length=1)]  # by year, joined by lines


class Sampling(Section):
    fleet: Name
    years: Years | None = None
    samples: Count
    per: Literal["year", "quarter"] = "year"
    mean_fish: Positive
    share_aged: Share = 0.05
    staged: bool = False
    weighed: bool = False
    share_stomachs: Share = 0.0
    tow_hours: tuple[Positive, Positive] = (0.75, 1.25)


class Tagging(Section):
    """An experiment in each area in each of the years, on fish of normally distributed lengths."""

    stock: Name
    years: Years
    month: Month
    fish: Positive
    mean_length: Positive
    length_sd: Positive


class Simulation(Section):
    seed: Seed = 1
    stock_seed: Seed = 1
    noise: bool = True
    scenario: Scenario = "base"
    temperature: tuple[float, float] = (4.0, 8.0)  # in February and August
    subdivisions: Annotated[int, Field(ge=2)] = 36
    effects: Effects = Effects()
    truth: Annotated[dict[str, float], BeforeValidator(flatten_names)]
    stock: Annotated[list[TrueStock], Field(min_length=1)]
    sampling: Annotated[list[Sampling], Field(min_length=1)]
    tagging: list[Tagging] = []
