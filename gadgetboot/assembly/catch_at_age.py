"""A study's [catch_at_age] as a model, with the observations of any draw."""

import dataclasses
import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gadgetboot.assembly.age_tables import AgeTables
from gadgetboot.assembly.parameter_book import ParameterBook
from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.errors import InputError, suggest
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Parameter
from gadgetboot.core.quantities import KG_PER_TONNE
from gadgetboot.extraction.data_set import DataSet
from gadgetboot.extraction.extraction import Extraction
from gadgetboot.extraction.observe import observe
from gadgetboot.models.catchatage.problem import CatchAtAgeProblem
from gadgetboot.models.catchatage.results import predictions
from gadgetboot.models.catchatage.state import (
    DEVIATES,
    LOG_CATCHABILITY,
    OWN_WEIGHTS,
    CatchAtAge,
    Stock,
    parameter_names,
)
from gadgetboot.study.catch_at_age import FromData, FromFleet, Table
from gadgetboot.study.model import Estimated
from gadgetboot.study.study import Study

_KINDS = {
    "index": ("index",),
    "fleet_ages": ("catch_at_age", "numbers_at_age"),
    "survey_ages": ("numbers_at_age",),
}
# A search starts from a stock this many times the landings, doubled until it can supply them.
_UNFISHED_OVER_LANDINGS, _MOST_DOUBLINGS, _HIGHEST_STARTING_HARVEST = 15.0, 6, 0.7


@dataclass(frozen=True)
class SampledAges:
    """The observations of a model that takes data from the warehouse."""

    extraction: Extraction
    from_tables: Observations
    sampled: dict[str, tuple[DataSet, Integers]]  # each with its periods' years, counted from 0

    def observations(self, counts: Floats) -> Observations:
        """A year's periods are summed. A year with no fish is missing."""
        data = dict(self.from_tables.data)
        for key, (data_set, years) in self.sampled.items():
            values = np.nansum(observe(data_set, counts), axis=(1, 2, 4))  # (period, age)
            totals = np.zeros_like(data[key]).reshape(len(data[key]), -1)
            columns = np.array(data_set.ages or [1]).clip(max=totals.shape[1]) - 1
            used = (years >= 0) & (years < len(totals))
            np.add.at(totals, (years[used, None], columns), values[used])
            totals[~totals.any(axis=1)] = np.nan
            data[key] = totals.reshape(data[key].shape)
        return dataclasses.replace(self.from_tables, data=data)

    def observations_of(self, counts: Callable[[int], Floats], replicate: int) -> Observations:
        return self.observations(counts(replicate))


def assemble_ages(
    study: Study, extraction: Extraction | None
) -> tuple[CatchAtAge, Observations, SampledAges | None]:
    """The model, its full data and, if any come from the warehouse, the way to resample them."""
    settings = study.catch_at_age
    assert settings is not None
    if study.stock:
        problem = "it has both [catch_at_age] and [[stock]], which are two models"
        raise InputError(study.path, problem, "Give each a study file of its own.")
    tables = AgeTables(study, settings)
    years, ages = tables.years, settings.ages[1]
    if isinstance(settings.landings, FromFleet):
        landings = fleet_landings(
            study, extraction, "catch_at_age.landings", settings.landings.fleet, years
        )
    else:
        landings = tables.every_year("landings", settings.landings, "tonnes")
    data, sampled = {}, {}
    for key in _KINDS:
        given = getattr(settings, key)
        data[key] = np.full(len(years) if key == "index" else (len(years), ages), np.nan)
        if isinstance(given, Table):
            data[key] = tables.index(given) if key == "index" else tables.proportions(key, given)
        elif isinstance(given, FromData):
            sampled[key] = _data_set(study, extraction, key, given.data, years)
    full_data = Observations(data, {name: getattr(settings, name) for name in OWN_WEIGHTS})
    source = None
    if extraction is not None:
        used = tuple({data_set.name: data_set for data_set, _ in sampled.values()}.values())
        source = SampledAges(dataclasses.replace(extraction, data_sets=used), full_data, sampled)
        full_data = source.observations(extraction.units.full_data())
    model = CatchAtAge(
        species=settings.species,
        years=years,
        weights=tables.biology("weights", settings.weights, "weight"),
        maturity=tables.biology("maturity", settings.maturity, "maturity"),
        landings=landings,
        parameters=(),
        recruitment_sd=settings.recruitment_sd,
        initial_sd=settings.initial_sd or settings.recruitment_sd,
        robust=settings.age_likelihood == "robust",
    )
    if not landings.any():
        problem = "they are all zero, and only landings tell the model how large a stock is"
        raise InputError(study.place("catch_at_age.landings"), problem, "Give them in tonnes.")
    if not (model.weights * model.maturity).any(axis=1).all():
        problem = "no age has both weight and maturity, so there are no spawners"
        raise InputError(study.place("catch_at_age.maturity"), problem, "Correct them.")
    return with_parameters(study, model, full_data), full_data, source


def input_hash(model: CatchAtAge, data: Observations, source: SampledAges | None) -> str:
    digest = hashlib.sha256(f"{model.years} {source and source.extraction.input_hash()}".encode())
    for values in (model.weights, model.maturity, model.landings, *data.data.values()):
        digest.update(values.tobytes())
    return digest.hexdigest()


def with_parameters(study: Study, model: CatchAtAge, data: Observations) -> CatchAtAge:
    """The model with the study's [parameters]. R0 starts from the landings, and log q from the
    index. What no data set could show is fixed."""
    ages = model.weights.shape[1]
    has = {key: not np.isnan(values).all() for key, values in data.data.items()}
    per_recruit = np.exp(-0.2 * np.arange(ages)) * np.append(
        np.ones(ages - 1), 1 / -math.expm1(-0.2)
    )
    recruits = _UNFISHED_OVER_LANDINGS * model.landings.max() / (per_recruit @ model.weights[0])
    names = parameter_names(model.years, ages)
    defaults = {
        "R0": (recruits, recruits / 1000, recruits * 100, True),
        "h": (0.8, 0.2, 1.0, True),
        "M": (0.2, 0.0, 0.5, True),
        "Rinit": (0.8, 0.0, 5.0, True),
        "uinit": (0.1, 0.0, 1.0, True),
        "Rplus": (0.8, 0.0, 2.0, True),
        "c_full": (0.45 * ages, 1.0, ages, has["fleet_ages"]),
        "c_left": (1.5, -2.0, 5.0, has["fleet_ages"]),
        "c_right": (5.0, -2.0, 15.0, has["fleet_ages"]),
        "s_full": (0.45 * ages, 1.0, ages, has["survey_ages"]),
        "s_left": (1.5, -2.0, 5.0, has["survey_ages"]),
        "s_right": (15.0, -2.0, 15.0, False),
        "log_q": (0.0, -15.0, 15.0, False),
    } | dict.fromkeys(names[DEVIATES:], (0.0, -15.0, 15.0, True))
    for_extraction = (f"{model.species}.weight_factor", f"{model.species}.weight_exponent")
    given = {key: value for key, value in study.parameters.items() if key not in for_extraction}
    book = ParameterBook(given, study.place("parameters"))
    for name in names:
        if name != "log_q":
            _check_start(book, name, defaults[name][1:3], study.place("parameters"))
        book.define(name, *defaults[name])
    check_limits(book.parameters(), study.place("parameters"))
    for _ in range(_MOST_DOUBLINGS):
        stock = _at_start(model, book, data)
        if stock.harvest.max() < _HIGHEST_STARTING_HARVEST:
            break
        recruits *= 2
        book.define("R0", recruits, *defaults["R0"][1:])
    if has["index"]:
        stock = _at_start(model, book, data)
        with np.errstate(all="ignore"):
            gaps = np.log(data.data["index"] / predictions(stock)["index"])
        gap = np.nan_to_num(gaps[~np.isnan(data.data["index"])].mean())
        start = float(stock.values[LOG_CATCHABILITY] + gap)
        book.define("log_q", start, min(start, 0) - 15, start + 15)
    return dataclasses.replace(model, parameters=book.parameters())


def _at_start(model: CatchAtAge, book: ParameterBook, data: Observations) -> Stock:
    trial = CatchAtAgeProblem(dataclasses.replace(model, parameters=book.parameters()), data)
    return trial.simulate(np.array([parameter.value for parameter in trial.parameters]))


def _check_start(book: ParameterBook, name: str, bounds: tuple[float, float], place: str) -> None:
    """These bounds are also the priors of MCMC, so a starting value does not move them."""
    given = book.setting(name)
    if isinstance(given, Estimated) and given.start is not None:
        lower = bounds[0] if given.lower is None else given.lower
        upper = bounds[1] if given.upper is None else given.upper
        if not lower <= given.start <= upper:
            problem = f"the start {given.start:g} is outside the bounds, {lower:g} to {upper:g}"
            raise InputError(f"{place}.{name}", problem, "Change `start`, `lower` or `upper`.")


def check_limits(parameters: tuple[Parameter, ...], place: str) -> None:
    """Outside these the equations have no meaning."""
    limits = {"h": (0.2, 1.0), "uinit": (0.0, 1.0)}
    for parameter in parameters:
        lowest, highest = limits.get(parameter.name, (-math.inf, math.inf))
        if parameter.lower < lowest or parameter.upper > highest:
            problem = f"it must lie between {lowest:g} and {highest:g}"
            remedy = "Correct its value, or its start, lower and upper."
            raise InputError(f"{place}.{parameter.name}", problem, remedy)
        if parameter.name in ("R0", "M", "Rinit") and parameter.value <= 0:
            raise InputError(f"{place}.{parameter.name}", "it must be positive", "Correct it.")


def fleet_landings(
    study: Study, extraction: Extraction | None, key: str, name: str, years: range
) -> Floats:
    """(year,), in tonnes."""
    assert extraction is not None
    place, scale = study.place(key), study.require_scale()
    if study.fleet_named(name, key).type != "total":
        raise InputError(place, "this model needs landings in tonnes", "Remove the fleet's `type`.")
    if name not in extraction.landings:
        remedy = "Give it `landings = {}`, and let every [[data]] be of the model's species."
        raise InputError(place, f"the fleet '{name}' takes no landings", remedy)
    if years[0] < scale.years[0] or years[-1] > scale.years[1]:
        raise InputError(place, "the model's years go beyond scale.years", "Make them the same.")
    by_year = extraction.landings[name].reshape(len(scale.calendar.years), -1).sum(axis=1)
    tonnes: Floats = by_year[years.start - scale.years[0] :][: len(years)] / KG_PER_TONNE
    return tonnes


def _data_set(
    study: Study, extraction: Extraction | None, key: str, name: str, years: range
) -> tuple[DataSet, Integers]:
    place = study.place(f"catch_at_age.{key}")
    data_set = data_set_named(extraction, place, name, _KINDS[key])
    if key == "index" and not (data_set.settings.biomass and len(data_set.length_labels) == 1):
        problem = "this model needs one index of biomass"
        raise InputError(place, problem, f"Give '{name}' biomass = true, and one slice.")
    if data_set.ages and data_set.ages[0] < 1:
        raise InputError(place, "the model starts at age 1", f"Start the `ages` of '{name}' there.")
    return data_set, period_years(study, data_set) - years.start


def data_set_named(
    extraction: Extraction | None, place: str, name: str, kinds: tuple[str, ...]
) -> DataSet:
    """For a model by age, which has one area."""
    assert extraction is not None
    known = {data_set.name: data_set for data_set in extraction.data_sets}
    if name not in known:
        raise InputError(place, f"there is no data set '{name}'", suggest(name, known))
    data_set = known[name]
    if data_set.settings.kind not in kinds:
        problem = f"'{name}' is of the kind {data_set.settings.kind}"
        raise InputError(place, problem, f"Name a data set of {' or '.join(kinds)}.")
    if len(data_set.areas) > 1:
        raise InputError(place, "this model has one area", "Give scale.areas only one.")
    return data_set


def period_years(study: Study, data_set: DataSet) -> Integers:
    calendar = study.require_scale().calendar
    return np.array([calendar.year_and_season(steps[0])[0] for steps in data_set.periods])
