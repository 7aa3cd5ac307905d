"""A study's [vpa] as a model, with its observations."""

import dataclasses
import hashlib

import numpy as np
from loky import wrap_non_picklable_objects

from gadgetboot.assembly.catch_at_age import fleet_landings, period_years
from gadgetboot.assembly.parameter_book import ParameterBook
from gadgetboot.assembly.vpa_indices import IndexReader, Sampling, Series
from gadgetboot.assembly.vpa_sampled import RaisedCatch, SampledVpa, catch_data
from gadgetboot.assembly.vpa_tables import VpaTables, read, span
from gadgetboot.core.arrays import Flags, Floats
from gadgetboot.core.errors import InputError, listed, warn
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Parameter
from gadgetboot.extraction.extraction import Extraction
from gadgetboot.models.vpa import description
from gadgetboot.models.vpa.description import (
    CATCH,
    CATCH_WEIGHTS,
    F_RATIO,
    FEWEST_YEARS,
    FLEET_SHARES,
    HIGHEST_F,
    INDEX_BODY_WEIGHTS,
    INDICES,
    LOWEST_F,
    MATURITY,
    NATURAL_MORTALITY,
    STARTING_F,
    STOCK_WEIGHTS,
    Vpa,
    f_name,
)
from gadgetboot.models.vpa.state import pack_tuning
from gadgetboot.study import vpa
from gadgetboot.study.study import Study

_SUMMARY_AGE = 5


def assemble_vpa(
    study: Study, extraction: Extraction | None
) -> tuple[Vpa, Observations, SampledVpa | None]:
    """The model, its full data and, if any come from the warehouse, the way to resample them."""
    settings = study.vpa
    assert settings is not None
    if study.stock or study.catch_at_age:
        other = "[[stock]]" if study.stock else "[catch_at_age]"
        problem = f"it has both [vpa] and {other}, which are two models"
        raise InputError(study.path, problem, "Give each a study file of its own.")
    if isinstance(settings.catch, vpa.SampledCatch):
        caught, catch = catch_data(study, extraction, settings.catch)
    else:
        caught, catch = None, read(study, "catch", settings.catch, ["year", "age"], "catch")
    tables = VpaTables(study, settings, catch)
    series = IndexReader(study, tables, extraction).series()
    full_data, source = Observations(_data(settings, tables, series)), None
    if extraction is not None and settings.uses_warehouse:
        raised = None
        if caught and isinstance(settings.catch, vpa.SampledCatch) and settings.catch.fleet:
            tonnes = fleet_landings(
                study, extraction, "vpa.catch", settings.catch.fleet, tables.years
            )
            years, weights = period_years(study, caught), full_data.data[CATCH_WEIGHTS]
            raised = RaisedCatch(caught, years, tables.years, tables.ages, tonnes, weights)
        sampled = {i: s.values for i, s in enumerate(series) if isinstance(s.values, Sampling)}
        used = {d.name: d for d in (caught, *(s.data_set for s in sampled.values())) if d}
        extraction = dataclasses.replace(extraction, data_sets=tuple(used.values()))
        source = SampledVpa(extraction, full_data, sampled, raised)
        try:
            full_data = source.observations(extraction.units.full_data())
        except ArithmeticError as error:
            raise InputError(study.place("vpa.catch"), str(error), "Choose vpa.years.") from None
    model = _model(study, settings, tables, series)
    _check_settings(study, model)
    _check_data(study, model, full_data.data)
    return model, full_data, source


def vpa_hash(model: Vpa, data: Observations, source: SampledVpa | None) -> str:
    shape = model.years, model.ages, model.indices, source and source.extraction.input_hash()
    digest = hashlib.sha256(repr(shape).encode())
    for values in data.data.values():
        digest.update(values.tobytes())
    return digest.hexdigest()


def _data(settings: vpa.Vpa, tables: VpaTables, series: list[Series]) -> dict[str, Floats]:
    weights = {
        key: tables.biology(key, given, "weight")
        for key in (CATCH_WEIGHTS, STOCK_WEIGHTS)
        if (given := getattr(settings, key))
    }
    either, missing = next(iter(weights.values())), np.full(len(tables.years), np.nan)
    values = [missing if isinstance(s.values, Sampling) else s.values for s in series]
    return {
        CATCH: tables.catch,
        NATURAL_MORTALITY: tables.biology(NATURAL_MORTALITY, settings.natural_mortality, "M"),
        CATCH_WEIGHTS: weights.get(CATCH_WEIGHTS, either),
        STOCK_WEIGHTS: weights.get(STOCK_WEIGHTS, either),
        MATURITY: tables.biology(MATURITY, settings.maturity, "maturity"),
        F_RATIO: tables.f_ratio(settings.plus_group.ratio),
        INDICES: np.reshape(values, (-1, len(tables.years))),
        FLEET_SHARES: np.reshape([s.fleet_shares for s in series], (-1, *either.shape)),
        INDEX_BODY_WEIGHTS: np.reshape([s.body_weights for s in series], (-1, *either.shape)),
    }


def _model(study: Study, settings: vpa.Vpa, tables: VpaTables, series: list[Series]) -> Vpa:
    def stabiliser(given: vpa.Change | None) -> description.Stabiliser:
        return description.Stabiliser(*(given.last_years, given.sd) if given else ())

    rules, ages, pooled = settings.last_year, tables.ages, settings.plus_group.pooled
    selectivity = rules.selectivity and tables.by_age("last_year.selectivity", rules.selectivity)
    recruited = max(rules.estimate, default=ages.start)
    summary_age = min(max(_SUMMARY_AGE, ages.start), ages[-2])
    screening = settings.screening
    accepts = wrap_non_picklable_objects(screening.accepts)  # workers must get a lambda too
    return Vpa(
        species=settings.species,
        years=tables.years,
        ages=ages,
        indices=tuple(each.index for each in series),
        parameters=_parameters(study, settings),
        last_year=description.LastYear(
            recruited if rules.recruited_age is None else rules.recruited_age,
            None if selectivity is None else tuple(selectivity),
            tuple((multiple.age, multiple.of, multiple.times) for multiple in rules.multiples),
            rules.mean_of_years or 0,
        ),
        separable=description.Separable(**dict(settings.separable)) if settings.separable else None,
        pooled_ages=pooled and range(pooled[0], pooled[1] + 1),
        pope=settings.pope,
        log_residuals=settings.residuals == "log",
        catch_floor=settings.catch_floor,
        selectivity_change=stabiliser(settings.selectivity_change),
        recruitment_change=stabiliser(settings.recruitment_change),
        accepts=None if screening == vpa.Screening() else accepts,
        summary_age=summary_age if settings.summary_age is None else settings.summary_age,
        spawning_time=settings.spawning_time,
    )


def _parameters(study: Study, settings: vpa.Vpa) -> tuple[Parameter, ...]:
    for_extraction = (f"{settings.species}.weight_factor", f"{settings.species}.weight_exponent")
    given = {key: value for key, value in study.parameters.items() if key not in for_extraction}
    book = ParameterBook(given, study.place("parameters"))
    for age in sorted(settings.last_year.estimate):
        book.define(f_name(age), STARTING_F, LOWEST_F, HIGHEST_F)
    for parameter in book.parameters():
        place = study.place(f"parameters.{parameter.name}")
        if not 0 < parameter.lower <= parameter.upper <= 100:
            raise InputError(
                place, "F and its bounds must be above 0, and at most 100", "Correct it."
            )
        if parameter.estimated and not settings.index:
            remedy = f'Add a [[vpa.index]], or fix it: "{parameter.name}" = 0.5 in [parameters].'
            raise InputError(place, "there is no index to estimate it from", remedy)
    return book.parameters()


def _check_settings(study: Study, model: Vpa) -> None:
    """That the ages and windows which the settings name lie within the catch table."""

    def check_ages(key: str, named: list[int], allowed: range, why: str = "") -> None:
        for age in (age for age in named if age not in allowed):
            remedy = f"Give ages {span(allowed)}{why}."
            raise InputError(study.place(f"vpa.{key}"), f"it cannot take age {age}", remedy)

    def check_years(key: str, count: int, most: int) -> None:
        if count > most:
            problem = f"the catch has only {len(model.years)} years"
            raise InputError(study.place(f"vpa.{key}"), problem, f"Give at most {most}.")

    assert study.vpa is not None
    ages, years, rules = model.ages, len(model.years), model.last_year
    why = ", since the plus group's F follows vpa.plus_group"
    check_ages("last_year.estimate", study.vpa.last_year.estimate, ages[:-1], why)
    check_ages("last_year.multiples", [age for age, _, _ in rules.multiples], ages[:-1], why)
    why = ", below the two oldest groups"
    check_ages("plus_group.pooled", list(model.pooled_ages or ()), ages[:-2], why)
    check_ages("summary_age", [model.summary_age], ages)
    if model.separable:
        check_ages("separable.reference_age", [model.separable.reference_age], ages[:-2], why)
        check_years("separable.last_years", model.separable.last_years, years)
    check_years("last_year.mean_of_years", rules.mean_of_years, years - 1)
    check_years("selectivity_change.last_years", model.selectivity_change.years, years - 1)
    check_years("recruitment_change.last_years", model.recruitment_change.years, years - 1)
    names = [index.name for index in model.indices]
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(study.place("vpa.index"), f"two series are named '{name}'", "Rename one.")
    if study.fit.groups:
        raise InputError(study.place("fit.groups"), "a VPA weights each index alone", "Remove it.")


def _check_data(study: Study, model: Vpa, data: dict[str, Floats]) -> None:
    for year, age in np.argwhere(data[STOCK_WEIGHTS] == 0)[:1]:
        warn(
            f"The stock weight is 0 in {(data[STOCK_WEIGHTS] == 0).sum()} cells, such as age "
            f"{model.ages[age]} in {model.years[year]}, so those fish add nothing to the biomass."
        )
    alone = study.fit.weighting != "fixed" or model.accepts is not None
    fewest = FEWEST_YEARS if alone else 1
    used = ~np.isnan(pack_tuning(model, data).observed)
    counts = used.sum(axis=1)
    wanted = {i.name: count for i, count in zip(model.indices, counts, strict=True) if i.weight}
    short = [name for name, count in wanted.items() if count < fewest]
    if model.indices and len(short) == len(wanted):
        problem = f"no index has a weight, and values in {fewest} or more of the years {span(model.years)}"
        raise InputError(study.place("vpa.index"), problem, "Give one that has.")
    if short:
        few = "no values" if fewest == 1 else f"under {fewest} values"
        warn(f"These indices have {few} in the model's years, and get no weight: {listed(short)}.")
    if unseen := _unseen(model, used):
        warn(
            "No index sees the cohorts that these parameters belong to, so the data say little or "
            f"nothing of them: {listed(unseen)}. Take their ages out of vpa.last_year.estimate."
        )


def _unseen(model: Vpa, used: Flags) -> list[str]:
    """The estimated parameters whose cohorts have no index value, and no stabilising term."""
    seen = {
        age + len(model.years) - 1 - year  # the cohort's age in the last year
        for index, years in zip(model.indices, used, strict=True)
        for year in np.flatnonzero(years).tolist()
        for age in index.ages
        if index.weight
    }
    seen |= {followed for age, followed, _ in model.last_year.multiples if age in seen}
    seen |= {model.last_year.recruited_age}
    seen |= {model.ages.start} if model.recruitment_change.years else set()
    names = set(map(f_name, model.ages if model.selectivity_change.years else seen))
    return [p.name for p in model.parameters if p.estimated and p.name not in names]
