"""Are the subdivisions fit to resample: are there enough, alike in size, and independent?"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from pyproj import Geod

from gadgetboot.core.arrays import Floats
from gadgetboot.core.errors import warn
from gadgetboot.core.grids import Calendar
from gadgetboot.extraction.data_set import DataSet
from gadgetboot.extraction.extraction import Extraction
from gadgetboot.extraction.observe import ratio
from gadgetboot.uncertainty.spatial import NEIGHBOURS, morans_i, variogram

_FEWEST = 15  # subdivisions with data, in a typical step
_DOMINANT = 0.25  # one subdivision's share of a data set's fish, if over twice an even share
_OFTEN_EMPTY = 0.05
_COUNTED = ("aged", "staged", "moments", "eaten", "lengths")  # the first that a data set has
_CORRELATED, _SIGNIFICANT = 0.2, 0.01


@dataclass(frozen=True)
class ResamplingChecks:
    support: pd.DataFrame = field(default_factory=pd.DataFrame)
    correlation: pd.DataFrame = field(default_factory=pd.DataFrame)
    variogram: pd.DataFrame = field(default_factory=pd.DataFrame)


def check_resampling(
    extraction: Extraction, calendar: Calendar, centres: pd.DataFrame
) -> ResamplingChecks:
    """The units must be plain subdivisions. `centres` has their latitude and longitude, by name."""
    labels = pd.DataFrame(extraction.units.labels)
    support, correlation, semivariances = [], [], []
    for data_set in (d for d in extraction.data_sets if d.fixed_share < 1 and not d.experiments):
        fish = _by_unit(data_set, len(labels))
        for position, area in enumerate(data_set.areas):
            members = (labels["area"] == area).to_numpy()
            own = {name: values[members, :, position] for name, values in fish.items()}
            names = labels["subdivision"][members].tolist()
            rows = pd.DataFrame(_support(data_set, own, names, calendar))
            support.append(rows.assign(data=data_set.name, area=area))
            _warn_of_support(f"{data_set.name} in {area}", rows, own["fish"], names)
            places = centres.reindex(names)[["latitude", "longitude"]].to_numpy(float)
            for what, residuals in _residuals(data_set, own):
                known = np.isfinite(residuals) & np.isfinite(places).all(axis=1)
                if known.sum() < 2 * NEIGHBOURS or residuals[known].std() < 1e-9:
                    continue
                key = {"data": data_set.name, "area": area, "residual": what}
                distances = _kilometres(places[known])
                statistic, chance = morans_i(residuals[known], distances)
                correlation.append(
                    key
                    | {"subdivisions": int(known.sum()), "morans_i": statistic, "p_value": chance}
                )
                semivariances += [
                    key | {"distance_km": apart, "semivariance": half, "pairs": pairs}
                    for apart, half, pairs in variogram(residuals[known], distances)
                ]
                if statistic > _CORRELATED and chance <= _SIGNIFICANT:
                    warn(
                        f"{data_set.name} in {area}: neighbouring subdivisions are alike in {what} "
                        f"(Moran's I {statistic:.2f}). The bootstrap takes them as independent, so its "
                        "intervals may be too narrow, or too wide if the pattern is a fixed trend. Try "
                        "larger subdivisions, or strata."
                    )
    if not support:
        return ResamplingChecks()
    table = pd.concat(support)
    table = table[["data", "area", *table.columns[:-2]]].astype({"step": "Int64"})
    return ResamplingChecks(table, pd.DataFrame(correlation), pd.DataFrame(semivariances))


def _by_unit(data_set: DataSet, units: int) -> dict[str, Floats]:
    """Arrays (unit, period, area): fish, and effort and summed length where the data set has them."""

    def summed(name: str, weights: Floats | float = 1.0) -> Floats:
        table = data_set.tables[name]
        place, cell = np.divmod(table.cells, int(np.prod(table.shape[2:])))
        values = table.sums * np.broadcast_to(weights, table.shape[2:]).ravel()[cell]
        totals = np.zeros((units + 1, table.shape[0] * table.shape[1]))
        np.add.at(totals, (table.units, place), values)
        return totals[:-1].reshape(units, *table.shape[:2])

    name = next(name for name in _COUNTED if name in data_set.tables)
    sums = {"fish": summed(name, np.array([1.0, 0, 0]) if name == "moments" else 1.0)}
    if data_set.settings.kind == "index":
        sums["effort"] = summed("effort")
    elif data_set.settings.kind == "lengths":
        limits = np.array(data_set.limits)
        sums["length"] = summed("lengths", (limits[:-1] + limits[1:]) / 2)
    return sums


def _support(
    data_set: DataSet, sums: dict[str, Floats], names: list[str], calendar: Calendar
) -> Iterator[dict[str, object]]:
    """A draw of n misses all the k subdivisions that have data with the chance (1 − k/n)^n."""
    for period, steps in enumerate(data_set.periods):
        year, season = calendar.year_and_season(steps[0])
        fish = sums["fish"][:, period]
        with_data = int((sums.get("effort", sums["fish"])[:, period] > 0).sum())
        yield {
            "year": year,
            "step": None if data_set.is_annual else season,
            "subdivisions": len(names),
            "with_data": with_data,
            "largest": names[fish.argmax()] if fish.any() else None,
            "largest_share": fish.max() / fish.sum() if fish.any() else np.nan,
            "chance_empty": (1 - with_data / len(names)) ** len(names),
        }


def _warn_of_support(place: str, rows: pd.DataFrame, fish: Floats, names: list[str]) -> None:
    rows = rows[rows["with_data"] > 0]
    if rows.empty:
        return
    if (typical := rows["with_data"].median()) < _FEWEST:
        warn(
            f"{place}: only {typical:.0f} subdivisions have data in a typical step. That is too few "
            "for a bootstrap to show the whole spread: expect intervals that are too narrow."
        )
    shares = fish.sum(axis=1) / fish.sum()
    if shares.max() > max(_DOMINANT, 2 / len(names)):
        warn(
            f"{place}: the subdivision {names[shares.argmax()]} dominates, with {shares.max():.0%} of "
            "the fish. Replicates will differ mostly by how often they draw it."
        )
    if often := int((rows["chance_empty"] > _OFTEN_EMPTY).sum()):
        warn(
            f"{place}: {often} steps rest on so few subdivisions that over 5% of draws leave them empty."
        )


def _residuals(data_set: DataSet, sums: dict[str, Floats]) -> Iterator[tuple[str, Floats]]:
    """A subdivision's departure from the mean of all in the same period, averaged over periods."""
    if "effort" in sums:
        rate = ratio(sums["fish"], sums["effort"])
        if not (rate > 0).any():
            return
        what, values = "catch rate", np.log(rate + np.nanmean(rate) / 100)
    elif "length" in sums:
        what, values = "mean length", ratio(sums["length"], sums["fish"])
    else:
        return
    frame = pd.DataFrame(values)
    yield what, (frame - frame.mean()).mean(axis=1).to_numpy()


def _kilometres(places: Floats) -> Floats:
    latitude, longitude = (np.broadcast_to(axis, (len(places),) * 2) for axis in places.T)
    metres: Floats = Geod(ellps="WGS84").inv(longitude, latitude, longitude.T, latitude.T)[2]
    return metres / 1000
