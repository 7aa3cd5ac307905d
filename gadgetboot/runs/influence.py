"""How much each subdivision moves the latest estimates."""

import numpy as np
import pandas as pd

from gadgetboot.runs import samples

_REPLICATES_FOR_EACH = 2  # subdivision, below which a regression is mostly noise
_COLUMNS = ["species", "quantity", "subdivision", "influence", "percent", "share"]


def influences(tables: samples.Tables, kind: str) -> pd.DataFrame:
    """The estimate with a subdivision less that without it, also in percent of the estimate, and
    the subdivision's share of the variance: its influence² over the sum of those.

    Fits that leave each out give it. In a bootstrap that has none, it is the slope of the replicates
    on how often they drew the subdivision. Any other run, or one too short, has no rows.
    """
    if "influence" in tables:
        own = samples.headline(tables["influence"])
        table = own.groupby(_COLUMNS[:3], sort=False)["influence"].sum().reset_index()
    elif kind == "bootstrap":
        table = _by_regression(tables)
    else:
        table = pd.DataFrame()
    if table.empty:
        return pd.DataFrame(columns=_COLUMNS)
    table = table.merge(samples.headline(samples.leading(tables["summary"])), on=_COLUMNS[:2])
    squares = table["influence"] ** 2
    totals = squares.groupby([table["species"], table["quantity"]]).transform("sum")
    percent = 100 * table["influence"] / table["estimate"].abs()
    table = table.assign(percent=percent, share=squares / totals)
    return table.loc[(totals > 0) & np.isfinite(percent), _COLUMNS]


def _by_regression(tables: samples.Tables) -> pd.DataFrame:
    """The counts of a pool have a fixed sum. The shortest solution gives its slopes the sum 0."""
    values = samples.headline_sample(tables, "bootstrap").dropna(axis=1)
    counts = tables["draws"].groupby(["replicate", "subdivision"])["count"].mean().unstack()
    counts = counts.loc[values.index]
    if values.empty or len(values) < _REPLICATES_FOR_EACH * counts.shape[1]:
        return pd.DataFrame()
    slopes = np.linalg.lstsq(counts - counts.mean(), values - values.mean(), rcond=1e-10)[0]
    wide = pd.DataFrame(slopes.T, index=values.columns, columns=counts.columns)
    return wide.stack().rename("influence").reset_index()
