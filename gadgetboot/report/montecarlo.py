"""A Monte Carlo run: its bands beside a single fit's, its CVs at age, and where its variance is from."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gadgetboot.report import figures
from gadgetboot.report.numbers import interval, percent, rounded
from gadgetboot.report.plate import Cells, Plate, Table
from gadgetboot.report.quantities import quantity_of
from gadgetboot.runs.tables import Run

_DRAWN = ("recruitment", "summary_numbers", "summary_f")
_LISTED = ("total_biomass", "ssb", *_DRAWN)
_POINTS = ("F0.1_multiplier", "Fmax_multiplier", "SPR", "Depletion", "Bcurrent/BMSY", "MSY")
_BANDS = (
    "Above, the median of the runs and their {level:g}% band, with the limits that the single fit "
    "gives by the delta method. Those see only the fit's residuals. Below, each run is divided by "
    "its own value in {year}, so that errors which shift a whole history cancel."
)
_AT_AGE = (
    "The standard deviation over the runs, as a percentage of their mean. Numbers are those at the "
    "start of the year."
)
_VARIANCE = (
    "Each source's part in the variance of the runs, with bars of one Monte Carlo standard error. It "
    "is found by repeating runs with that source alone drawn afresh. The parts follow from the "
    "distributions that the study gives."
)


def table(run: Run) -> Cells:
    """The last year and the reference points, with both kinds of interval."""
    summary = run["summary"]
    level, several = f"{summary['level'].iloc[0]:g}%", summary["species"].nunique() > 1
    header = [f"In {summary['year'].max()}", "base fit", "CV", f"{level} of runs", "single fit"]
    rows = []
    for (species, quantity), own in _headline(summary).groupby(["species", "quantity"], sort=False):
        of_runs, single = own.iloc[0], own.iloc[-1]
        divisor, name = _named(run, quantity, of_runs["estimate"])
        estimate = rounded(of_runs["estimate"] / divisor) or "undefined"
        limits = [_limits(each, divisor) for each in (of_runs, single)]
        rows.append([f"{species}: " * several + name, estimate, percent(of_runs["cv"]), *limits])
    return header, rows


def account(run: Run) -> list[str]:
    replicates = run["replicates"].iloc[1:]
    converged = replicates["status"] == "converged"
    lines = [f"{converged.sum()} of {len(replicates)} replicates converged."]
    if "formulation" in replicates:
        counts = converged.groupby(replicates["formulation"]).agg(["sum", "size"])
        listed = ", ".join(f"{name} {good} of {all}" for name, good, all in counts.itertuples())
        lines.append(f"By formulation: {listed}.")
    if "variance" in run:
        variance = _headline(run["variance"]).dropna(subset="share")
        for (species, quantity), own in variance.groupby(["species", "quantity"], sort=False):
            if quantity == "ssb" and len(own) > 1:
                parts = own.sort_values("share", ascending=False).to_dict("records")
                listed = ", ".join(f"{_source(part['source'])} {_share(part)}" for part in parts)
                year = own["year"].iloc[0]
                lines.append(f"Variance of the spawning biomass of {species} in {year}: {listed}.")
    return lines


def plates(run: Run) -> Iterator[Plate | Table]:
    if "relative" not in run or run["summary"]["median"].isna().all():
        return
    names = list(run["summary"]["species"].dropna().unique())
    for species in names:
        of = f" of {species}" * (len(names) > 1)
        yield _bands(run, species, of)
        yield _at_age(run, species, of)
        if "variance" in run and run["variance"]["pairs"].max() >= 2:
            yield _variance(run, species, of)
    yield _ratios(run)


def _bands(run: Run, species: str, of: str) -> Plate:
    summary, relative = (_yearly(run[name], species) for name in ("summary", "relative"))
    first, year = summary["method"].iloc[0], run.record["base_year"]
    scales = [_named(run, q, summary[summary["quantity"] == q]["upper"].max()) for q in _DRAWN]
    titles = [*(name for _, name in scales), *[f"over {year}"] * len(_DRAWN)]
    figure, axes = figures.panels(titles, "Year", columns=3, height=1.9, sharex=True)
    for quantity, (divisor, _), above, below in zip(_DRAWN, scales, axes, axes[3:], strict=False):
        own = summary[summary["quantity"] == quantity]
        _median_and_band(above, own[own["method"] == first], divisor)
        single = own[own["method"] == "delta"]
        limits, years = single[["lower", "upper"]] / divisor, single["year"].to_numpy(int)
        above.plot(years, limits, lw=1, label=["single fit"] * 2, **figures.look(1))
        _median_and_band(below, relative[relative["quantity"] == quantity], 1.0)
        below.axhline(1, color=figures.GREY, lw=0.8)
        for panel in (above, below):
            panel.set_ylim(bottom=0)
            figures.whole_numbers(panel, 3)
    figures.legend(figure)
    columns = ["quantity", "year", "method", "median", "lower", "upper"]
    data = pd.concat([summary[columns], relative.assign(method=f"over {year}")[columns]])
    caption = _BANDS.format(level=summary["level"].iloc[0], year=year)
    return Plate(f"monte_carlo{of}", f"Levels and ratios{of}", caption, figure, data)


def _median_and_band(axes: Axes, rows: pd.DataFrame, divisor: float) -> None:
    years = rows["year"].to_numpy(int)
    axes.plot(years, rows["median"] / divisor, color=figures.BLUE, label="median")
    limits = rows["lower"] / divisor, rows["upper"] / divisor
    figures.band(axes, years, *limits, label="Monte Carlo band")


def _at_age(run: Run, species: str, of: str) -> Plate:
    cells = run["at_age_summary"]
    cells = cells[cells["species"] == species][["quantity", "year", "age", "cv"]]
    figure, axes = figures.panels(["Numbers", "F"], "Year", "Age", height=2.4, sharey=True)
    lowest, highest = 100 * cells["cv"].quantile(
        [0, 0.98]
    )  # or a few wild cells would hide the rest
    for panel, (_, own) in zip(axes, cells.groupby("quantity", sort=False), strict=True):
        grid = 100 * own.pivot(index="age", columns="year", values="cv")
        years, ages = grid.columns.to_numpy(int), grid.index.to_numpy(int)
        look: dict[str, Any] = {
            "cmap": figures.SEQUENTIAL,
            "vmin": lowest,
            "vmax": max(highest, lowest + 1),
        }
        mesh = panel.pcolormesh(years, ages, grid.to_numpy(float), **look)
        panel.grid(False)
        panel.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        figures.whole_numbers(panel, 4)
    figure.colorbar(mesh, ax=axes, label="CV (%)", extend="max")
    return Plate(f"cv_at_age{of}", f"CV by age and year{of}", _AT_AGE, figure, cells)


def _variance(run: Run, species: str, of: str) -> Plate:
    rows = _yearly(run["variance"], species)
    titles = [_title(run, quantity) for quantity in _DRAWN]
    figure, axes = figures.panels(titles, "Year", "Share (%)", columns=3, height=2.1, sharey=True)
    for panel, quantity in zip(axes, _DRAWN, strict=True):
        by_source = rows[rows["quantity"] == quantity].groupby("source", sort=False)
        for index, (source, own) in enumerate(by_source):
            shares = 100 * own[["share", "share_mc_error"]].to_numpy(float).T
            look: dict[str, Any] = figures.look(index) | {
                "elinewidth": 0.6,
                "label": _source(source),
            }
            panel.errorbar(own["year"].to_numpy(int), *shares, **look)
        panel.set_ylim(0, 102)
        figures.whole_numbers(panel, 3)
    figures.legend(figure, 4)
    data = rows[["quantity", "year", "source", "share", "share_mc_error"]]
    return Plate(f"variance{of}", f"Sources of the variance{of}", _VARIANCE, figure, data)


def _ratios(run: Run) -> Table:
    relative, year = _headline(run["relative"]), run.record["base_year"]
    several, rows = relative["species"].nunique() > 1, []
    for row in relative.to_dict("records"):
        name = f"{row['species']}: " * several + _title(run, row["quantity"])
        name += "" if row["quantity"] in _POINTS else f", {row['year']} over {year}"
        shares = [percent(row[key]) for key in ("cv", "share_above_one")]
        rows.append([name, rounded(row["median"]), _limits(row, 1.0), *shares])
    header = ["", "median", f"{relative['level'].iloc[0]:g}% of runs", "CV", "runs above 1"]
    return Table("Ratios", "Each is formed within a run, and then summarised.", header, rows)


def _headline(rows: pd.DataFrame) -> pd.DataFrame:
    last = (rows["year"] == rows["year"].max()).fillna(False) & rows["quantity"].isin(_LISTED)
    return rows[last | (rows["quantity"].isin(_POINTS) & rows["species"].notna())]


def _yearly(rows: pd.DataFrame, species: str) -> pd.DataFrame:
    return rows[(rows["species"] == species) & rows["quantity"].isin(_DRAWN)]


def _title(run: Run, quantity: str) -> str:
    return quantity_of(run, "any", quantity, several=False).title.replace("_multiplier", " / F")


def _named(run: Run, quantity: str, largest: float) -> tuple[float, str]:
    """A divisor that keeps the numbers short, and the title with the unit that results."""
    own, title = quantity_of(run, "any", quantity, several=False), _title(run, quantity)
    if own.unit not in ("fish", "tonnes"):
        return 1.0, title
    divisor, unit = own.scaled(largest)
    return divisor, f"{title} ({unit.removesuffix(' fish').replace('tonnes', 't')})"


def _limits(row: Any, divisor: float) -> str:
    return interval(row["lower"] / divisor, row["upper"] / divisor)


def _share(row: dict[Any, Any]) -> str:
    return f"{100 * row['share']:.0f} ± {np.ceil(100 * row['share_mc_error']):.0f}%"


def _source(name: object) -> str:
    return str(name).replace("_", " ")
