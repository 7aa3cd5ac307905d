"""The style that all figures share, and the strokes that they are drawn with."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import matplotlib
import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection, QuadMesh
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

# Okabe and Ito's colours, which colour-blind readers can tell apart, as they can the maps' ends.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, ORANGE, GREY = COLOURS[0], COLOURS[1], "#777777"
PALE_BLUE = "#a9cfe5"
SEQUENTIAL, DIVERGING = "Blues", "RdBu"
WIDTH = 6.4  # inches, at which small type can still be read on a phone
TITLES = {
    "total_biomass": "Total biomass",
    "ssb": "Spawning biomass",
    "reference_biomass": "Reference biomass",
    "recruitment": "Recruitment",
    "harvest_rate": "Harvest rate",
}
STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # users' names stay text
    "svg.fonttype": "none",
    "svg.hashsalt": "gadgetboot",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.prop_cycle": f"cycler(color={COLOURS})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "figure.labelsize": 10,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
}
ESTIMATE: dict[str, Any] = {"marker": "D", "ms": 3.5, "ls": "", "color": ORANGE, "mec": "white"}
ESTIMATE |= {"mew": 0.4, "zorder": 3, "label": "fit to the full data"}
BOXES = (
    "A box holds the middle half of the replicates, with their median, and its whiskers {level:g}% "
    "of them. The diamond is the fit to the full data."
)
Item = TypeVar("Item")
_NOT_IN_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")


@contextmanager
def styled() -> Iterator[None]:
    """Figures are made and saved in here, whatever the user's own matplotlib settings."""
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a browser has more fonts
        yield


def scaled(unit: str, largest: float) -> tuple[float, str]:
    for divisor, word in ((1e9, "billion"), (1e6, "million"), (1e3, "thousand")):
        if largest >= 10 * divisor:
            return divisor, f"{word} {unit}"
    return 1.0, unit


def panels(
    titles: Sequence[object],
    xlabel: str = "",
    ylabel: str = "",
    columns: int = 2,
    height: float | None = None,
    **share: Any,
) -> tuple[Figure, list[Axes]]:
    """A figure with a panel for each title. `height` is a row's, in inches; `share` is sharex
    and sharey. One panel with no title is `panels([""])`."""
    columns = min(columns, len(titles))
    rows = math.ceil(len(titles) / columns)
    height = height or {1: 2.8, 2: 2.1}.get(columns, 1.6)
    figure = Figure(figsize=(WIDTH, 0.6 + rows * height))
    figure.set_layout_engine("constrained", h_pad=0.06)
    every = list(figure.subplots(rows, columns, squeeze=False, **share).ravel())
    for axes, title in zip(every, titles, strict=False):
        axes.set_title(wrapped(title, 66 // columns), y=1)  # a set height spares a search for one
        if columns > 2:
            axes.locator_params(nbins=4)
    for index in range(len(titles), len(every)):
        every[index].remove()
        every[index - columns].tick_params(labelbottom=True)
    if len(titles) == 1:
        every[0].set(xlabel=xlabel, ylabel=ylabel)
    else:
        for label, put in ((xlabel, figure.supxlabel), (ylabel, figure.supylabel)):
            if label:
                put(label)
    return figure, every[: len(titles)]


def pages(items: Sequence[Item], most: int) -> Iterator[tuple[str, Sequence[Item]]]:
    """Even shares of at most `most` items, each with the end of its figure's name and title."""
    count = math.ceil(len(items) / most)
    size = math.ceil(len(items) / max(count, 1))
    for page in range(count):
        yield f" ({page + 1})" * (count > 1), items[page * size : (page + 1) * size]


def wrapped(text: object, width: int) -> str:
    return "\n".join(textwrap.wrap(str(text), width, max_lines=3, placeholder="…"))


def legend(figure: Figure, columns: int = 3) -> None:
    """One legend above all the panels, with each label once, even one that starts with `_`."""
    handles: dict[str, Any] = {}
    for axes in figure.axes:
        drawn: list[Any] = [*axes.lines, *axes.collections, *axes.patches, *axes.containers]
        for artist in drawn:
            label = str(artist.get_label() or "")
            if label and not re.fullmatch(r"_(child|container)\d+|_nolegend_", label):
                handles.setdefault(label, artist)
    if handles:
        labels = [f" {wrapped(label, 48)}" for label in handles]
        columns = max(1, min(columns, 80 // (6 + min(48, max(map(len, labels))))))
        figure.legend(list(handles.values()), labels, loc="outside upper center", ncols=columns)


def look(index: int) -> dict[str, Any]:
    """The colour and dashes of the `index`th line, so that colour is never the only difference."""
    return {"color": COLOURS[index % len(COLOURS)], "ls": ("-", "--", "-.", ":")[index % 4]}


def whole_numbers(axes: Axes, most: int = 5) -> None:
    """Ticks for years or ages."""
    axes.xaxis.set_major_locator(
        MaxNLocator(most, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    )


def band(
    axes: Axes,
    x: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    colour: str = BLUE,
    label: str = "",
) -> None:
    """An interval along a line. Where there are no limits, nothing is drawn."""
    x, lower, upper = (np.asarray(values, float) for values in (x, lower, upper))
    if np.isfinite(lower).any():
        axes.fill_between(x, lower, upper, color=colour, alpha=0.22, lw=0, label=label or None)


def box_statistics(values: pd.DataFrame, by: list[str], level: float) -> pd.DataFrame:
    """What `boxes` draws, of the column `value`: lower, q1, median, q3 and upper for each group."""
    tail = (100 - level) / 2
    percents = {"lower": tail, "q1": 25, "median": 50, "q3": 75, "upper": 100 - tail}
    rows = [
        (*key, *np.percentile(own, list(percents.values()), method="weibull"))
        for key, own in values.dropna(subset="value").groupby(by, sort=False, dropna=False)["value"]
    ]
    return pd.DataFrame(rows, columns=[*by, *percents])


def boxes(axes: Axes, at: ArrayLike, statistics: pd.DataFrame, horizontal: bool = False) -> None:
    """Boxplots at the positions `at`, with the column `estimate` if there is one."""
    at, order = np.asarray(at, float), -1 if horizontal else 1

    def outline(*corners: tuple[float, str]) -> Any:
        points = [(at + shift, statistics[column].to_numpy(float)) for shift, column in corners]
        return list(np.array(points)[:, ::order].transpose(2, 0, 1))

    box = outline((-0.33, "q1"), (0.33, "q1"), (0.33, "q3"), (-0.33, "q3"))
    axes.add_collection(LineCollection(outline((0, "lower"), (0, "upper")), color=BLUE, lw=1))
    axes.add_collection(PolyCollection(box, fc=PALE_BLUE, ec=BLUE, lw=0.8, zorder=2))
    axes.add_collection(LineCollection(outline((-0.33, "median"), (0.33, "median")), color=BLUE))
    if "estimate" in statistics:
        axes.plot(*(at, statistics["estimate"])[::order], **ESTIMATE)
    axes.autoscale_view()


def observed(axes: Axes, x: ArrayLike, rows: pd.DataFrame) -> None:
    """The column `observed` as points, with bars from `lower` to `upper`."""
    if rows["lower"].notna().any():
        axes.vlines(x, rows["lower"], rows["upper"], color=BLUE, lw=0.9)
    axes.plot(x, rows["observed"], "o", ms=2 if len(rows) > 40 else 3, color=BLUE, label="observed")


def heat_map(axes: Axes, x: ArrayLike, y: ArrayLike, values: ArrayLike, most: float) -> QuadMesh:
    """Cells between the edges `x` and `y`, coloured from −`most` to `most`; grey if missing."""
    axes.grid(False)
    axes.set_facecolor("#cccccc")
    return axes.pcolormesh(x, y, values, cmap=DIVERGING, vmin=-most, vmax=most, rasterized=True)


def name_rows(axes: Axes, names: Iterable[object]) -> None:
    """Names at the heights 0, 1, ..., from the top down."""
    labels = [wrapped(name, 26) for name in names]
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(False, axis="y")


def image(figure: Figure, format: str = "svg") -> bytes:
    """The figure's file. Its layout is settled first and kept, or saving would draw it twice."""
    buffer = io.BytesIO()
    with styled():
        if engine := figure.get_layout_engine():
            engine.execute(figure)
            figure.set_layout_engine(None)
        stamp = {"Date": None, "Creator": None} if format == "svg" else {"Software": None}
        figure.savefig(buffer, format=format, dpi=200, metadata=stamp)
    return _NOT_IN_XML.sub(b"", buffer.getvalue()) if format == "svg" else buffer.getvalue()
