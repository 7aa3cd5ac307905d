"""Stomachs of the predators that were caught."""

import numpy as np
import pandas as pd

from gadgetboot.assembly.names import prey_names, stock_names
from gadgetboot.core.components import PreyGroup, StomachContent
from gadgetboot.models.agelength.population import NUMBERS
from gadgetboot.simulation.hauls import Sea
from gadgetboot.simulation.patchiness import effects_in_scenario
from gadgetboot.study.model import Stock
from gadgetboot.study.simulation import Sampling

_DAYS_OF_FOOD = 2  # in a stomach
_EMPTY = 0.2  # the share of stomachs
_LOG_SD = 1.0  # of one prey's weight, between stomachs


def draw_stomachs(
    sea: Sea, stock: Stock, plan: Sampling, samples: pd.DataFrame, lengths: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """A stomach holds what its length eats, times effects of the subdivision and of the stomach.

    Without noise, each sample has one stomach at each length, which holds the whole length group's
    food. Pooled over lengths, these give the model's own shares.
    """
    model, noise = sea.truth.model, sea.simulation.noise
    names = stock_names(sea.study, stock)
    grid = model.stock(names[0]).lengths
    prey = tuple(prey_names(sea.study, name, f"stock.{stock.name}.eats") for name in stock.eats)
    grids = (model.prey[model.prey_index(members[0])].lengths for members in prey)
    groups = tuple(
        PreyGroup(n, (g.lowest, g.highest)) for n, g in zip(stock.eats, grids, strict=True)
    )
    cells = sea.truth.cells(prey, tuple(grid.limits.tolist()))
    eaten = sea.truth.expected(StomachContent("eaten", 1.0, cells, names, groups))[:, :, :, 0]

    opened = sea.random.binomial(lengths["count"].astype(int), plan.share_stomachs) if noise else 1
    rows = lengths.loc[lengths.index.repeat(opened)]
    step, area, subdivision = (
        samples.iloc[rows["sample"] - 1][["step", "area", "subdivision"]].to_numpy().T
    )
    group = np.array([grid.group_of(length) for length in rows["length"]], dtype=int)
    months = np.array(model.calendar.months)[step % model.calendar.seasons]
    contents = eaten[step, area, :, group] * (_DAYS_OF_FOOD / 30 / months)[:, None]
    start = sea.truth.engine.start[..., NUMBERS, :]
    predators = start[:, [model.stock_index(name) for name in names]].sum(axis=(1, 3))
    if noise:
        contents /= predators[step, area, group][:, None]
        density = effects_in_scenario(sea.simulation)[0].density
        contents *= sea.lognormal(density, len(sea.subdivisions), len(prey))[subdivision]
        contents *= sea.lognormal(_LOG_SD, *contents.shape)
        contents = (contents * (sea.random.random((len(rows), 1)) > _EMPTY)).round(5)
    else:
        contents /= predators.sum(axis=-1)[step, area][:, None]

    keys = np.array([f"{stock.name}-{number}" for number in range(1, len(rows) + 1)])
    species = {other.name: other.species_name for other in sea.study.stock}
    species |= {food.name: (food.species or [food.name])[0] for food in sea.study.other_food}
    row, which = np.nonzero(contents)
    found = np.array([species[name] for name in stock.eats])[which]
    return {
        "stomachs": rows[["sample", "species", "length"]].assign(stomach=keys),
        "prey": pd.DataFrame(
            {"stomach": keys[row], "species": found, "total_weight": contents[row, which]}
        ),
    }
