"""A data set's length bins and ages, checked against the model's grid and against the data."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import pandas as pd

from gadgetboot.core.errors import InputError, warn
from gadgetboot.core.grids import LENGTH_TOLERANCE, LengthGrid
from gadgetboot.extraction.samples import Request
from gadgetboot.study.study import Study


def length_bins(
    study: Study, request: Request, classes: pd.DataFrame, other_steps: Sequence[float] = ()
) -> tuple[tuple[float, ...], bool]:
    """The bins' limits, and whether the last is a plus group.

    `classes` holds the length, resolution and count of the classes that fish were measured in.
    Limits must fit the study's length step, and the remedy proposes some that fit `other_steps` too.
    """
    data, scale, stock = request.settings, study.require_scale(), study.stock_of(request.species)
    given = data.slices or data.lengths
    step, given_limits = scale.length_step, bool(given)
    if stock:
        span = stock.lengths
    elif given:
        span = given[0], given[-1]
    else:
        shortest = math.floor(classes["length"].min() / step + 1e-9) * step
        span = shortest, float((classes["length"] + classes["resolution"]).max())
    grid = scale.grid(span)
    open_top = data.length_plus_group or not given or (stock is not None and given[-1] >= span[1])
    given = given or span
    if given[0] < grid.lowest or given[-2] >= span[1]:
        problem = f"its lengths lie outside the stock's, {span[0]:g} to {span[1]:g} cm"
        raise InputError(request.place, problem, "Change one or the other.")
    limits = [*given[:-1], grid.highest if open_top else given[-1]]
    width = max(data.bin_width or step, step)
    check_limits(request.place, grid, limits, open_top, data.bin_width, (step, *other_steps))
    if not data.is_sliced:
        inner = limits[0] + width * np.arange(math.ceil((limits[1] - limits[0]) / width - 1e-9))
        limits = [*np.round(inner, 9).tolist(), limits[1]]
    _check_resolution(request.place, classes, limits, open_top, step)
    too_short = classes["count"][classes["length"] < limits[0] - LENGTH_TOLERANCE].sum()
    if not given_limits and too_short > 0.001 * classes["count"].sum():
        warn(
            f"{request.place}: {too_short / classes['count'].sum():.1%} of its fish are shorter than "
            f"the stock's {limits[0]:g} cm, and are left out."
        )
    return tuple(limits), open_top


def check_limits(
    place: str,
    grid: LengthGrid,
    limits: Sequence[float],
    open_top: bool,
    bin_width: float | None,
    steps: Sequence[float],
) -> None:
    fractions = [Fraction(step).limit_denominator(1000) for step in steps]
    denominator = math.lcm(*(step.denominator for step in fractions))
    common = math.lcm(*(int(step * denominator) for step in fractions)) / denominator
    grids = " and ".join(f"{step:g}" for step in sorted(set(steps)))
    closed = limits[:-1] if open_top else limits
    for limit in closed:
        if grid.cuts_a_group(limit):
            multiples: list[int] = []
            for own in closed:
                nearest = math.floor((own - grid.lowest) / common + 0.5)
                multiples.append(max(nearest, multiples[-1] + 1) if multiples else nearest)
            proposal = [grid.lowest + multiple * common for multiple in multiples]
            listed = ", ".join(f"{value:g}" for value in [*proposal, *limits[len(closed) :]])
            lower = grid.limits[grid.group_of(limit)]
            raise InputError(
                place,
                f"the limit {limit:g} cuts the length group {lower:g}-{lower + grid.width:g} cm",
                f"The limits [{listed}] fit groups of {grids} cm from {grid.lowest:g} cm.",
            )
    if bin_width and bin_width > grid.width:
        groups = bin_width / grid.width
        if abs(groups - round(groups)) > LENGTH_TOLERANCE:
            raise InputError(
                place,
                f"bins of {bin_width:g} cm cut the length groups of {grid.width:g} cm",
                f"A bin_width of {max(round(bin_width / common), 1) * common:g} fits groups of "
                f"{grids} cm.",
            )


def _check_resolution(
    place: str, classes: pd.DataFrame, limits: list[float], open_top: bool, step: float
) -> None:
    lower, upper = (
        classes["length"].to_numpy(),
        (classes["length"] + classes["resolution"]).to_numpy(),
    )
    cutting = np.array(limits[:-1] if open_top else limits)[:, None]
    is_cut = (lower + LENGTH_TOLERANCE < cutting) & (cutting < upper - LENGTH_TOLERANCE)
    is_used = (upper > limits[0]) & (open_top | (lower < limits[-1]))
    too_fine = is_cut.any(axis=0) | (is_used & (upper - lower > step + LENGTH_TOLERANCE))
    if too_fine.any():
        first = int(too_fine.argmax())
        resolution = upper[first] - lower[first]
        raise InputError(
            place,
            f"fish were measured in classes of {resolution:g} cm, and the length groups would split "
            f"the class {lower[first]:g}-{upper[first]:g} cm",
            f"Use a length_step that is a multiple of {resolution:g}, from a limit of those classes.",
        )


def age_range(study: Study, request: Request, found: pd.DataFrame) -> range:
    """The data set's ages. `found` holds each age, plus_group and count in the data."""
    data, stock = request.settings, study.stock_of(request.species)
    first, last = stock.ages if stock else (int(found["age"].min()), int(found["age"].max()))
    if data.ages and stock and (data.ages[0] < first or data.ages[1] > last):
        problem = f"its ages lie outside the stock's, {first} to {last}"
        raise InputError(request.place, problem, "Change one or the other.")
    if not data.plus_group and stock and (data.ages or stock.ages)[1] == last:
        problem = f"age {last} is the stock's plus group"
        raise InputError(request.place, problem, "Leave plus_group true, or end `ages` below it.")
    youngest_plus = (
        int(found["age"][found["plus_group"]].min()) if found["plus_group"].any() else 999
    )
    oldest_known = youngest_plus - (not data.plus_group)
    if data.ages and data.ages[1] > oldest_known:
        problem = f"some fish are only known to be {youngest_plus} or older"
        raise InputError(request.place, problem, f"End `ages` at {oldest_known}.")
    too_young = found["count"][found["age"] < first].sum()
    if too_young and not data.ages:
        warn(
            f"{request.place}: {too_young:,.0f} fish are younger than the stock's first age, and "
            "are left out. Give `ages` to accept that."
        )
    first, last = data.ages or (first, min(last, oldest_known))
    return range(first, last + 1)
