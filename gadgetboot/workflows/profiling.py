"""The likelihood profiles of an opened model: its parameters to profile, and a fit for each value."""

import dataclasses
from collections.abc import Iterator
from functools import partial

import numpy as np

from gadgetboot.assembly.catch_at_age import check_limits
from gadgetboot.core.errors import InputError, suggest
from gadgetboot.core.problem import Parameter
from gadgetboot.fitting.optimiser import Stop
from gadgetboot.fitting.refitting import as_fitted
from gadgetboot.fitting.restarting import fit_holding
from gadgetboot.models.catchatage.state import CatchAtAge
from gadgetboot.runs.checks import PROFILE, Case, Task, refit
from gadgetboot.runs.fitted import Fitted
from gadgetboot.study.study import Study
from gadgetboot.uncertainty import profiles
from gadgetboot.workflows.opening import Opened


def check_profiles(opened: Opened) -> None:
    """Refuse, before any fit, names and limits that cannot be profiled."""
    options = opened.settings.diagnose
    known = {parameter.name: parameter for parameter in opened.description.parameters}
    for key in ("profiles", "profile_limits"):
        place = f"{opened.path}, diagnose.{key}"
        for name in getattr(options, key) or ():
            if name not in known:
                raise InputError(place, f"there is no parameter '{name}'", suggest(name, known))
            parameter = known[name]
            if parameter.estimated and name not in options.profile_limits:
                continue
            lower, upper = options.profile_limits.get(name) or profiles.limits_of_fixed(parameter)
            if lower == upper:
                remedy = "Give its range in diagnose.profile_limits."
                raise InputError(place, f"{name} is fixed at {lower:g}", remedy)
            if parameter.estimated and not parameter.lower <= lower < upper <= parameter.upper:
                bounds = f"{parameter.lower:g} to {parameter.upper:g}"
                remedy = "Keep the limits within them."
                raise InputError(place, f"the bounds of {name} are {bounds}", remedy)
            if isinstance(opened.description, CatchAtAge):
                place_of_limits = f"{opened.path}, diagnose.profile_limits"
                check_limits((Parameter(name, upper, lower, upper),), place_of_limits)


def profile_tasks(opened: Opened, fitted: Fitted, stop: Stop) -> Iterator[tuple[Case, Task]]:
    options = opened.settings.diagnose
    known = {parameter.name: parameter for parameter in opened.description.parameters}
    values = {
        r["parameter"]: r["value"] for r in fitted.problem.derived(fitted.point)["parameters"]
    }
    chosen = _by_default(opened, fitted) if options.profiles is None else options.profiles
    for name in dict.fromkeys([*chosen, *options.profile_limits]):
        lower, upper = options.profile_limits.get(name) or _limits(known[name], fitted)
        problem = fitted.problem
        if not known[name].estimated:
            value = values[name]
            freed = Parameter(name, value, min(lower, value), max(upper, value))
            parameters = tuple((known | {name: freed}).values())
            model = dataclasses.replace(opened.description, parameters=parameters)
            problem = dataclasses.replace(opened, description=model).job().problem
            problem = as_fitted(problem, fitted.fit)
        names = [parameter.name for parameter in problem.parameters]
        estimate = np.array([values[own] for own in names])
        for value in np.linspace(lower, upper, options.profile_points).tolist():
            search = partial(
                fit_holding, estimate=estimate, stop=stop, index=names.index(name), value=value
            )
            yield Case(PROFILE, name, (value,)), partial(refit, problem, fitted.fit.weights, search)


def _by_default(opened: Opened, fitted: Fitted) -> list[str]:
    """For each species the parameter that says most about its latest biomass; and natural
    mortality, that of the oldest ages, where a study has it as a parameter."""
    parameters, names = fitted.problem.parameters, []
    latest = {key[0]: key for key in fitted.keys if key[1] == "total_biomass"}
    for key in latest.values() if parameters else ():
        index = profiles.most_telling(
            lambda point, key=key: fitted.values([key], point)[0],  # type: ignore[misc]
            parameters,
            fitted.point,
            fitted.curvature.covariance,
        )
        names.append(parameters[index].name)
    if isinstance(opened.settings, Study):
        positive = [p.name for p in opened.description.parameters if p.value > 0]
        for prefix in (f"{stock.name}.mortality." for stock in opened.study.stock):
            names += [name for name in positive if name.startswith(prefix)][-1:]
        names += [name for name in positive if name == "M"]
    return names


def _limits(parameter: Parameter, fitted: Fitted) -> tuple[float, float]:
    if not parameter.estimated:
        return profiles.limits_of_fixed(parameter)
    index, covariance = fitted.problem.parameters.index(parameter), fitted.curvature.covariance
    error = 0.0 if covariance is None else float(np.sqrt(covariance[index, index]))
    return profiles.limits_of_estimated(parameter, fitted.point[index], error)
