"""Which resampling unit each sample belongs to."""

import numpy as np
import pandas as pd

from gadgetboot.core.arrays import Integers
from gadgetboot.extraction.draws import Units
from gadgetboot.study.methods import Bootstrap

_SPLITS = {"gear": ["gear"], "data": ["data"], "year": ["year"], "step": ["year", "step"]}


def find_units(
    subdivisions: pd.DataFrame, selections: list[pd.DataFrame], options: Bootstrap
) -> tuple[Units, list[Integers]]:
    """The units, and the unit of each sample in each selection, which has a column `data`.

    By default every subdivision is a unit, with samples or without, and its area is its pool.
    Hauls are drawn within their area, year, step and sampling type.
    """
    places = ["area", *(["stratum"] if options.strata else [])]
    splits = [
        column
        for name, columns in _SPLITS.items()
        if name in options.separate_by
        for column in columns
    ]
    own = ["subdivision"]
    if options.unit == "haul":
        splits += ["year", "step", "sampling_type"]
        own += ["source", "sample"]
    splits = list(dict.fromkeys(splits))
    columns = [*places, *splits, *own]

    keyed = [
        samples.assign(step=samples["season"]).fillna({"gear": "", "sampling_type": ""})[columns]
        for samples in selections
    ]
    placed = (
        pd.concat(keyed).dropna(subset="subdivision") if keyed else pd.DataFrame(columns=columns)
    )
    if options.unit == "haul":
        units = placed.drop_duplicates()
    else:
        units = subdivisions[[*places, *own]]
        if splits:
            units = units.merge(placed[splits].drop_duplicates(), how="cross")
    units = units.sort_values([*splits, *own]).reset_index(drop=True)

    pools = tuple(
        np.array(pool, dtype=np.int64)
        for pool in units.groupby([*places, *splits], sort=False).indices.values()
    )
    index = pd.MultiIndex.from_frame(units[columns])
    found = [index.get_indexer(pd.MultiIndex.from_frame(samples)) for samples in keyed]
    labels = units[["area", *own, *places[1:], *splits]].to_dict("records")
    return Units(labels, pools), [np.where(unit < 0, len(units), unit) for unit in found]


def describe(options: Bootstrap) -> str:
    """The resampling scheme in words, for the outputs."""
    units = f"{options.unit}s"
    text = {
        "n": f"{units} drawn with replacement",
        "n-1": f"n − 1 {units} drawn with replacement, and rescaled",
        "dirichlet": f"Dirichlet weights on {units}",
    }[options.draw]
    text += " within each area" + (" and stratum" if options.strata else "")
    if options.unit == "haul":
        text += ", year, step and sampling type"
    if options.separate_by:
        names = ("data set" if name == "data" else name for name in options.separate_by)
        text += f", anew for each {' and '.join(names)}"
    return text
