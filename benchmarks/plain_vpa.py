"""The Monte Carlo of the `vpa` example in plain numpy and scipy.

It has the pooled rule, arithmetic residuals and indices of mean numbers. Ages count from 0.
"""

import math

import numpy as np
from scipy.optimize import brentq, least_squares, minimize_scalar, root

LOG_BOUNDS = np.log([0.001, 5.0])
BAND, RECRUITED, ESTIMATED = slice(4, 7), 4, slice(1, 5)
WINDOW, REFERENCE, LAST_F, OLDEST = 6, 1, 0.2, 3.0


def caught(f, m):
    return f / (f + m) * -np.expm1(-f - m)


def by_brentq(targets, m):
    """The F at which C / survivors is each target, bracketed cell by cell."""

    def gap(f, target):
        return f * math.expm1(f + m) / (f + m) - target

    return np.array([brentq(gap, 0, math.log1p(t) + 1, t) for t in targets.tolist()])


def by_newton(targets, m):
    """The same for all ages at once, by Newton's method from Pope's F."""
    f = np.log1p(targets * np.exp(-m / 2))
    for _ in range(50):
        gain = np.expm1(f + m)
        step = (f * gain - targets * (f + m)) / (gain + f * (gain + 1) - targets)
        f -= step
        if np.abs(step).max() < 1e-8:
            break
    return f


def backward(catch, m, last_f, roots=by_brentq):
    numbers, fishing = np.zeros((2, *catch.shape))
    fishing[-1], numbers[-1] = last_f, catch[-1] / caught(last_f, m)
    for year in range(len(catch) - 2, -1, -1):
        survivors = numbers[year + 1, 1:-1]
        f = roots(catch[year, :-2] / survivors, m)
        fishing[year, :-2], numbers[year, :-2] = f, survivors * np.exp(f + m)
        pooled = np.log(numbers[year, BAND].sum() / survivors[BAND].sum()) - m
        fishing[year, -2:], numbers[year, -2:] = pooled, catch[year, -2:] / caught(pooled, m)
    return numbers, fishing


def separable(catch, m):
    log_catch = np.log(catch[-WINDOW:, :-1])

    def unpacked(logs):
        f, s = np.exp(logs[: WINDOW - 1]), np.exp(logs[WINDOW - 1 :])
        return np.append(f, LAST_F), np.append(np.insert(s, REFERENCE, 1.0), OLDEST)

    def sums(logs):
        fishing = np.outer(*unpacked(logs))
        log_numbers = log_catch - np.log(caught(fishing, m))
        e = log_numbers[1:, 1:] - (log_numbers - fishing - m)[:-1, :-1]
        return np.append(e.sum(axis=1), e.sum(axis=0)[1:])

    start = np.append(np.full(WINDOW - 1, np.log(LAST_F)), np.zeros(log_catch.shape[1] - 2))
    return unpacked(root(sums, start).x)[1]


def residuals(catch, m, last_f, indices, covered, roots):
    """(index, year), 0 where there is no value. `covered` (index, age) is 1 for its ages."""
    numbers, fishing = backward(catch, m, last_f, roots)
    abundance = covered @ (numbers * caught(fishing, m) / fishing).T * ~np.isnan(indices)
    observed = np.nan_to_num(indices)
    q = (observed * abundance).sum(axis=1) / (abundance**2).sum(axis=1)
    return observed - q[:, None] * abundance


def assess(catch, m, indices, covered, roots=by_brentq):
    """The last year's F at age, and the indices' weights."""
    selectivity, own = np.ones(catch.shape[1]), separable(catch, m)
    selectivity[:RECRUITED] = own[:RECRUITED] / own[RECRUITED]

    def alone(log_f, i):
        f = np.exp(log_f) * selectivity
        return (residuals(catch, m, f, indices[i], covered[i], roots) ** 2).sum()

    def last_f(logs):
        f = np.exp(logs[-1]) * selectivity
        f[ESTIMATED] = np.exp(logs)
        return f

    def together(logs):
        return (
            np.sqrt(weights)[:, None] * residuals(catch, m, last_f(logs), indices, covered, roots)
        ).ravel()

    squares = [
        minimize_scalar(alone, bounds=LOG_BOUNDS, args=([i],)).fun for i in range(len(indices))
    ]
    weights = ((~np.isnan(indices)).sum(axis=1) - 2) / squares
    weights /= weights.sum()
    return last_f(least_squares(together, np.full(4, np.log(0.2)), bounds=LOG_BOUNDS).x), weights


def multipliers(f, m, body_weights):
    """Of F0.1 and Fmax."""

    def yield_per_recruit(k):
        alive = np.exp(-np.append(0, np.cumsum(k * f + m)[:-1]))
        alive[-1] /= -np.expm1(-k * f[-1] - m)
        return alive * caught(k * f, m) @ body_weights

    def slope(k):
        return (yield_per_recruit(k + 1e-6) - yield_per_recruit(k - 1e-6)) / 2e-6

    most = 5 / f.max()
    return [
        brentq(lambda k, level: slope(k) - level, 0, most, level) if slope(most) < level else np.nan
        for level in (slope(0) / 10, 0)
    ]


def monte_carlo(catch, indices, covered, body_weights, runs, random, roots):
    sd, totals, results = np.sqrt(np.log1p(0.1**2)), catch.sum(axis=1), []
    for _ in range(runs):
        m, sizes = random.uniform(0.1, 0.3), np.round(0.01 * totals).astype(int)
        shares = random.multinomial(sizes, catch / totals[:, None]) / sizes[:, None]
        drawn = shares * (totals * random.lognormal(-(sd**2) / 2, sd, len(totals)))[:, None]
        noise = random.lognormal(-(sd**2) / 2, sd, indices.shape)
        f, _ = assess(drawn, m, indices * noise, covered, roots)
        results.append((*backward(drawn, m, f, roots), multipliers(f, m, body_weights)))
    return results
