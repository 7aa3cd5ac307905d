"""All the raw tables of one simulated data set."""

import numpy as np
import pandas as pd

from gadgetboot.core.errors import InputError
from gadgetboot.simulation.hauls import Sea, labels_of
from gadgetboot.simulation.stomachs import draw_stomachs
from gadgetboot.simulation.tags import draw_tags
from gadgetboot.simulation.truth import Truth
from gadgetboot.study.model import Fleet
from gadgetboot.study.simulation import Sampling, Simulation
from gadgetboot.study.study import Study

Frames = dict[str, pd.DataFrame]
RawTables = dict[str, Frames]  # by folder: each fleet's, and "tags" and "temperature"


def draw_samples(study: Study, simulation: Simulation, truth: Truth) -> RawTables:
    sea = Sea(study, simulation, truth)
    tables: RawTables = {fleet.name: {} for fleet in study.fleet}
    for plan in simulation.sampling:
        fleet = study.fleet_named(plan.fleet, "simulation.sampling")
        if tables[fleet.name]:
            problem = f"two entries sample the fleet {fleet.name}"
            raise InputError(study.place("simulation.sampling"), problem, "Keep one.")
        tables[fleet.name] = _sampled(sea, fleet, plan)
    for fleet in (fleet for fleet in study.fleet if not fleet.month):
        tables[fleet.name]["landings"] = _landings(sea, fleet)
    if truth.experiments:
        tables.setdefault("tags", {}).update(draw_tags(sea))
    if any(stock.eats for stock in study.stock):
        tables.setdefault("temperature", {})["temperatures"] = _temperatures(sea)
    return tables


def _sampled(sea: Sea, fleet: Fleet, plan: Sampling) -> Frames:
    samples = sea.visit(fleet, plan)
    parts: dict[str, list[pd.DataFrame]] = {}
    for name, (own, stock) in sea.study.catches().items():
        if own is fleet:
            lengths, fish = sea.catch(name, stock, fleet, plan, samples)
            frames = {"lengths": lengths, "fish": fish}
            if stock.eats and plan.share_stomachs:
                frames |= draw_stomachs(sea, stock, plan, samples, lengths)
            for table, frame in frames.items():
                parts.setdefault(table, []).append(frame)
    tables = {table: pd.concat(frames) for table, frames in parts.items() if any(map(len, frames))}
    return {"samples": samples.drop(columns=["step", "subdivision", "area"]), **tables}


def _landings(sea: Sea, fleet: Fleet) -> pd.DataFrame:
    """By month. With several areas, an area's are placed in its first subdivision."""
    rows = []
    labels = {key: value for key, value in labels_of(fleet).items() if key != "sampling_type"}
    for name, (own, stock) in sea.study.catches().items():
        by_year = sea.truth.landings[name] if own is fleet else np.zeros((0, 0))
        for (position, area), kilograms in np.ndenumerate(by_year):
            row = {"species": stock.species_name, "year": sea.calendar.years[position], **labels}
            row |= {"subdivision": sea.subdivision_in(area)} if by_year.shape[1] > 1 else {}
            tonnes = round(kilograms / 12_000, 6)
            rows += [{**row, "month": month, "tonnes": tonnes} for month in range(1, 13)]
    return pd.DataFrame(rows)


def _temperatures(sea: Sea) -> pd.DataFrame:
    calendar, by_step = sea.calendar, sea.truth.model.temperature
    rows = [
        (year, month, by_step[calendar.steps_of(year)[calendar.season_of(month) - 1], 0])
        for year in calendar.years
        for month in range(1, 13)
    ]
    return pd.DataFrame(rows, columns=["year", "month", "temperature"])
