"""The terms of −log L. With a weight other than 0, each adds the derivative of weight × term."""

import math
from typing import NamedTuple

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.observations import Observations
from gadgetboot.models.accelerate import kernel
from gadgetboot.models.catchatage.equilibrium import selected_biomass
from gadgetboot.models.catchatage.population import recruitment_deviate
from gadgetboot.models.catchatage.state import (
    DEVIATES,
    LOG_CATCHABILITY,
    MORTALITY,
    OWN_WEIGHTS,
    SURVEY,
    TERMS,
    Stock,
)

_OUTLIERS = 0.01  # the floor under a cell's robust likelihood


class Data(NamedTuple):
    log_index: Floats  # (year,), NaN where there is none
    proportions: Floats  # (gear, year, age), NaN in a year with no sample
    precision: Floats  # (gear, year, age): n / v
    constant: Floats  # (gear,): Σ ½ ln v
    sample_size: Floats  # (gear,)
    index_sd: float
    robust: bool
    scores: Floats  # (term,)
    by_proportions: Floats  # (age,), of the year in hand


def pack_data(observations: Observations, robust: bool) -> Data:
    """v = P (1 − P) + 0.1 / A, from the observed proportion P."""
    ages = np.array([observations.data["fleet_ages"], observations.data["survey_ages"]], float)
    proportions = ages / ages.sum(axis=2, keepdims=True)
    index_sd, *sizes = (float(observations.constants[name]) for name in OWN_WEIGHTS)
    variance = proportions * (1 - proportions) + 0.1 / ages.shape[2]
    return Data(
        log_index=np.log(observations.data["index"]),
        proportions=proportions,
        precision=np.array(sizes)[:, None, None] / variance,
        constant=np.nansum(np.log(variance), axis=(1, 2)) / 2,
        sample_size=np.array(sizes),
        index_sd=index_sd,
        robust=robust,
        scores=np.zeros(len(TERMS)),
        by_proportions=np.zeros(ages.shape[2]),
    )


@kernel
def score_index(stock: Stock, data: Data, weight: float) -> float:
    """Σ (ln I − ln Î)² / (2σ²), where Î = q exp(−M / 2) Σ S N w."""
    offset, score = stock.values[LOG_CATCHABILITY] - stock.values[MORTALITY] / 2, 0.0
    for year in range(len(data.log_index)):
        if math.isnan(data.log_index[year]):
            continue
        numbers = stock.numbers[year]
        biomass = selected_biomass(stock, SURVEY, numbers, year)
        residual = (offset + math.log(biomass) - data.log_index[year]) / data.index_sd
        score += residual * residual / 2
        if weight:
            by_log_index = weight * residual / data.index_sd
            stock.by_values[LOG_CATCHABILITY] += by_log_index
            stock.by_values[MORTALITY] -= by_log_index / 2
            for age in range(len(numbers)):
                by_selected = by_log_index / biomass * stock.weights[year, age]
                stock.by_numbers[year, age] += by_selected * stock.selectivity[SURVEY, age]
                stock.by_selectivity[SURVEY, age] += by_selected * numbers[age]
    return score


@kernel
def score_ages(stock: Stock, data: Data, gear: int, weight: float) -> float:
    """One gear's proportions P against P̂ = S N / Σ S N. The robust normal likelihood is
    Σ [½ ln v − ln(exp(−n (P − P̂)² / (2v)) + 0.01)], and the multinomial −Σ n P ln P̂."""
    selectivity, by_proportions = stock.selectivity[gear], data.by_proportions
    score: float = data.constant[gear] if data.robust else 0.0
    product = 1.0  # of the robust cells: a logarithm for each would double the model's cost
    for year in range(len(data.log_index)):
        observed, precision = data.proportions[gear, year], data.precision[gear, year]
        if math.isnan(observed[0]):
            continue
        numbers, total = stock.numbers[year], 0.0
        for age in range(len(numbers)):
            total += selectivity[age] * numbers[age]
        per_fish, through_total = 1 / total, 0.0
        for age in range(len(numbers)):
            expected, slope = selectivity[age] * numbers[age] * per_fish, 0.0
            if data.robust:
                residual = expected - observed[age]
                normal = math.exp(-precision[age] * residual * residual / 2)
                product *= normal + _OUTLIERS
                if product < 1e-250:
                    score, product = score - math.log(product), 1.0
                if weight:
                    slope = precision[age] * residual * normal / (normal + _OUTLIERS)
            elif observed[age] > 0:
                score -= data.sample_size[gear] * observed[age] * math.log(expected)
                slope = -data.sample_size[gear] * observed[age] / expected
            by_proportions[age] = slope
            through_total += slope * expected
        for age in range(len(numbers) if weight else 0):
            by_selected = weight * (by_proportions[age] - through_total) * per_fish
            stock.by_numbers[year, age] += by_selected * selectivity[age]
            stock.by_selectivity[gear, age] += by_selected * numbers[age]
    return score - math.log(product)


@kernel
def score_deviates(stock: Stock, weight: float) -> float:
    """Σ e² / (2 σ_initial²) + Σ d² / (2 σ_recruitment²)"""
    score, first_recruitment = 0.0, recruitment_deviate(stock, 0)
    for position in range(DEVIATES, len(stock.values)):
        sd = stock.initial_sd if position < first_recruitment else stock.recruitment_sd
        slope = stock.values[position] / sd**2
        score += slope * stock.values[position] / 2
        stock.by_values[position] += weight * slope
    return score
