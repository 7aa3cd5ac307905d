"""The catch-at-age model and a Metropolis chain in plain numpy: the compiled ones' readable twin."""

import numpy as np


def negative_log_likelihood(model, observations, point):
    values = np.array([parameter.value for parameter in model.parameters])
    values[[parameter.estimated for parameter in model.parameters]] = point
    r0, h, m, r_init, u_init, r_plus, *shapes, log_q = values[:13]
    years, ages = len(model.years), np.arange(1, model.weights.shape[1] + 1)
    initial_deviates, deviates = values[13:-years], values[-years:]
    fleet, survey = (
        np.exp(-((ages - full) ** 2) / np.exp(np.where(ages <= full, left, right)))
        for full, left, right in (shapes[:3], shapes[3:])
    )

    def per_recruit(harvest):
        survival = np.exp(-m) * (1 - fleet * harvest)
        numbers = np.append(1, np.cumprod(survival[:-1]))
        numbers[-1] /= 1 - survival[-1]
        return numbers

    mature = model.maturity * model.weights
    unfished = r0 * per_recruit(0) @ mature[0]
    strengths = np.append(np.exp(deviates - model.recruitment_sd**2 / 2), 1)
    first = [strengths[0], *np.exp(initial_deviates - model.initial_sd**2 / 2), r_plus]
    numbers = np.zeros(model.weights.shape)
    numbers[0] = r0 * r_init * per_recruit(u_init) * first
    for year, landed in enumerate(model.landings):
        harvest = landed / (np.exp(-m / 2) * (fleet * numbers[year]) @ model.weights[year])
        if harvest > 0.99:
            return np.inf
        survivors = numbers[year] * np.exp(-m) * (1 - fleet * harvest)
        numbers[year + 1, 1:] = survivors[:-1]
        numbers[year + 1, -1] += survivors[-1]
        b = numbers[year] @ mature[year] / unfished
        numbers[year + 1, 0] = 4 * h * r0 * b / (1 - h + (5 * h - 1) * b) * strengths[year + 1]

    data, constants = observations.data, observations.constants
    index = np.exp(log_q - m / 2) * (survey * numbers * model.weights)[:-1].sum(axis=1)
    total = np.nansum(np.log(data["index"] / index) ** 2) / (2 * constants["index_sd"] ** 2)
    for gear, selectivity in (("fleet", fleet), ("survey", survey)):
        seen, fitted = (
            counts / counts.sum(axis=1, keepdims=True)
            for counts in (data[f"{gear}_ages"], selectivity * numbers[:-1])
        )
        size, variance = constants[f"{gear}_sample_size"], seen * (1 - seen) + 0.1 / len(ages)
        if model.robust:
            normal = np.exp(-size * (seen - fitted) ** 2 / (2 * variance))
            total += np.nansum(np.log(variance) / 2 - np.log(normal + 0.01))
        else:
            total -= np.nansum(size * seen * np.log(fitted))
    total += deviates @ deviates / (2 * model.recruitment_sd**2)
    return total + initial_deviates @ initial_deviates / (2 * model.initial_sd**2)


def metropolis(model, observations, point, step_factor, steps, random):
    """The last point, after steps of `step_factor` @ standard normals."""
    lower, upper = np.array([(p.lower, p.upper) for p in model.parameters if p.estimated]).T
    here = negative_log_likelihood(model, observations, point)
    for _ in range(steps):
        proposal = point + step_factor @ random.standard_normal(len(point))
        if (proposal >= lower).all() and (proposal <= upper).all():
            there = negative_log_likelihood(model, observations, proposal)
            if there - here < random.standard_exponential():
                point, here = proposal, there
    return point
