"""Draws as a netCDF file with the group `posterior`, which ArviZ and xarray open."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from gadgetboot.core.arrays import Floats
from gadgetboot.formats.output import writing_whole


def write_posterior(path: Path, keys: Sequence[tuple[str, str, int]], draws: Floats) -> None:
    """`draws` is (chain, draw, key). A key is (species, quantity, year), with a negative year for
    what has none and the species "" for a parameter.

    Users' names are coordinates and never variables, whose names netCDF restricts.
    """
    variables: dict[str, dict[tuple[object, ...], int]] = {}
    axes: dict[str, tuple[str, ...]] = {}
    for column, (species, quantity, year) in enumerate(keys):
        cell: dict[str, object]
        if not species:
            name, cell = "parameters", {"parameter": quantity}
        elif year < 0:
            name, cell = "reference_points", {"species": species, "reference_point": quantity}
        else:
            name, cell = quantity, {"species": species, "year": year}
        axes[name] = tuple(cell)
        variables.setdefault(name, {})[tuple(cell.values())] = column
    arrays = {name: _array(draws, axes[name], cells) for name, cells in variables.items()}
    posterior = xr.merge([array.rename(name) for name, array in arrays.items()], join="outer")
    with writing_whole(path) as partial:
        xr.DataTree.from_dict({"posterior": posterior}).to_netcdf(partial, engine="h5netcdf")


def _array(
    draws: Floats, axes: tuple[str, ...], cells: dict[tuple[object, ...], int]
) -> xr.DataArray:
    labels = [list(dict.fromkeys(own)) for own in zip(*cells, strict=True)]
    values = np.full((*draws.shape[:2], *map(len, labels)), np.nan)
    for cell, column in cells.items():
        places = (own.index(label) for own, label in zip(labels, cell, strict=True))
        np.moveaxis(values, (0, 1), (-2, -1))[tuple(places)] = draws[:, :, column]
    numbers = [list(range(1, size + 1)) for size in draws.shape[:2]]
    return xr.DataArray(values, dims=("chain", "draw", *axes), coords=[*numbers, *labels])
