"""A model without its last years, or without one of its data sets."""

import dataclasses
from typing import Any

import numpy as np

from gadgetboot.assembly.components import component_names
from gadgetboot.assembly.parameter_book import UnknownParameterError
from gadgetboot.assembly.study_model import StudyModel
from gadgetboot.core.components import Composition
from gadgetboot.core.description import Description
from gadgetboot.core.errors import holding_warnings
from gadgetboot.core.observations import Observations
from gadgetboot.extraction.extraction import Extraction
from gadgetboot.extraction.gather import gather
from gadgetboot.formats.gadget.folder import read_folder
from gadgetboot.models.vpa.description import INDICES, Vpa
from gadgetboot.study.catch_at_age import FromData
from gadgetboot.study.study import Study
from gadgetboot.workflows.opening import Opened, open_study


def years_of(opened: Opened) -> range:
    model = opened.description
    return model.calendar.years if isinstance(model, Description) else model.years


def last_whole_year(opened: Opened) -> int:
    """A Gadget2 folder can end within a year, whose biomass is then not that of a year's end."""
    model = opened.description
    ends_early = isinstance(model, Description) and model.calendar.seasons_left_out > 0
    return years_of(opened)[-1] - ends_early


def peeled(opened: Opened, peel: int) -> Opened:
    """The model read anew from its sources with an earlier last year, so that nothing later reaches
    its data, parameters, starting values or measured constants."""
    with holding_warnings():  # those of the whole model have been shown
        if not isinstance(opened.settings, Study):
            files = {option: name for option, name in opened.files.items() if name}
            model, data = read_folder(opened.path, **files, peel=peel)
            return dataclasses.replace(opened, description=model, full_data=data)
        study = _ending_in(opened, years_of(opened)[-1] - peel)
        extraction = gather(study) if opened.study_model else None
        try:
            return open_study(study, extraction)
        except UnknownParameterError as later:  # such as the recruits of a peeled year
            kept = {key: value for key, value in study.parameters.items() if key not in later.keys}
            return open_study(study.model_copy(update={"parameters": kept}), extraction)


def _ending_in(opened: Opened, last: int) -> Study:
    """The study as it could have been written then: without the data that begin later."""
    study, first = opened.study, years_of(opened).start
    changes: dict[str, Any] = {}
    if study.scale and opened.study_model:
        changes = _sampled_until(study, opened.study_model.extraction, last)
    if study.catch_at_age:
        later = [
            key
            for key, values in opened.full_data.data.items()
            if np.isnan(values[: last - first + 1]).all()
        ]
        own = {"years": (first, last), **dict.fromkeys(later)}
        changes["catch_at_age"] = study.catch_at_age.model_copy(update=own)
    if study.vpa:
        kept = {data.name for data in changes.get("data", ())}
        indices = [
            index
            for index in study.vpa.index
            if not isinstance(index.values, FromData) or index.values.data in kept
        ]
        changes["vpa"] = study.vpa.model_copy(update={"years": (first, last), "index": indices})
    return study.model_copy(update=changes)


def _sampled_until(study: Study, extraction: Extraction, last: int) -> dict[str, Any]:
    scale = study.require_scale()
    scale = scale.model_copy(update={"years": (scale.years[0], min(last, scale.years[1]))})
    steps = scale.calendar.steps
    later = [data_set for data_set in extraction.data_sets if data_set.periods[0][0] >= steps]
    gone = {name for data_set in later for name in (data_set.name, *component_names(data_set))}
    groups = {
        group: [name for name in names if name not in gone]
        for group, names in study.fit.groups.items()
    }
    fleets = {name: fleet.name for name, (fleet, _) in study.catches().items() if not fleet.month}
    landing = {fleet for name, fleet in fleets.items() if extraction.landings[name][:steps].any()}
    idle = set(fleets.values()) - landing
    return {
        "scale": scale,
        "data": [data for data in study.data if data.name not in gone and data.fleet not in idle],
        "fleet": [fleet for fleet in study.fleet if fleet.name not in idle],
        "fit": study.fit.model_copy(update={"groups": groups}),
    }


def data_sets_of(opened: Opened) -> dict[str, list[str]]:
    """Each data set that the model is fitted to, with the names of its scores."""
    model, data = opened.description, opened.full_data.data
    if isinstance(model, Vpa):
        return {index.name: [index.name] for index in model.indices if index.weight}
    if not isinstance(model, Description):
        return {name: [name] for name, values in data.items() if not np.isnan(values).all()}
    fitted = [part.name for part in model.components if part.weight and part.name in data]
    if not isinstance(opened.study_model, StudyModel):
        return {name: [name] for name in fitted}
    named = {own.name: component_names(own) for own in opened.study_model.extraction.data_sets}
    return {name: parts for name, parts in named.items() if parts[0] in fitted}


def sole_maturity_data(opened: Opened) -> set[str]:
    """The data sets without which nothing would tell the mature fish from the others."""
    model = opened.description
    parts = model.components if isinstance(model, Description) else ()
    staged = {
        part.name: part.cells.stocks
        for part in parts
        if isinstance(part, Composition) and part.over == "stocks" and part.weight
    }
    return {name for name, stocks in staged.items() if list(staged.values()).count(stocks) == 1}


def without(opened: Opened, observations: Observations, data_set: str) -> Observations:
    """The observations as if that data set had never been sampled."""
    model, data = opened.description, observations.data
    if isinstance(model, Vpa):
        is_gone = np.array([[index.name == data_set] for index in model.indices])
        blank = {INDICES: np.where(is_gone, np.nan, data[INDICES])}
    else:
        blank = {name: np.full_like(data[name], np.nan) for name in data_sets_of(opened)[data_set]}
    return dataclasses.replace(observations, data=data | blank)
