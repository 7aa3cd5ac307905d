"""A run's replicates or posterior draws, as samples of what it estimates."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

Tables = Mapping[str, pd.DataFrame]
# The kinds of run whose replicates are a sample. A jackknife's are not, nor are peels or jitters.
SAMPLED = ("bootstrap", "parametric bootstrap", "montecarlo")
Key = tuple[str, str]  # a species and its quantity; a parameter has the species ""


def converged(tables: Tables, name: str) -> pd.DataFrame:
    """A table's rows of the replicates that the intervals use."""
    status, table = tables["replicates"].query("replicate > 0"), tables[name]
    return table[table["replicate"].isin(status["replicate"][status["status"] == "converged"])]


def headline(summary: pd.DataFrame) -> pd.DataFrame:
    """The rows of the last year, and the reference points."""
    last = (summary["year"] == summary["year"].max()).fillna(False)
    return summary[last | (summary["year"].isna() & (summary["species"].fillna("") != ""))]


def leading(summary: pd.DataFrame) -> pd.DataFrame:
    """One row for each quantity: that of the first method."""
    table = summary.drop_duplicates(["species", "quantity", "year"])
    return table.assign(species=table["species"].fillna(""))


def level(tables: Tables) -> float:
    """Of the run's intervals, in percent; 0 if it has none."""
    return float(tables["summary"]["level"].fillna(0).max())


def headline_sample(tables: Tables, kind: str) -> pd.DataFrame:
    """A row for each replicate or draw, and a column for each `Key` of the headline."""
    if kind == "mcmc":
        long = _posterior(tables).query("species != ''")
    elif kind in SAMPLED and "trajectories" in tables:
        years = converged(tables, "trajectories")
        points = [converged(tables, "reference_points")] if "reference_points" in tables else []
        long = pd.concat([years[years["year"] == years["year"].max()], *points])
    else:
        return pd.DataFrame()
    return _wide(long, ["species", "quantity"])


def parameter_sample(tables: Tables, kind: str) -> pd.DataFrame:
    """A row for each replicate or draw, and a column for each parameter, fixed or not."""
    if kind == "mcmc":
        return _wide(_posterior(tables).query("species == ''"), "quantity")
    if kind in SAMPLED and "parameters" in tables:
        return _wide(converged(tables, "parameters"), "parameter")
    return pd.DataFrame()


def estimated(tables: Tables) -> list[str]:
    """The names of the estimated parameters."""
    rows = leading(tables["summary"])
    names = rows["quantity"][rows["year"].isna() & (rows["species"] == "")]
    return list(names[names.isin(tables["parameters"]["parameter"].unique())])


def series_names(rows: pd.DataFrame) -> pd.Series:
    """A component's name, with its group and area where it has several."""
    names = rows["component"]
    for column in ("group", "area"):
        several = rows.groupby("component")[column].transform("nunique") > 1
        names = names.where(~several, names + " " + rows[column].fillna("").astype(str))
    return names


def survey_names(rows: pd.DataFrame) -> pd.Series:
    """The data set of which each component is a slice or an age."""
    return rows["component"].str.replace(r"\.(len|age)[\d.]+$", "", regex=True)


def series_groups(rows: pd.DataFrame) -> pd.Series:
    """The series to look at together: a survey's, or all the indices that stand alone."""
    surveys = survey_names(rows)
    alone = (series_names(rows).groupby(surveys).transform("nunique") == 1) & (
        rows["measure"] == "index"
    )
    return surveys.mask(alone & (surveys[alone].nunique() > 1), "the indices")


def _posterior(tables: Tables) -> pd.DataFrame:
    draws = tables["posterior"].fillna({"species": ""})
    return draws.assign(replicate=draws.groupby(["chain", "draw"]).ngroup() + 1)


def _wide(long: pd.DataFrame, columns: Any) -> pd.DataFrame:
    """The columns keep the order of the rows."""
    if long.empty:
        return pd.DataFrame()
    order = long.drop_duplicates(columns).set_index(columns).index
    return long.pivot(index="replicate", columns=columns, values="value")[order]
