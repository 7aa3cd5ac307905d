"""The tables and the figure of docs/coverage.md, from the runs of spatial_coverage.py."""

from pathlib import Path

import numpy as np
import pandas as pd

from gadgetboot.report import figures

QUANTITIES = {
    "total_biomass_2003": "biomass 2003",
    "ssb_2003": "SSB 2003",
    "total_biomass_1993": "biomass 1993",
    "recruitment_2003": "recruits 2003",
    "recruitment_1993": "recruits 1993",
    "k": "k",
}
SCENARIOS = ["base", "patchy", "independent", "census", "year_effect", "neighbours"]


def read(out: Path, names: list[str]) -> pd.DataFrame:
    """Every interval."""
    rows = pd.concat(
        pd.read_csv(out / name / "intervals.csv").assign(run=name)
        for name in names
        if (out / name / "intervals.csv").exists()
    ).dropna(subset=["lower", "upper"])
    return rows.assign(
        holds=100.0 * rows["truth"].between(rows["lower"], rows["upper"]),
        width=100 * (rows["upper"] - rows["lower"]) / rows["truth"],
        error=100 * np.log(rows["estimate"] / rows["truth"]),
    )


def markdown(header: list[str], rows: list[list[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines) + "\n"


def with_error(holds: pd.Series, digits: int = 0) -> str:
    return f"{holds.mean():.{digits}f} ± {holds.std(ddof=0) / len(holds) ** 0.5:.{digits}f}"


def coverage_table(rows: pd.DataFrame) -> str:
    """The mean's error comes from the data sets' own means, since their quantities err together."""
    cells = [
        [
            *labels,
            own["replicate"].nunique(),
            *(with_error(own["holds"][own["quantity"] == name]) for name in QUANTITIES),
            f"**{with_error(own.groupby('replicate')['holds'].mean(), 1)}**",
        ]
        for labels, own in rows.groupby(["run", "method"], sort=False)
    ]
    return markdown(["run", "method", "data sets", *QUANTITIES.values(), "mean"], cells)


def error_and_width_table(rows: pd.DataFrame) -> str:
    cells = []
    for run, own in rows.groupby("run", sort=False):
        estimates = own.drop_duplicates(["replicate", "quantity"]).groupby("quantity")["error"]
        errors = estimates.agg(lambda error: np.sqrt(np.mean(error**2)))
        widths = own.pivot_table("width", "quantity", "method", "median", sort=False)
        texts = [
            f"{errors[name]:.1f}: " + ", ".join(f"{w:.{int(w < 9.95)}f}" for w in widths.loc[name])
            for name in QUANTITIES
        ]
        cells.append([run, ", ".join(widths.columns), *texts])
    return markdown(["run", "widths of", *QUANTITIES.values()], cells)


def comparisons(rows: pd.DataFrame) -> str:
    """Paired, on the data sets that two runs or methods share."""
    lines = []
    widths = rows.pivot_table("width", ["run", "replicate", "quantity"], "method")
    ratios = (widths["widened"] / widths["percentile"]).dropna().groupby("run")
    lines.append(f"widened over percentile:\n{ratios.agg(['median', 'mean', 'max']).round(2)}")
    last = rows[rows["quantity"] == "total_biomass_2003"]
    squares = last.pivot_table("error", "replicate", "run") ** 2
    random = np.random.default_rng(1)
    for pair in (["base", "joint"], ["year_effect", "year_effect joint"], ["joint", "staged"]):
        if set(pair) <= set(squares):
            own = squares[pair].dropna().to_numpy()
            ratio = np.sqrt(np.divide(*own.mean(axis=0)))
            spread = np.sqrt(np.divide(*random.choice(own, (2000, len(own))).mean(axis=1).T)).std()
            lines.append(
                f"RMS error in terminal biomass, {' over '.join(pair)}: {ratio:.2f} ± {spread:.2f} "
                f"on {len(own)} data sets"
            )
    errors = rows.drop_duplicates(["run", "replicate", "quantity"])
    bias = errors.pivot_table("error", "run", "quantity", ["mean", "sem"], sort=False)
    lines.append(f"mean log error, percent:\n{bias.round(2).to_string()}")
    return "\n".join(lines)


def draw(rows: pd.DataFrame, picture: Path) -> None:
    with figures.styled():
        names = [name for name in SCENARIOS if (rows["run"] == name).any()]
        label = "Coverage of 90% intervals (%), ± one standard error"
        figure, panels = figures.panels(names, label, "", 3, 2.3, sharex=True, sharey=True)
        for axes, name in zip(panels, names, strict=True):
            axes.axvspan(87, 93, color="#dddddd", lw=0)
            for index, method in enumerate(("widened", "percentile", "delta")):
                own = rows[(rows["run"] == name) & (rows["method"] == method)]
                holds = own.groupby("quantity")["holds"].agg(["mean", "sem"]).reindex(QUANTITIES)
                heights = np.arange(len(holds)) + 0.24 * (index - 1)
                look = {"fmt": "osD"[index], "ms": 3.5, "elinewidth": 0.8, "label": method}
                axes.errorbar(holds["mean"], heights, xerr=holds["sem"], **look)
            axes.set(yticks=range(6), yticklabels=QUANTITIES.values(), ylim=(5.6, -0.6))
        figures.legend(figure)
        picture.write_bytes(figures.image(figure, "png"))
