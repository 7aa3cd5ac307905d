"""How far a stock that has been run lies from its indices, and from a smooth end."""

import math

from gadgetboot.core.arrays import Floats
from gadgetboot.models.accelerate import kernel
from gadgetboot.models.vpa.state import Cohorts, Tuning


@kernel
def predict(cohorts: Cohorts, tuning: Tuning, index: int, every_year: bool) -> None:
    """X[y] = Σ v[a] N[y, a] g[y, a] × (weight or 1), where g = exp(−t Z) at the share t of the
    year, or (1 − exp(−Z)) / Z for its mean."""
    _set_vulnerability(cohorts, tuning, index)
    timing, mean = tuning.timing[index], math.isnan(tuning.timing[index])
    for year in range(len(cohorts.catch)):
        if every_year or not math.isnan(tuning.observed[index, year]):
            abundance = 0.0
            for age in range(tuning.age_start[index], tuning.age_stop[index]):
                total = cohorts.fishing[year, age] + cohorts.natural[year, age]
                alive = -math.expm1(-total) / total if mean else math.exp(-timing * total)
                seen = tuning.vulnerability[age] * tuning.per_fish[index, year, age]
                abundance += seen * cohorts.numbers[year, age] * alive
            tuning.abundance[index, year] = abundance


@kernel
def _set_vulnerability(cohorts: Cohorts, tuning: Tuning, index: int) -> None:
    """1, or the fleet's own F summed over the index's years, and scaled to a maximum of 1."""
    tuning.vulnerability[:] = 1.0
    if tuning.from_fleet[index]:
        largest = 0.0
        for age in range(tuning.age_start[index], tuning.age_stop[index]):
            partial = 0.0
            for year in range(len(cohorts.catch)):
                if not math.isnan(tuning.observed[index, year]):
                    partial += cohorts.fishing[year, age] * tuning.fleet_shares[index, year, age]
            tuning.vulnerability[age] = partial
            largest = max(largest, partial)
        for age in range(tuning.age_start[index], tuning.age_stop[index]):
            tuning.vulnerability[age] /= largest


@kernel
def compare(tuning: Tuning, index: int, weight: float, residuals: Floats, count: int) -> int:
    """Set q and the sum of squares, and append √weight × each residual to the `count` there are.

    I − q X has q = Σ I X / Σ X², and ln I − ln q X has ln q = mean ln(I / X).
    """
    observed, abundance = tuning.observed[index], tuning.abundance[index]
    first, above, below = count, 0.0, 0.0
    for year in range(len(observed)):
        if not math.isnan(observed[year]):
            if tuning.logarithmic:
                residuals[count] = observed[year] - math.log(abundance[year])
                above, below = above + residuals[count], below + 1
            else:
                above += observed[year] * abundance[year]
                below += abundance[year] ** 2
            count += 1
    estimate, squares, count = above / below, 0.0, first
    for year in range(len(observed)):
        if not math.isnan(observed[year]):
            if tuning.logarithmic:
                residual = residuals[count] - estimate
            else:
                residual = observed[year] - estimate * abundance[year]
            squares += residual**2
            residuals[count] = math.sqrt(weight) * residual
            count += 1
    tuning.catchability[index] = math.exp(estimate) if tuning.logarithmic else estimate
    tuning.squares[index] = squares
    return count


@kernel
def changes(cohorts: Cohorts, tuning: Tuning, residuals: Floats, count: int) -> int:
    """Append the stabilising terms, each over its SD: ln(s[y, a] / s[y − 1, a]) below the plus
    group, with s = F / that year's largest F, and then ln(recruits[y] / recruits[y − 1]).

    An age that was not fished in one of the two years adds nothing.
    """
    years, plus = cohorts.catch.shape[0], cohorts.catch.shape[1] - 1
    for year in range(years - tuning.selectivity_years, years):
        now, before = cohorts.fishing[year], cohorts.fishing[year - 1]
        largest_now, largest_before = 0.0, 0.0
        for age in range(plus):
            largest_now = max(largest_now, now[age])
            largest_before = max(largest_before, before[age])
        for age in range(plus):
            change = now[age] / largest_now * largest_before / before[age]
            fished = now[age] > 0 and before[age] > 0
            residuals[count] = math.log(change) / tuning.selectivity_sd if fished else 0.0
            count += 1
    for year in range(years - tuning.recruitment_years, years):
        change = cohorts.numbers[year, 0] / cohorts.numbers[year - 1, 0]
        residuals[count] = math.log(change) / tuning.recruitment_sd
        count += 1
    return count
