"""A replicate's observations. Every ratio is formed here, after summing over the drawn units.

Arrays have the axes (period, area, stock, age, length), with NaN where nothing was sampled. A mean
length or weight has one more, which holds the sample size, the mean and the SD.
"""

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.extraction.data_set import DataSet


def observe(data_set: DataSet, counts: Floats) -> Floats:
    """The data set's values when each unit is taken `counts` times."""
    sums = {name: table.total(counts) for name, table in data_set.tables.items()}
    match data_set.settings.kind:
        case "lengths":
            return _missing_if_empty(sums["lengths"][:, :, None, None, :], (3, 4))
        case "age_lengths":
            return _missing_if_empty(sums["aged"][:, :, None, :-1, :], (3, 4))
        case "age_given_length":
            return _missing_if_empty(sums["aged"][:, :, None, :-1, :], (3,))
        case "maturity":
            return _missing_if_empty(sums["staged"][:, :, :, None, :], (2,))
        case "index":
            return ratio(sums["lengths"], sums["effort"][..., None])[:, :, None, None, :]
        case "catch_at_age":
            return _missing_if_empty(sums["raised"][:, :, None, :, None], (3,))
        case "numbers_at_age":
            raised = _through_key(data_set, sums["lengths"], sums["aged"][..., None])
            return _missing_if_empty(raised[:, :, :-1].sum(axis=3)[:, :, None], (3,))
        case "index_at_age":
            raised = _through_key(data_set, sums["lengths"], sums["aged"][..., None])
            unaged = (sums["lengths"].sum(axis=2) > 0) & (raised.sum(axis=(2, 3, 4)) == 0)
            effort = np.where(unaged, 0.0, sums["effort"])[..., None, None]
            return ratio(raised[:, :, :-1].sum(axis=3), effort)[:, :, None]
        case "stomachs":
            return ratio(sums["eaten"], sums["eaten"].sum(axis=2, keepdims=True))[:, :, :, None, :]
        case "recaptures":
            return sums["recaught"][:, :, :, None, :]
        case _:
            return _mean_at_age(data_set, sums)[:, :, None, :, None]


def ratio(numerator: Floats, denominator: Floats, empty: float = np.nan) -> Floats:
    result = np.full(np.broadcast_shapes(numerator.shape, denominator.shape), empty)
    np.divide(numerator, denominator, out=result, where=denominator > 0)
    return result


def _missing_if_empty(values: Floats, axes: tuple[int, ...]) -> Floats:
    return np.where(values.sum(axis=axes, keepdims=True) > 0, values, np.nan)


def _mean_at_age(data_set: DataSet, sums: dict[str, Floats]) -> Floats:
    """(period, area, age, sample size and mean and SD). The SD has the divisor n − 1."""
    moments = sums["moments"]
    measured = moments[:, :, :-1, :, 0].sum(axis=3)
    if data_set.settings.through_key:
        moments = _through_key(data_set, sums["lengths"], moments)
    number, first, second = np.moveaxis(moments[:, :, :-1].sum(axis=3), -1, 0)
    mean = np.where(measured > 0, ratio(first, number), np.nan)
    variance = ratio(second, number) - mean**2
    variance = np.where(variance > 1e-12 * mean**2, variance, 0 * mean)  # else it is rounding
    sd = np.sqrt(variance * np.where(measured >= 2, ratio(measured, measured - 1), np.nan))
    return np.stack([np.where(np.isnan(mean), np.nan, measured), mean, sd], axis=-1)


def _through_key(data_set: DataSet, lengths: Floats, aged: Floats) -> Floats:
    """Raise sums over aged fish, (period, area, age, length, moment), to all the fish caught.

    A length with no aged fish is dropped, or borrows the key of the nearest length that has some
    (the shorter of two), or its own key pooled over all periods and failing that the nearest.
    """
    rule = data_set.settings.unaged_lengths
    has_key = aged[..., 0].sum(axis=2) > 0
    if rule == "pooled":
        aged = np.where(has_key[:, :, None, :, None], aged, aged.sum(axis=0, keepdims=True))
        has_key = aged[..., 0].sum(axis=2) > 0
    if rule != "drop":
        middles = (np.array(data_set.limits[:-1]) + np.array(data_set.limits[1:])) / 2
        bins = np.arange(len(middles))
        distance = np.abs(bins[:, None] - bins)
        lender = np.where(has_key[:, :, None, :], distance, len(bins)).argmin(axis=-1)
        aged = np.take_along_axis(aged, lender[:, :, None, :, None], axis=3)
        # Borrowed fish take the borrower's length, and a weight in proportion to its cube.
        stretch = (middles / middles[lender]) ** (
            3 if data_set.settings.kind == "mean_weight" else 1
        )
        aged = aged * stretch[:, :, None, :, None] ** np.arange(aged.shape[-1])
    return aged * ratio(lengths, aged[..., 0].sum(axis=2), empty=0.0)[:, :, None, :, None]
