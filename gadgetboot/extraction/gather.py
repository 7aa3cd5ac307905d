"""One visit to the warehouse, which makes every unit table of a study."""

import dataclasses
import itertools
from collections.abc import Sequence

import pandas as pd
from duckdb import DuckDBPyConnection

from gadgetboot.core.errors import InputError, holding_warnings, warn
from gadgetboot.extraction.aggregate import MIDDLE, Aggregator
from gadgetboot.extraction.biology import Biology, pooled
from gadgetboot.extraction.draws import Units
from gadgetboot.extraction.extraction import Extraction
from gadgetboot.extraction.fixed import catch_at_age, temperature_by_step
from gadgetboot.extraction.geography import map_tables, subdivisions_in_areas
from gadgetboot.extraction.landings import landings_of_fleets
from gadgetboot.extraction.samples import Request, request_of, select_samples
from gadgetboot.extraction.stomachs import tabulate_stomachs
from gadgetboot.extraction.tabulate import tabulate
from gadgetboot.extraction.tags import select_experiments, tabulate_recaptures
from gadgetboot.extraction.units import find_units
from gadgetboot.study.data import Data
from gadgetboot.study.study import Study
from gadgetboot.warehouse import open_for_reading, require_scheme

Selected = list[tuple[Request, pd.DataFrame]]


def gather(study: Study, other_steps: Sequence[float] = ()) -> Extraction:
    """`other_steps` are the length steps that proposed limits should fit too."""
    if not study.data:
        raise InputError(study.path, "there is no [[data]] table", "Add one for each data set.")
    requests = [request_of(study, data) for data in study.data]
    with open_for_reading(study.warehouse_path) as connection:
        scheme = require_scheme(connection, study)
        subdivisions = subdivisions_in_areas(connection, scheme, study)
        known_samples: dict[object, pd.DataFrame] = {}
        selected = [
            (request, _select(connection, scheme, study, subdivisions, request, known_samples))
            for request in requests
            if request.settings.kind != "catch_at_age"
        ]
        named = [samples.assign(data=request.settings.name) for request, samples in selected]
        units, unit_of_sample = find_units(subdivisions, named, study.bootstrap)
        _warn_of_shared_samples(selected)
        by_species: dict[str, Selected] = {}
        for (request, samples), unit in zip(selected, unit_of_sample, strict=True):
            samples["unit"] = unit
            if request.settings.kind != "recaptures":
                by_species.setdefault(request.species, []).append((request, samples))
        biology = {
            name: _biology(connection, study, own, units) for name, own in by_species.items()
        }

        samples_of = {request.settings.name: samples for request, samples in selected}
        data_sets = []
        for request in requests:
            samples = samples_of.get(request.settings.name)
            match request.settings.kind:
                case "catch_at_age":
                    data_set = catch_at_age(connection, study, request, units)
                case "stomachs":
                    data_set = tabulate_stomachs(
                        connection, study, request, samples, units, other_steps
                    )
                case "recaptures":
                    data_set = tabulate_recaptures(
                        connection, scheme, study, subdivisions, request, samples, units
                    )
                case _:
                    weight = _length_weight(study, request, biology[request.species], units)
                    data_set = tabulate(
                        connection, study, request, samples, units, weight, other_steps
                    )
            data_sets.append(data_set)
        landings = landings_of_fleets(
            connection, scheme, study, subdivisions, tuple(data_sets), units
        )
        eats = any(stock.eats for stock in study.stock)
        temperature = temperature_by_step(connection, scheme, study, subdivisions) if eats else None
        maps = map_tables(connection, scheme, subdivisions, selected)
    other_food = tuple(food.name for food in study.other_food)
    return Extraction(units, tuple(data_sets), landings, biology, temperature, other_food, maps)


def _select(
    connection: DuckDBPyConnection,
    scheme: str,
    study: Study,
    subdivisions: pd.DataFrame,
    request: Request,
    known_samples: dict[object, pd.DataFrame],
) -> pd.DataFrame:
    if request.settings.kind == "recaptures":
        return select_experiments(connection, scheme, study, subdivisions, request)
    return select_samples(connection, scheme, study, subdivisions, request, known_samples)


def _warn_of_shared_samples(selected: Selected) -> None:
    by_fleet: dict[tuple[str, str], set[int]] = {}
    for request, samples in selected:
        if request.settings.fleet and "sample_id" in samples:
            by_fleet.setdefault((request.species, request.settings.fleet), set()).update(
                samples["sample_id"]
            )
    for (one, own), (other, others) in itertools.combinations(by_fleet.items(), 2):
        if one[0] == other[0] and own & others:
            warn(
                f"The fleets {one[1]} and {other[1]} select {len(own & others):,} of the same samples, "
                "which then count twice. Tell them apart by sampling_type, gear or source."
            )


def _biology(
    connection: DuckDBPyConnection, study: Study, selected: Selected, units: Units
) -> Biology:
    """Weights come from all the selected samples. Lengths at age come from the earliest survey in
    the year that has aged fish, or else from a fishery, through a key where lengths allow it."""
    species = selected[0][0].species
    every = pd.concat(samples for _, samples in selected).drop_duplicates("sample_id")
    rows = Aggregator(connection, every.assign(period=0, area_index=0, factor=1.0), species, (1, 1))
    x, y = f"ln({MIDDLE})", "ln(weight)"
    sums = ["count", *(f"count * {term}" for term in (x, y, f"{x} * {x}", f"{x} * {y}"))]
    weights = rows.table("fish", [], sums, "weight > 0")

    stock = study.stock_of(species)
    for request, samples in sorted(selected, key=lambda s: s[0].month or 13) if stock else ():
        for through_key in (True, False):
            data = Data(name=request.settings.name, kind="mean_length", through_key=through_key)
            own = dataclasses.replace(request, settings=data)
            try:
                with holding_warnings():
                    at_age = tabulate(connection, study, own, samples, units)
            except InputError:
                continue  # these samples cannot give it; their own data set says why, if it matters
            month = request.month or float(samples["month"].mean())
            return Biology(weights, pooled(at_age), month)
    return Biology(weights, None, 1.0)


def _length_weight(
    study: Study, request: Request, biology: Biology, units: Units
) -> tuple[float, float] | None:
    """For a biomass index: the study's fixed values, or else those of the full data."""
    if not request.settings.biomass:
        return None
    stock = study.stock_of(request.species)
    name = stock.name if stock else request.species
    factor, exponent = (
        study.parameters.get(f"{name}.weight_{part}") for part in ("factor", "exponent")
    )
    if isinstance(factor, float) and isinstance(exponent, float):
        return factor, exponent
    if fitted := biology.length_weight(units.full_data()):
        return fitted
    remedy = f"Give {name}.weight_factor and {name}.weight_exponent in [parameters]."
    raise InputError(request.place, "no fish were weighed", remedy)
