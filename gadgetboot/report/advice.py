"""Advice: the catch options, the reference points, the yield curves and the forecasts."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from gadgetboot.core.errors import InputError, warn
from gadgetboot.report import figures
from gadgetboot.report.numbers import percent, rounded
from gadgetboot.report.plate import Cells, Plate, Table
from gadgetboot.runs.folder import ADVICE, RECORD, RunFolder
from gadgetboot.runs.tables import Run

_SHORT = {"ssb": "SSB", "reference_biomass": "ref. biomass"}
_MEANINGS = {"Fcurrent": "F in the last year", "SPR": "SPR at that F", "limit": "limit (t)"}
_ONLY_THE_ESTIMATE = "The run has no replicates, so there are no intervals and no risks."
_LINEAR = {"delta": "the delta method", "jackknife": "the jackknife"}


def advice_of(run: Run) -> Run | None:
    """The run if it is a projection, or else the one that it holds, unless that is out of date."""
    if run.record["kind"] == "project":
        return run
    if not (run.folder / ADVICE / RECORD).is_file():
        return None
    try:
        advice = Run(run.folder / ADVICE)
    except InputError as error:
        warn(f"The advice is left out. {error}")
        return None
    if "catch_options" not in advice:
        return None
    if advice.record["of"]["results"] != RunFolder(run.folder).fingerprint():
        warn(
            f"The advice in {advice.folder} is older than the run: run `gadgetboot project` again."
        )
        return None
    return advice


def table(run: Run, year: int | None = None) -> Cells:
    """The catch options for a year: by default the first after the assessment in which they differ."""
    options = run["catch_options"]
    year = year or _advice_year(run)
    watched, has_limits = run.record["watched"], bool(options["yield_lower"].notna().any())
    biomass = " or ".join(dict.fromkeys(_SHORT[name] for name in watched.values()))
    own = options[options["year"] == year]
    divisor, unit = figures.scaled("t", own["yield"].max())
    header = [f"Options for {year}", "F", f"yield\n({unit})", f"{biomass} after\n({unit})"]
    rows = []
    for row in own.to_dict("records"):
        label = f"{row['species']}: {row['option']}" if len(watched) > 1 else row["option"]
        cells = [_with_limits(row, name, divisor) for name in ("yield", watched[row["species"]])]
        cells = [cell.replace(" ", "\n") for cell in (_with_limits(row, "F"), *cells)]
        rows.append([label + _flag(row), *cells, *[percent(row["risk"])] * has_limits])
    return header + ["risk"] * has_limits, rows


def reference_table(run: Run) -> Cells:
    summary, rows = run["summary"], []
    for species, own in summary.groupby("species", sort=False):
        points = {row["quantity"]: row for row in own.to_dict("records")}
        for name, row in points.items():
            if not name.endswith("_multiplier"):
                label = _MEANINGS.get(name, name)
                label = f"{species}: {label}" if summary["species"].nunique() > 1 else label
                multiplier = points.get(f"{name}_multiplier")
                times = _with_limits(multiplier) if multiplier else ""
                rows.append([label, _with_limits(row), times, f"{row['undefined'] or ''}"])
    header = ["Reference points", "estimate", "× last year's F", "undefined in"]
    shown = 4 if summary["undefined"].any() else 3
    return header[:shown], [row[:shown] for row in rows]


def account(run: Run) -> list[str]:
    record, options = run.record, run["catch_options"]
    kind, recruits = record["of"]["kind"], record["recruits"]
    count = int((options["replicates"] + options["undefined"]).max())
    level = f"{options['level'].iloc[0]:g}% intervals"
    level = f"widened {level}" if options["method"].iloc[0] == "widened" else level
    mean = f"the mean recruits of {_span(recruits['averaged'])}"
    if kind in _LINEAR:
        lines = [
            f"In brackets are {level} by {_LINEAR[kind]}, on the log scale. They and the risks "
            f"assume {mean}, and so leave out how recruitment varies."
        ]
    elif count < 2:
        return [f"{_ONLY_THE_ESTIMATE} The forecast has {mean}."]
    else:
        own = f"its own of {_span(recruits['drawn_from'])}" if recruits["drawn_from"] else ""
        lines = [
            f"Estimates are from the full data, with {mean}. In brackets are {level} over {count} "
            f"replicates of the {kind} run, each with "
            + (f"recruits drawn from {own}." if own else "its own mean recruits.")
        ]
    limit = record["settings"]["project"].get("limit")
    below = (
        f"{limit:,.10g} t" if limit else "the lowest that the same replicate has in any past year"
    )
    return [*lines, f"The risk is the chance that the year ends with a biomass below {below}."]


def plates(run: Run) -> Iterator[Plate | Table]:
    if "catch_options" not in run:
        return
    caption = (
        "F is a multiplier times the last year's, and both are worked out within each replicate. "
        "SPR is the spawning biomass per recruit over that with no fishing."
    )
    yield Table("Reference points", caption, *reference_table(run))
    options = run["catch_options"]
    for year in dict.fromkeys((_advice_year(run), int(options["year"].max()))):
        caption = "Each option is followed from the first year of the forecast."
        yield Table(f"Catch options for {year}", caption, *table(run, year))
    for species, watched in run.record["watched"].items():
        suffix = f" of {species}" if len(run.record["watched"]) > 1 else ""
        yield from _yield_curves(run, species, suffix)
        if options.loc[options["species"] == species, "yield"].notna().any():
            yield _trade_off(run, species, watched, suffix)
            yield _forecasts(run, species, watched, suffix)


def _yield_curves(run: Run, species: str, suffix: str) -> Iterator[Plate]:
    names = {"yield_per_recruit": "Yield per recruit (kg)", "SPR": "SPR"}
    curves, points = (
        run[name][run[name]["species"] == species] for name in ("yield_curves", "summary")
    )
    curves = curves[curves["quantity"].isin(names)]
    if curves.empty:
        return
    drawn = dict(list(curves.groupby("quantity", sort=False)))
    figure, panels = figures.panels(
        [names[name] for name in drawn], "Multiplier of the last year's F"
    )
    estimates = points.set_index("quantity")["estimate"]
    for axes, own in zip(panels, drawn.values(), strict=True):
        figures.band(axes, own["multiplier"], own["lower"], own["upper"], label=_band(own))
        axes.plot(own["multiplier"], own["estimate"], color=figures.BLUE, label="estimate")
        for index, name in enumerate(("F0.1", "Fmax"), 1):
            if math.isfinite(at := estimates[f"{name}_multiplier"]):
                axes.axvline(at, lw=1, label=name, **figures.look(index))
        axes.axvline(1, color=figures.GREY, lw=1, ls=":", label="status quo")
        axes.set(xlim=(0, own["multiplier"].max()), ylim=(0, None))
    figures.legend(figure)
    caption = (
        "What a recruit yields over its life, and the share of its unfished spawning biomass that "
        "it keeps (SPR), if the last year's pattern of fishing is scaled and held."
    )
    yield Plate(f"yield_curves{suffix}", f"Yield per recruit{suffix}", caption, figure, curves)


def _trade_off(run: Run, species: str, watched: str, suffix: str) -> Plate:
    options, year = run["catch_options"], _advice_year(run)
    own = options[(options["species"] == species) & (options["year"] == year)]
    own = own.dropna(subset="yield").sort_values("yield", ascending=False)
    units = {name: figures.scaled("t", own[name].max()) for name in ("yield", watched)}
    titles = [f"{_SHORT.get(name, 'Yield')} ({unit})" for name, (_, unit) in units.items()]
    figure, panels = figures.panels(titles, height=0.5 + 0.25 * len(own), sharey=True)
    places = range(len(own))
    for axes, (name, (divisor, _)) in zip(panels, units.items(), strict=True):
        if own[f"{name}_lower"].notna().any():
            ends = own[f"{name}_lower"] / divisor, own[f"{name}_upper"] / divisor
            axes.hlines(places, *ends, color=figures.BLUE, alpha=0.4, lw=4, label=_band(own))
        axes.plot(own[name] / divisor, places, "o", color=figures.BLUE, ms=4, label="estimate")
    panels[1].axvline(_limit(run, species) / units[watched][0], label="limit", **figures.look(1))
    labels = [figures.wrapped(row["option"] + _flag(row), 24) for row in own.to_dict("records")]
    panels[0].set_yticks(places, labels)
    for axes in panels:
        axes.set_xlim(left=0)
    figures.legend(figure)
    caption = (
        f"The yield of each option in {year}, and the biomass that it leaves at the year's end."
    )
    return Plate(f"catch_options{suffix}", f"Yield against biomass{suffix}", caption, figure, own)


def _forecasts(run: Run, species: str, watched: str, suffix: str) -> Plate:
    forecast = run["forecast"]
    rows = forecast[(forecast["species"] == species) & (forecast["quantity"] == watched)]
    divisor, unit = figures.scaled("tonnes", rows["estimate"].max())
    options = dict(list(rows.groupby("option", sort=False)))
    label = f"{_SHORT[watched]}, {unit}"
    figure, panels = figures.panels(list(options), "Year", label, 3, sharex=True, sharey=True)
    first = run["projections"].query("replicate == 0 and species == @species").iloc[0]
    start = first[watched] / first["biomass_over_start"]
    for axes, own in zip(panels, options.values(), strict=True):
        limits = own["lower"] / divisor, own["upper"] / divisor
        figures.band(axes, own["year"], *limits, label=_band(own))
        line = [own["year"].min() - 1, *own["year"]], [start / divisor, *own["estimate"] / divisor]
        axes.plot(*line, "o-", color=figures.BLUE, ms=3 if len(own) < 15 else 0, label="estimate")
        axes.axhline(_limit(run, species) / divisor, lw=1, label="limit", **figures.look(1))
        figures.whole_numbers(axes, 3)
    panels[0].set_ylim(bottom=0)
    figures.legend(figure)
    caption = (
        "The biomass at the end of each year under each option, from the year before the forecast. "
        "The limit that is drawn is the full data's."
    )
    return Plate(f"forecasts{suffix}", f"Forecasts{suffix}", caption, figure, rows)


def _advice_year(run: Run) -> int:
    """A year that all options spend alike, such as the one in which advice is given, is passed over."""
    options = run["catch_options"]
    later = options[options["year"] > run.record["last_year"]]
    differ = later.groupby(["year", "species"])["yield"].nunique() > 1
    years = [year for year, _ in differ.index[differ]] or later["year"].tolist()
    return int(min(years, default=options["year"].max()))


def _limit(run: Run, species: str) -> float:
    return float(run["summary"].set_index(["species", "quantity"])["estimate"][species, "limit"])


def _band(rows: pd.DataFrame) -> str:
    return f"{rows['level'].iloc[0]:g}% interval"


def _flag(row: Mapping[Any, Any]) -> str:
    if row["not_taken"]:
        return " (cannot be taken)"
    share = row["share_not_taken"]
    return f" (cannot be taken in {percent(share)})" if share > 0 else ""


def _with_limits(row: Mapping[Any, Any], name: str = "", divisor: float = 1.0) -> str:
    keys = (name, f"{name}_lower", f"{name}_upper") if name else ("estimate", "lower", "upper")
    estimate, lower, upper = (_number(row[key] / divisor) for key in keys)
    estimate = estimate or "undefined"
    return f"{estimate} ({lower}–{upper})" if lower and not lower == upper == estimate else estimate


def _number(value: float) -> str:
    value = float(f"{value:.3g}")  # so that a quota and its limits, a hair apart, read alike
    return "∞" if math.isinf(value) else "0" if value == 0 else rounded(value)


def _span(years: list[int]) -> str:
    if len(years) > 1 and all(b == a + 1 for a, b in itertools.pairwise(years)):
        return f"{years[0]}–{years[-1]}"
    return ", ".join(map(str, years))
