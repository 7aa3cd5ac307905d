"""Which of the five patterns of Restrepo et al. appear in 1,000 Monte Carlo runs of two VPAs.

python benchmarks/montecarlo_patterns.py docs/montecarlo.png
"""

import sys
import tempfile
import tomllib
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from examples import SHARED
from matplotlib.figure import Figure

import gadgetboot
from gadgetboot.report import figures

# The paper's sequence and plus-group rule, at this stock's ages. It is not an ICCAT assessment.
MED_SWORDFISH = """
[vpa]
species = "swordfish"
catch = "catch_at_age.csv"
natural_mortality = 0.2
maturity = "biology.csv"
stock_weights = { file = "biology.csv", column = "stock_weight_kg" }
catch_weights = "catch_weight_at_age.csv"
plus_group = { pooled = [6, 8] }
separable = { last_years = 6, reference_age = 3, last_f = 0.4, oldest_selectivity = 1 }
last_year = { estimate = 3 }
indices = "indices.csv"
index = [
    { name = "SPLL", ages = [2, 9], biomass = true, timing = 0.5 },
    { name = "GRLL", ages = [2, 9], biomass = true, timing = 0.5 },
    { name = "ITLL", ages = [2, 9], biomass = true, timing = 0.5 },
    { name = "MODN", ages = [2, 9], biomass = true, timing = 0.5 },
]
"""
SYMBOLS = {"numbers": "N", "fishing_mortality": "F"}


def cvs(run, quantity):
    """Percent: (year, age)."""
    cells = run.at_age_summary.query("quantity == @quantity")
    return 100 * cells.pivot(index="year", columns="age", values="cv")


def course(run, quantity):
    """The mean CV over ages: in the first year, at its least, in the last; and the year of its peak."""
    cv = cvs(run, quantity).mean(axis=1)
    return f"{cv.iloc[0]:.0f}, {cv.min():.0f}, {cv.iloc[-1]:.0f}; {cv.idxmax()}"


def yearly(table, quantity, method=None):
    rows = table[table["quantity"] == quantity]
    return (rows[rows["method"] == method] if method else rows).set_index("year")


def measures(run):
    status, found = run.replicates["status"][1:], {}
    found["converged"] = f"{(status == 'converged').sum()} of {len(status)}"
    shares = run.inputs.query("replicate == 0 and source == 'age_proportions'")
    largest = shares.groupby("age")["value"].mean().nlargest(3)
    found["1. ages with the most catch"] = sorted(map(int, largest.index))
    for quantity, symbol in SYMBOLS.items():
        by_age = cvs(run, quantity).mean()
        found[f"1. CV of {symbol}: first year, least, last; peak"] = course(run, quantity)
        found[f"1. ages with the lowest CV of {symbol}"] = sorted(by_age.nsmallest(3).index)
    oldest = cvs(run, "fishing_mortality").mean().iloc[-5:]
    found["2. CV of F at the five oldest ages"] = ", ".join(f"{cv:.0f}" for cv in oldest)
    mortality = run.inputs.query("replicate > 0 and source == 'natural_mortality'")
    for quantity in ("summary_numbers", "summary_f"):
        of_runs, single = (yearly(run.summary, quantity, m) for m in ("percentile", "delta"))
        ratio = yearly(run.relative, quantity)
        for label, place in (("first", 0), ("last", -1)):
            widths = [
                100 * ((own["upper"] - own["lower"]) / own["estimate"]).iloc[place]
                for own in (of_runs, single)
            ]
            found[f"3. {quantity}, {label} year: band, single fit (% of it)"] = (
                f"{widths[0]:.0f}, {widths[1]:.2g}"
            )
        values = run.trajectories.query("quantity == @quantity")
        values = values.pivot(index="replicate", columns="year", values="value")
        correlation = np.log(values).corrwith(mortality.set_index("replicate")["value"])
        found[f"4. ln {quantity}: median correlation with M"] = f"{correlation.median():.2f}"
        for label, pick in (("median", pd.Series.median), ("last year", lambda cv: cv.iloc[-1])):
            found[f"4. CV of {quantity}, {label}: level, ratio"] = ", ".join(
                f"{100 * pick(own['cv'].iloc[1:]):.0f}" for own in (of_runs, ratio)
            )
    for point in ("F0.1", "Fmax"):
        row = yearly(run.relative, f"{point}_multiplier").iloc[0]
        found[f"5. {point} multiplier: median (limits), CV, undefined"] = (
            f"{row['median']:.2f} ({row['lower']:.2f} to {row['upper']:.2f}), "
            f"{100 * row['cv']:.0f}, {row['undefined']}"
        )
    last = run.variance.query("quantity == 'ssb' and year == year.max()")
    for row in last.itertuples():
        found[f"variance of the last ssb: {row.source}"] = (
            f"{100 * row.share:.0f} ± {100 * row.share_mc_error:.0f}"
        )
    return found


def draw(run, name, axes):
    by_year, by_age, bands, ratios, multipliers = axes
    for index, (quantity, symbol) in enumerate(SYMBOLS.items()):
        by_year.plot(cvs(run, quantity).mean(axis=1), label=symbol, **figures.look(index))
        by_age.plot(cvs(run, quantity).mean(), label=symbol, **figures.look(index))
    by_year.set(title=f"{name}\n1. CV by year (%)")
    by_age.set(title="1, 2. CV by age (%)")
    of_runs, single = (yearly(run.summary, "summary_f", m) for m in ("percentile", "delta"))
    years = of_runs.index.to_numpy(int)
    figures.band(bands, years, of_runs["lower"], of_runs["upper"], label="Monte Carlo")
    bands.plot(years, single["lower"], lw=1, label="single fit", **figures.look(1))
    bands.plot(years, single["upper"], lw=1, **figures.look(1))
    bands.set(title="3. F of ages 5+, 95% bands")
    level = yearly(run.summary, "summary_numbers", "percentile")
    ratios.plot(years, 100 * level["cv"], label="level", **figures.look(0))
    ratio = 100 * yearly(run.relative, "summary_numbers")["cv"]
    ratios.plot(years[1:], ratio.iloc[1:], label=f"over {years[0]}", **figures.look(1))
    ratios.set(title="4. CV of numbers aged 5+ (%)")
    points = run.reference_points.query("replicate > 0").groupby("quantity")["value"]
    edges = np.linspace(0, points.get_group("Fmax_multiplier").max(), 40)
    for index, point in enumerate(("F0.1", "Fmax")):
        values = points.get_group(f"{point}_multiplier").dropna()
        multipliers.hist(values, edges, histtype="step", label=point, **figures.look(index))
    multipliers.set(title="5. Runs by multiplier of the last F")
    for panel in axes:
        panel.set_ylim(0, panel.get_ylim()[1] * 1.2)
        panel.legend(loc="upper center", ncols=2, borderaxespad=0, columnspacing=1)
    for panel in axes[:-1]:
        figures.whole_numbers(panel)


def main(picture):
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        example = gadgetboot.init(Path(scratch) / "vpa", example="vpa")
        swordfish = Path(scratch) / "study.toml"
        swordfish.write_text(MED_SWORDFISH, "utf-8")
        tables = tomllib.loads(example.read_text("utf-8"))
        same = {key: tables[key] for key in ("montecarlo", "intervals")}
        runs, found = {}, {}
        for name, study, own in (
            ("vpa (simulated)", example, None),
            ("med_swordfish", swordfish, SHARED / "reference/catch_at_age/med_swordfish"),
        ):
            run = partial(gadgetboot.montecarlo, study, data=own, jobs=1, progress=False)
            runs[name] = run(settings=same)
            known = {"montecarlo.natural_mortality": [], "montecarlo.variance_runs": 0}
            with_known_m = run(settings=same | known, out=Path(scratch) / name)
            found[name] = measures(runs[name]) | {
                f"1. with M known, CV of {symbol}": course(with_known_m, quantity)
                for quantity, symbol in SYMBOLS.items()
            }
        print(pd.DataFrame(found).to_string())
        with figures.styled():
            figure = Figure(figsize=(7.5, 9), layout="constrained")
            for (name, run), axes in zip(runs.items(), figure.subplots(5, 2).T, strict=True):
                draw(run, name, axes)
            figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main(*sys.argv[1:])
