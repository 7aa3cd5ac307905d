"""The subdivisions: how they were sampled, and how much each moves the estimates."""

import math
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.path import Path

from gadgetboot.core.arrays import Floats
from gadgetboot.report import figures, quantities
from gadgetboot.report.plate import Plate
from gadgetboot.runs.influence import influences
from gadgetboot.runs.tables import Run

_SIZE = 4.7  # inches: the width that the panels of a figure share
_NAME: dict[str, Any] = {"ha": "center", "va": "center", "size": 8, "in_layout": False}
_NAME["bbox"] = {"fc": "white", "alpha": 0.8, "lw": 0, "pad": 0.8}
_MOST_BARS = 20
_UNKNOWN = (0.6, 0.6, 0.6, 1.0)  # grey, since white is zero
_MAPPED = ("total_biomass", "ssb", "recruitment", "harvest_rate")
_BY_LEAVING_OUT = "It comes from fits that leave each out in turn."
_BY_REGRESSION = (
    "It is the slope of the replicates on how often they drew the subdivision, and so is rough with "
    "few replicates; a jackknife beside the run gives it exactly."
)


class _Map:
    """The subdivisions that have an outline. One that has only a position is a small disc."""

    def __init__(self, run: Run) -> None:
        table = run["subdivisions"] if "subdivisions" in run else pd.DataFrame(columns=["latitude"])
        self.table = table = table.dropna(subset="latitude")
        if table.empty:
            return
        shapes = shapely.from_wkt([o if isinstance(o, str) else None for o in table["outline"]])
        centres = shapely.points(table[["longitude", "latitude"]].to_numpy(float))
        shapes = np.where(shapely.is_missing(shapes), shapely.buffer(centres, 0.1), shapes)
        east = shapely.get_coordinates(shapes)[:, 0]
        if np.ptp(east % 360) < np.ptp(east) - 1:  # they lie across the 180th meridian
            shapes = shapely.transform(shapes, lambda xy: np.c_[xy[:, 0] % 360, xy[:, 1]])
        self.shapes, self.bounds = shapely.orient_polygons(shapes), shapely.total_bounds(shapes)
        west, south, east, north = self.bounds
        self.aspect = 1 / math.cos(math.radians((south + north) / 2))
        self.tallness = float(np.clip(self.aspect * (north - south) / (east - west), 0.35, 1.35))

    def panels(
        self, values: dict[str, pd.Series], colours: ScalarMappable, label: str
    ) -> tuple[Figure, list[Axes]]:
        """A map for each title, coloured by its values, which are indexed by subdivision."""
        columns = 3 if len(values) % 3 == 0 else min(len(values), 2)
        height = 0.45 + self.tallness * _SIZE / columns
        labels = "Longitude (°E)", "Latitude (°N)"
        figure, panels = figures.panels(
            list(values), *labels, columns, height, sharex=True, sharey=True
        )
        paths, (west, south, east, north) = list(map(_path, self.shapes)), self.bounds
        for axes, own in zip(panels, values.values(), strict=True):
            shown = own.reindex(self.table["subdivision"]).to_numpy(float)
            fills = np.where(np.isnan(shown)[:, None], _UNKNOWN, colours.to_rgba(shown))
            axes.add_collection(PathCollection(paths, fc=fills, ec="#666666", lw=0.4))
            axes.set(xlim=(west, east), ylim=(south, north), aspect=self.aspect)
            axes.locator_params(nbins=7 - columns)
            axes.grid(False)
            if self.table["area"].nunique() > 1:
                members = self.table.groupby("area").indices.values()
                areas = [_path(_merged(self.shapes[own])) for own in members]
                axes.add_collection(PathCollection(areas, fc="none", ec="black", lw=1.5))
        figure.colorbar(colours, ax=panels, label=label, shrink=0.8, aspect=30)
        return figure, panels

    def name_all(self, axes: Axes) -> None:
        """From the largest subdivision down, but for the names that would cover another."""
        west, south, east, north = self.bounds
        inch = max((east - west) / _SIZE, (north - south) * self.aspect / (_SIZE * self.tallness))
        taken: list[Any] = []
        for index in np.argsort(-shapely.area(self.shapes), kind="stable"):
            name = _shortened(self.table["subdivision"].iloc[index], 12)
            at = _inside(self.shapes[index])
            reach = np.array([0.036 * len(name), 0.065 / self.aspect]) * inch
            room = shapely.box(*(at - reach), *(at + reach))
            if not shapely.intersects(room, taken).any():
                taken.append(room)
                axes.text(at[0], at[1], name, **_NAME)

    def point_out(self, axes: Axes, chosen: Collection[str]) -> None:
        """Name a few, beside them, so that their colours stay in view."""
        for name, shape in zip(self.table["subdivision"], self.shapes, strict=True):
            if name in chosen:
                x, y = _inside(shape)
                side = 1 if y < (self.bounds[1] + self.bounds[3]) / 2 else -1
                line = {"arrowstyle": "-", "lw": 0.7, "shrinkB": 0}
                place: dict[str, Any] = {"xytext": (0, 17 * side), "textcoords": "offset points"}
                axes.annotate(_shortened(name, 20), (x, y), arrowprops=line, **place, **_NAME)


def sampling(run: Run) -> Iterator[Plate]:
    if "sampling" not in run:
        return
    chart, table = _Map(run), run["sampling"]
    totals = table.groupby("subdivision")["samples"].sum()
    data = run["subdivisions"].drop(columns="outline").merge(totals.reset_index())
    caption = (
        "The subdivisions, with the number of samples that the model uses from each, over all years "
        "and fleets."
    )
    if chart.table.empty:
        figure = _bars({"": totals}, "samples")
        caption += " They have no positions to map, so the best sampled are shown as bars."
        yield Plate("subdivisions", "Subdivisions and their sampling", caption, figure, data)
        return
    colours = ScalarMappable(
        Normalize(0, max(totals.max(), 2 * totals.mean(), 1)), figures.SEQUENTIAL
    )
    figure, (axes,) = chart.panels(
        {"": totals.reindex(chart.table["subdivision"], fill_value=0)}, colours, "samples"
    )
    chart.name_all(axes)
    caption += " A name that would cover another is left out."
    caption += " Thick lines part the model's areas." * (chart.table["area"].nunique() > 1)
    yield Plate("subdivisions", "Subdivisions and their sampling", caption, figure, data)
    if table["fleet"].nunique() > 1:
        shares = 100 * table["samples"] / table.groupby("fleet")["samples"].transform("sum")
        data = table.assign(percent=shares)
        values = {
            f"{fleet} ({own['samples'].sum():,})": own.set_index("subdivision")["percent"].reindex(
                chart.table["subdivision"], fill_value=0
            )
            for fleet, own in data.groupby("fleet", sort=False)
        }
        colours = ScalarMappable(
            Normalize(0, max(shares.max(), 2 * shares.mean())), figures.SEQUENTIAL
        )
        yield Plate(
            "sampling",
            "Sampling by fleet",
            "Where each fleet's samples were taken, with their number. An even colour is even "
            "sampling. A fleet that rests on a few dark subdivisions changes much between draws.",
            chart.panels(values, colours, "share of samples (%)")[0],
            data,
        )


def influence(run: Run, jackknife: Run | None) -> Iterator[Plate]:
    source = jackknife or run
    table, values, rows = influences(source, source.record["kind"]), {}, []
    for quantity in quantities.headline(run) if len(table) else ():
        own = table[(table["species"] == quantity.species) & (table["quantity"] == quantity.name)]
        if len(own) and quantity.name in _MAPPED:
            values[quantity.title] = own.set_index("subdivision")["percent"]
            rows.append(own.assign(unit=quantity.unit))
    if not values:
        return
    chart, label = _Map(run), "influence (% of the estimate)"
    caption = (
        "A subdivision's influence is the last year's estimate with it, less that without it. "
    )
    if chart.table.empty:
        figure = _bars(values, label)
        caption += "The bars show those that have the most. "
    else:
        most = max(own.abs().max() for own in values.values())
        colours = ScalarMappable(Normalize(-most, most), figures.DIVERGING)
        figure, panels = chart.panels(values, colours, label)
        for axes, own in zip(panels, values.values(), strict=True):
            chart.point_out(axes, (own.idxmax(), own.idxmin()))
        caption += "Blue ones raise the estimate and red ones lower it; the extremes are named. "
        if any(own.reindex(chart.table["subdivision"]).isna().any() for own in values.values()):
            caption += "That of grey ones is not known. "
    caption += _BY_LEAVING_OUT if "influence" in source else _BY_REGRESSION
    if source.record["settings"].get("bootstrap", {}).get("unit") == "haul":
        caption += " The units here are hauls, whose influences are added up."
    yield Plate("influence", "Influence of each subdivision", caption, figure, pd.concat(rows))


def _bars(values: dict[str, pd.Series], label: str) -> Figure:
    largest = pd.DataFrame(values).abs().max(axis=1).nlargest(_MOST_BARS).index
    height = 0.6 + 0.16 * len(largest)
    figure, panels = figures.panels(list(values), label, "Subdivision", 2, height, sharey=True)
    for axes, own in zip(panels, values.values(), strict=True):
        axes.barh(range(len(largest)), own.reindex(largest))
        figures.name_rows(axes, largest)
    return figure


def _shortened(name: str, most: int) -> str:
    """In the middle, since names often differ only at their ends."""
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"


def _merged(shapes: Any) -> Any:
    """Simplified outlines leave slivers between neighbours, which a small buffer closes."""
    gap = 0.02 * math.sqrt(shapely.area(shapes).mean())
    return shapely.union_all(shapely.buffer(shapes, gap, join_style="mitre")).buffer(-gap)


def _path(shape: Any) -> Path:
    rings = shapely.get_rings(shapely.get_parts(shape))
    return Path.make_compound_path(*(Path(shapely.get_coordinates(r), closed=True) for r in rings))


def _inside(shape: Any) -> Floats:
    point: Floats = shapely.get_coordinates(shape.representative_point())[0]
    return point
