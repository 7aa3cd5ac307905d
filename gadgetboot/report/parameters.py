"""The parameters: their estimates, their spread, and how they move together."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from gadgetboot.report import figures, histograms, quantities
from gadgetboot.report.numbers import interval, rounded
from gadgetboot.report.plate import Plate, Table
from gadgetboot.runs import samples
from gadgetboot.runs.cautions import with_several_peaks
from gadgetboot.runs.tables import Run

_BY_AGE = re.compile(r".*(age|initial|mean_length|length_sd|mortality)|F")  # of the stems
_NUMBERED = re.compile(r"(.*?)[._]?(\d+)")
_SMALLEST_FAMILY = 5
_MOST_CORRELATED = 50  # parameters in the matrix, for their names to be read
_FEWEST_FOR_CORRELATION = 10  # replicates
Family = dict[str, int]  # parameters that differ only in a year or an age, with that number


def plates(run: Run) -> Iterator[Plate | Table]:
    names, sample = samples.estimated(run), samples.parameter_sample(run, run.record["kind"])
    sample = sample[[name for name in names if name in sample and sample[name].nunique() > 1]]
    families = _families(list(sample))
    yield from _histograms(run, sample, families)
    yield from _numbered(run, sample, families)
    yield from _correlations(run, sample)
    if names:
        yield _table(run, names)


def _families(names: list[str]) -> dict[str, Family]:
    found: dict[str, Family] = {}
    for match in filter(None, map(_NUMBERED.fullmatch, names)):
        found.setdefault(match[1], {})[match[0]] = int(match[2])
    return {stem: own for stem, own in found.items() if len(own) >= _SMALLEST_FAMILY}


def _histograms(run: Run, sample: pd.DataFrame, families: dict[str, Family]) -> Iterator[Plate]:
    """Of the parameters that stand alone, and of any other that has several peaks."""
    hidden = {name for family in families.values() for name in family}
    hidden -= {name for _, name in with_several_peaks(run, run.record["kind"])}
    shown = [name for name in sample if name not in hidden] or list(sample)
    caption = histograms.CAPTION.format(sample=histograms.noun(run))
    caption += " A parameter with no unit under it is a pure number, or in the model's own units."
    for suffix, page in figures.pages(shown, 12):
        values = {
            quantities.quantity_of(run, "", name, False): sample[name].dropna() for name in page
        }
        drawn = histograms.histograms(run, values)
        yield Plate(f"histograms{suffix}", f"Histograms of the parameters{suffix}", caption, *drawn)


def _numbered(run: Run, sample: pd.DataFrame, families: dict[str, Family]) -> Iterator[Plate]:
    level = samples.level(run)
    estimates = run["parameters"].query("replicate == 0").set_index("parameter")["value"]
    for suffix, stems in figures.pages(list(families), 4):
        figure, panels = figures.panels(stems, columns=1, height=1.9)
        tables = []
        for axes, stem in zip(panels, stems, strict=True):
            family = families[stem]
            long = sample[list(family)].melt(var_name="parameter")
            data = figures.box_statistics(long, ["parameter"], level).set_index("parameter")
            data["estimate"] = estimates
            quantity = quantities.quantity_of(run, "", next(iter(family)), False)
            divisor, unit = quantity.scaled(data["upper"].max())
            figures.boxes(axes, data.index.map(family), data / divisor)
            label = "Age" if _BY_AGE.fullmatch(stem) else "Number in the name"
            axes.set(
                xlabel="Year" if min(family.values()) > 1000 else label, ylabel=unit or "value"
            )
            if (smallest := data["q3"].min()) > 0 and data["q3"].max() > 50 * smallest:
                axes.set(yscale="log", ylabel=f"{unit or 'value'}, log scale")
                axes.set_ylim(bottom=max(smallest / 10, data["lower"].min() / 2) / divisor)
                axes.yaxis.set_major_formatter("{x:g}")
                axes.minorticks_off()
            figures.whole_numbers(axes, 10)
            tables.append(data.reset_index().assign(unit=quantity.unit))
        figures.legend(figure)
        yield Plate(
            f"parameters_by_year_and_age{suffix}",
            f"Parameters by year and age{suffix}",
            f"{figures.BOXES.format(level=level)} Tall boxes mark the cohorts that the data say least "
            "about, which are often the last.",
            figure,
            pd.concat(tables),
        )


def _correlations(run: Run, sample: pd.DataFrame) -> Iterator[Plate]:
    if "correlations" in run:
        long, source = run["correlations"], "from the curvature of the likelihood"
        order = long["parameter"].unique()
        matrix = long.pivot(index="parameter", columns="other", values="correlation").loc[
            order, order
        ]
    elif len(sample) >= _FEWEST_FOR_CORRELATION:
        matrix, source = sample.corr(), f"over the {histograms.noun(run)}"
    else:
        return
    if len(matrix) < 2:
        return
    strength = matrix.abs().where(~np.eye(len(matrix), dtype=bool)).fillna(0)
    kept = matrix.index.isin(strength.max().nlargest(_MOST_CORRELATED).index)
    one = strength.max().idxmax()
    other = strength[one].idxmax()
    caption = (
        f"The correlation of each pair, {source}. Dark blue "
        "pairs rise together and dark red ones trade off: the data fix such a pair better than "
        f"either alone. The strongest is {matrix.loc[one, other]:.2f}, of {one} and {other}."
    )
    caption += f" Shown are the {kept.sum()} most correlated of {len(kept)}." * (not kept.all())
    matrix = matrix.loc[kept, kept]
    size = len(matrix)
    figure, (axes,) = figures.panels(
        [""], "Parameter, by its number", height=max(2.0, 0.135 * size + 0.3)
    )
    edges = np.arange(size + 1) + 0.5
    mesh = figures.heat_map(axes, edges, edges, matrix.to_numpy(), 1.0)
    labels = [f"{name[-30:]} [{number}]" for number, name in enumerate(matrix.index, 1)]
    axes.set_yticks(range(1, size + 1), labels, size=8)
    axes.invert_yaxis()
    figures.whole_numbers(axes, 10)
    figure.colorbar(mesh, ax=axes, label="correlation", shrink=0.8, aspect=30)
    data = matrix.round(4).rename_axis(index="parameter", columns="other").stack()
    title = "Correlations of the parameters"
    yield Plate("correlations", title, caption, figure, data.rename("correlation").reset_index())


def _table(run: Run, names: list[str]) -> Table:
    rows = samples.leading(run["summary"]).query("species == ''").set_index("quantity").loc[names]
    has_limits = bool(rows["lower"].notna().any())
    header = ["Parameter", "estimate", *[f"{samples.level(run):g}% interval"] * has_limits]
    cells = []
    for name, row in rows.iterrows():
        quantity = quantities.quantity_of(run, "", name, False)
        divisor, unit = quantity.scaled(10 * abs(row["estimate"]))
        limits = interval(row["lower"] / divisor, row["upper"] / divisor)
        label = name + f" ({unit})" * bool(unit)
        cells.append([label, rounded(row["estimate"] / divisor), *[limits] * has_limits])
    caption = "The estimated parameters. The run's parameters.csv has the fixed ones too."
    return Table("Estimates of the parameters", caption, header, cells)
