"""The scores of mean length and mean weight at age in the catch.

For each age group the model predicts the catch by length, or its number and biomass. The data are
packed as the observed mean and its *precision*: the sample size, over sd² if that is given. A
precision of 0 skips the age group. `adjoint` receives the derivative of weight × score.
"""

import numpy as np

from gadgetboot.core.arrays import Flags, Floats
from gadgetboot.core.components import MEAN, SAMPLE_SIZE, SD, MeanSize
from gadgetboot.models.accelerate import kernel
from gadgetboot.models.agelength.population import BIOMASS, NUMBERS
from gadgetboot.models.agelength.tape import ZERO

OBSERVED_MEAN, PRECISION = 0, 1


def usable_samples(component: MeanSize, data: Floats) -> Flags:
    """The cells that have fish, a mean and, where it is needed, a standard deviation."""
    usable = (data[..., SAMPLE_SIZE] > 0) & ~np.isnan(data[..., MEAN])
    return usable & (data[..., SD] ** 2 >= ZERO) if component.spread == "given" else usable


def observed_means(component: MeanSize, data: Floats) -> Floats:
    """OBSERVED_MEAN and PRECISION for each cell in turn."""
    usable = usable_samples(component, data).ravel()
    samples = data.reshape(-1, 3)[usable]
    variance = samples[:, SD] ** 2 if component.spread == "given" else 1.0
    packed = np.zeros((len(usable), 2))
    packed[usable] = np.column_stack([samples[:, MEAN], samples[:, SAMPLE_SIZE] / variance])
    return packed.ravel()


def modelled_means(component: MeanSize, catch: Floats, lengths: Floats) -> Floats:
    """The number caught, its mean and, for lengths, its sd, in the shape of the data."""
    numbers = catch.sum(axis=-1) if component.quantity == "length" else catch[..., NUMBERS]
    shares = catch / np.where(numbers < ZERO, np.inf, numbers)[..., None]
    if component.quantity == "length":
        mean = shares @ lengths
        sd = np.sqrt((shares * (lengths - mean[..., None]) ** 2).sum(axis=-1))
    else:
        mean, sd = shares[..., BIOMASS], np.full_like(numbers, np.nan)
    return np.stack([numbers, mean, sd], axis=-1)[..., None, :]


@kernel
def score_mean_length(
    catch: Floats,
    lengths: Floats,
    observed: Floats,
    modelled_sd: bool,
    weight: float,
    adjoint: Floats,
) -> float:
    """precision × (mean length of the catch − observed mean)², over its variance if asked."""
    numbers = mean = variance = 0.0
    for group in range(len(catch)):
        numbers += catch[group]
        mean += catch[group] * lengths[group]
        adjoint[group] = 0.0
    per_fish = 0.0 if numbers < ZERO else 1.0 / numbers
    mean = 0.0 if numbers < ZERO else mean / numbers
    precision = observed[PRECISION]
    if modelled_sd:
        for group in range(len(catch)):
            variance += catch[group] * (lengths[group] - mean) ** 2 * per_fish
        if variance < ZERO:
            return 0.0
        precision /= variance
    residual = mean - observed[OBSERVED_MEAN]
    score: float = precision * residual * residual
    by_variance = -score / variance if modelled_sd else 0.0
    for group in range(len(catch)):
        deviation = lengths[group] - mean
        by_fish = 2 * precision * residual * deviation + by_variance * (deviation**2 - variance)
        adjoint[group] = weight * by_fish * per_fish
    return score


@kernel
def score_mean_weight(catch: Floats, observed: Floats, weight: float, adjoint: Floats) -> float:
    """precision × (biomass caught / number caught − observed mean)²"""
    per_fish = 0.0 if catch[NUMBERS] < ZERO else 1.0 / catch[NUMBERS]
    mean = catch[BIOMASS] * per_fish
    residual = mean - observed[OBSERVED_MEAN]
    adjoint[BIOMASS] = 2 * weight * observed[PRECISION] * residual * per_fish
    adjoint[NUMBERS] = -adjoint[BIOMASS] * mean
    score: float = observed[PRECISION] * residual * residual
    return score
