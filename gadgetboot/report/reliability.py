"""How far the limits can be trusted: with more replicates, along the chains, and by other methods."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from gadgetboot.report import figures, quantities, words
from gadgetboot.report.plate import Plate, Table
from gadgetboot.runs import samples
from gadgetboot.runs.tables import Run
from gadgetboot.uncertainty.intervals import quantiles, tails

_FEWEST, _POINTS = 5, 60  # replicates behind the first limits, and counts at which they are found
_MOST_TRACES, _DRAWS_IN_A_TRACE = 6, 250


def limits_by_replicates(run: Run) -> Iterator[Plate]:
    kind = run.record["kind"]
    sample = samples.headline_sample(run, kind)
    shown = [
        own for own in quantities.headline(run, points=False) if (own.species, own.name) in sample
    ]
    shown = [own for own in shown if sample[own.species, own.name].count() >= 2 * _FEWEST]
    if kind not in samples.SAMPLED or not shown:
        return
    level, tables = samples.level(run), []
    figure, panels = figures.panels([q.title for q in shown], "Number of replicates", "", 2, 1.7)
    for axes, quantity in zip(panels, shown, strict=True):
        values = sample[quantity.species, quantity.name].dropna().to_numpy()
        counts = np.unique(np.linspace(_FEWEST, len(values), _POINTS).round().astype(int))
        limits = np.array([quantiles(values[:count], tails(level)) for count in counts])
        divisor, unit = quantity.scaled(np.abs(limits).max())
        axes.hlines(limits[-1] / divisor, 0, len(values), figures.GREY, ":", label="with all")
        axes.plot(counts, limits / divisor, color=figures.BLUE, label=f"{level:g}% limits")
        axes.set_ylabel(figures.wrapped(unit, 18), size=9)
        axes.locator_params(nbins=4)
        own = {"quantity": quantity.title, "unit": quantity.unit, "replicates": counts}
        tables.append(pd.DataFrame(own | {"lower": limits[:, 0], "upper": limits[:, 1]}))
    figures.legend(figure)
    yield Plate(
        "limits_by_replicates",
        "Limits against the number of replicates",
        "The percentile limits (of type 6) of the latest estimates, from the first so many replicates. "
        "There are enough when both lines have run level for the right half of a panel.",
        figure,
        pd.concat(tables),
    )


def methods(run: Run, others: Sequence[Run]) -> Iterator[Plate]:
    """The latest intervals of each method of the run and of its companions."""
    runs = [own for own in (run, *others) if "summary" in own and own.record["kind"] != "project"]
    table = pd.concat(_labelled(own, runs) for own in runs).dropna(subset=["lower", "upper"])
    table = table.drop_duplicates(["species", "quantity", "label"])
    labels = list(table["label"].unique())
    if len(labels) < 2:
        return
    rows = dict(list(table.groupby(["species", "quantity"])))
    shown = [own for own in quantities.headline(run) if (own.species, own.name) in rows]
    titles, height = [quantity.title for quantity in shown], 0.9 + 0.3 * len(labels)
    figure, panels = figures.panels(titles, height=height, sharey=True)
    for axes, quantity in zip(panels, shown, strict=True):
        own = rows[quantity.species, quantity.name]
        divisor, unit = quantity.scaled(own["upper"].max())
        at = own["label"].map(labels.index)
        axes.hlines(at, own["lower"] / divisor, own["upper"] / divisor, lw=2, label="interval")
        axes.plot(own["estimate"] / divisor, at, **figures.ESTIMATE)
        axes.set_xlabel(unit, size=9)
        axes.locator_params("x", nbins=4)
        figures.name_rows(axes, labels)
    figures.legend(figure)
    yield Plate(
        "methods",
        "Methods side by side",
        "Each method's interval for the latest estimates, from this run and from others of the same "
        "model and data. Those that resample subdivisions see that neighbouring fish are alike. The "
        "delta method, MCMC and the parametric bootstrap trust the model's own errors.",
        figure,
        table[["species", "quantity", "year", "label", "level", "estimate", "lower", "upper"]],
    )


def _labelled(run: Run, runs: Sequence[Run]) -> pd.DataFrame:
    kind, rows = run.record["kind"], samples.headline(run["summary"]).dropna(subset="method")
    name = words.kind_of(run)
    if sum(other.record["kind"] == kind for other in runs) > 1:
        name += f" in {run.folder.resolve().name}"
    several = len(set(rows["method"]) - {"delta"}) > 1  # a Monte Carlo run has its single fit's too
    labels = [
        (
            words.KINDS["delta"]
            if row["method"] == "delta"
            else name + f", {row['method']}" * several
        )
        + f" ({row['level']:g}%)" * (len({samples.level(own) for own in runs} - {0.0}) > 1)
        + ", not converged" * ("chains" in run and not rows["converged"].all())
        for row in rows.to_dict("records")
    ]
    return rows.assign(label=labels)


def chains(run: Run) -> Iterator[Plate | Table]:
    """The traces of the quantities on which the chains agree least."""
    if "posterior" not in run:
        return
    summary = samples.leading(run["summary"])
    worst = summary[summary["year"].isna()].sort_values("rhat", ascending=False)[:_MOST_TRACES]
    draws = run["posterior"].fillna({"species": ""})
    draws = draws[draws["draw"] % max(draws["draw"].max() // _DRAWS_IN_A_TRACE, 1) == 0]
    titles = [
        row.quantity + f": R-hat {row.rhat:.3f}" * bool(pd.notna(row.rhat))
        for row in worst.itertuples()
    ]
    figure, panels = figures.panels(titles, "Draw", height=1.7, sharex=True)
    tables = []
    for axes, row in zip(panels, worst.itertuples(), strict=True):
        own = draws[(draws["species"] == row.species) & (draws["quantity"] == row.quantity)]
        quantity = quantities.quantity_of(run, row.species, row.quantity, False)
        divisor, unit = quantity.scaled(own["value"].abs().max())
        for index, (number, chain) in enumerate(own.groupby("chain")):
            look = {"color": figures.look(index)["color"], "lw": 0.6, "label": f"chain {number}"}
            axes.plot(chain["draw"], chain["value"] / divisor, **look)
        axes.set_ylabel(unit, size=9)
        axes.locator_params(nbins=4)
        tables.append(own.assign(unit=quantity.unit))
    figures.legend(figure, 4)
    yield Plate(
        "chains",
        "Traces of the chains",
        "The quantities on which the chains agree least. Chains that have mixed cover one another in "
        "a level band, with an R-hat of 1.01 or less. A drift, or a chain apart, calls for more steps.",
        figure,
        pd.concat(tables),
    )
    yield Table(
        "The chains",
        "A chain has converged once it passes the tests in chain_tests.csv.",
        ["Chain", "status", "steps", "accepted"],
        [
            [str(row.chain), row.status, f"{row.steps:,}", f"{row.acceptance:.0%}"]
            for row in run["chains"].itertuples()
        ],
    )
