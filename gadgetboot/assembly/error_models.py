"""Data simulated from a fit: what each model takes the errors of its data to be."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from gadgetboot.core.arrays import Flags, Floats
from gadgetboot.core.components import (
    MEAN,
    SAMPLE_SIZE,
    SD,
    CatchWeight,
    Component,
    Composition,
    Index,
    MeanSize,
)
from gadgetboot.core.errors import InputError
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Problem, Rows
from gadgetboot.models.agelength.mean_size import usable_samples
from gadgetboot.models.agelength.problem import AgeLengthProblem
from gadgetboot.models.agelength.terms import as_proportions
from gadgetboot.models.catchatage.problem import CatchAtAgeProblem

_LARGEST_SAMPLE = 1e9


@dataclass(frozen=True)
class Noise:
    """The errors of one data set. `size` is an SD, or a multinomial's sample size."""

    distribution: str
    size: float
    draw: Callable[[Generator], Floats]


@dataclass(frozen=True)
class ErrorModel:
    observed: Observations
    noise: dict[str, Noise]  # a data set that has none is held fixed

    def simulate(self, random: Generator) -> Observations:
        data = {name: noise.draw(random) for name, noise in self.noise.items()}
        return dataclasses.replace(self.observed, data=self.observed.data | data)

    def replicate(self, seed: int, stream: tuple[int, ...], number: int) -> Observations:
        """Replicate 0 is the real data."""
        sequence = np.random.SeedSequence(seed, spawn_key=(*stream, number))
        return self.simulate(np.random.default_rng(sequence)) if number else self.observed

    def rows(self) -> Rows:
        return [
            {"component": name, "distribution": noise.distribution, "size": noise.size}
            for name, noise in self.noise.items()
        ]


def check_error_model(problem: Problem, place: object) -> None:
    """Refuse, before any fit, a kind of data whose errors are not known here."""
    if not isinstance(problem, AgeLengthProblem):
        return
    for component in problem.model.components:
        known = isinstance(component, Index | MeanSize | CatchWeight) or (
            isinstance(component, Composition)
            and component.function in ("sumofsquares", "multinomial")
        )
        if component.name in problem.observations.data and not known:
            fault = f"the parametric bootstrap has no error model for '{component.name}'"
            raise InputError(place, fault, "Leave that data set out, or use another method.")


def error_model(problem: Problem, point: Floats) -> ErrorModel:
    """Of a problem that was fitted at this point. Cells with no sample stay without."""
    if isinstance(problem, CatchAtAgeProblem):
        return age_errors(problem.predictions(point), problem.observations)
    assert isinstance(problem, AgeLengthProblem)
    expected, lines = problem.predictions(point), problem.derived(point)["survey_fit"]
    noise = {
        c.name: _noise_of(c, expected[c.name].copy(), problem.observations.data[c.name], lines)
        for c in problem.model.components
        if isinstance(c, Index | MeanSize | Composition)
    }
    return ErrorModel(problem.observations, noise)


def age_errors(expected: dict[str, Floats], observed: Observations) -> ErrorModel:
    """The catch-at-age model's: a lognormal index with no correction of its mean, and multinomial
    proportions, with the SD and the sample sizes among the constants of `observed`."""
    expected = {k: np.where(np.isnan(observed.data[k]), np.nan, v) for k, v in expected.items()}
    sd = observed.constants["index_sd"]
    noise = {"index": Noise("lognormal", sd, partial(_lognormal, np.log(expected["index"]), sd))}
    for gear in ("fleet", "survey"):
        size = max(round(observed.constants[f"{gear}_sample_size"]), 1)
        draw = partial(_multinomial, expected[f"{gear}_ages"], (1,), np.array(size), 1 / size)
        noise[f"{gear}_ages"] = Noise("multinomial", size, draw)
    return ErrorModel(observed, {k: v for k, v in noise.items() if (observed.data[k] > 0).any()})


def _noise_of(component: Component, expected: Floats, data: Floats, lines: Rows) -> Noise:
    """Each is scaled so that the fit's own score is what it gives on average."""
    if isinstance(component, Index):
        return _index_noise(component, expected, data, lines)
    if isinstance(component, MeanSize):
        return _mean_noise(component, expected, data)
    assert isinstance(component, Composition)
    axes = component.set_axes
    fish = np.nansum(data, axis=axes, keepdims=True)
    fitted = as_proportions(np.where(np.isnan(data), np.nan, np.maximum(expected, 0)), axes)
    drawn = (fish > 0) & (np.nansum(fitted, axis=axes, keepdims=True) > 0)
    if component.function == "multinomial":
        sizes, scale = np.maximum(np.round(fish), 1), 1.0
    else:
        variance = np.nansum(drawn * fitted * (1 - fitted))
        error = np.nansum(drawn * (fitted - as_proportions(data, axes)) ** 2)
        size = max(round(min(variance / error, _LARGEST_SAMPLE) if error else _LARGEST_SAMPLE), 1)
        sizes, scale = np.full_like(fish, size), 1 / size
    draw = partial(_multinomial, fitted, axes, sizes.squeeze(axes).astype(np.int64), scale)
    typical = float(np.median(sizes[drawn])) if drawn.any() else math.nan
    return Noise("multinomial", typical, partial(_only_where, drawn, draw, data))


def _index_noise(component: Index, expected: Floats, data: Floats, lines: Rows) -> Noise:
    own = [(row["intercept"], row["slope"]) for row in lines if row["component"] == component.name]
    intercept, slope = np.array(own).T.reshape(2, *data.shape[1:])
    with np.errstate(all="ignore"):
        x, y = (np.log(expected), np.log(data)) if component.logarithmic else (expected, data)
        centre = intercept + slope * x
        drawn = np.isfinite(y - centre)
        sd = _root_mean_square((y - centre)[drawn])
    name, draw = ("lognormal", _lognormal) if component.logarithmic else ("normal", _normal)
    return Noise(name, sd, partial(_only_where, drawn, partial(draw, centre, sd), data))


def _mean_noise(component: MeanSize, expected: Floats, data: Floats) -> Noise:
    spread = {"given": data[..., SD], "modelled": expected[..., SD], "none": 1.0}[component.spread]
    with np.errstate(all="ignore"):
        error = (spread / np.sqrt(data[..., SAMPLE_SIZE]))[..., None]
        residuals = (data - expected) / error
    usable = usable_samples(component, data) & (expected[..., SAMPLE_SIZE] > 0)
    drawn = usable[..., None] & (np.arange(data.shape[-1]) == MEAN) & np.isfinite(residuals)
    factor = _root_mean_square(residuals[drawn])
    draw = partial(_normal, expected, np.where(drawn, factor * error, 0.0))
    return Noise("normal", factor, partial(_only_where, drawn, draw, data))


def _root_mean_square(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2))) if values.size else 0.0


def _only_where(
    drawn: Flags, draw: Callable[[Generator], Floats], data: Floats, random: Generator
) -> Floats:
    return np.where(drawn, draw(random), data)


def _normal(centre: Floats, sd: float | Floats, random: Generator) -> Floats:
    return centre + sd * random.standard_normal(centre.shape)


def _lognormal(log_centre: Floats, sd: float, random: Generator) -> Floats:
    return np.exp(_normal(log_centre, sd, random))


def _multinomial(
    proportions: Floats, axes: tuple[int, ...], sizes: Floats, scale: float, random: Generator
) -> Floats:
    """scale × the counts in each set of cells along `axes`. NaN stays NaN."""
    last = tuple(range(-len(axes), 0))
    moved = np.moveaxis(np.nan_to_num(proportions), axes, last)
    sets = moved.reshape(*moved.shape[: -len(axes)], -1)
    counts = random.multinomial(sizes.astype(np.int64), sets).reshape(moved.shape)
    return np.where(np.isnan(proportions), np.nan, np.moveaxis(counts, last, axes) * scale)
