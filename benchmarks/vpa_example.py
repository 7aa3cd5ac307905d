"""Simulate the stock of the `vpa` example, and write its tables to sample_data/vpa.

It has the shape of the swordfish assessment of Restrepo et al.: ages 1 to 9+, 1978 to 1988, and
eleven longline indices. None of its numbers are theirs.
"""

from pathlib import Path

import numpy as np
import pandas as pd

YEARS, AGES = np.arange(1978, 1989), np.arange(1, 10)
M = 0.2
SELECTIVITY = np.array([0.12, 1 / 3, 0.62, 0.85, 1, 1, 1, 1, 1])
WEIGHTS = np.array([14.0, 27, 44, 63, 84, 106, 127, 147, 190])  # kg
MATURITY = np.array([0, 0, 0, 0, 0.5, 1, 1, 1, 1])
CATCH_CV = 0.05
# First and last age, first year and CV.
INDICES = {
    **{f"west_{age}": (age, age, 1981, cv) for age, cv in enumerate((0.3, 0.2, 0.15, 0.15), 1)},
    "west_5+": (5, 9, 1981, 0.15),
    **{f"east_{age}": (age, age, 1983, cv) for age, cv in enumerate((0.3, 0.25, 0.2, 0.2), 1)},
    "east_5+": (5, 9, 1983, 0.2),
    "distant_5+": (5, 9, 1978, 0.25),
}


def true_stock():
    """Numbers, F and catch by (year, age). Recruitment and F both rise."""
    random = np.random.default_rng(1)
    fishing = np.outer(np.geomspace(0.18, 0.6, len(YEARS)), SELECTIVITY)
    survival = np.exp(-fishing - M)
    numbers = np.zeros_like(fishing)
    numbers[:, 0] = np.linspace(330e3, 560e3, len(YEARS)) * random.lognormal(0, 0.08, len(YEARS))
    numbers[0, 1:] = numbers[0, 0] * np.cumprod(survival[0, :-1])
    numbers[0, -1] /= 1 - survival[0, -1]
    for year in range(1, len(YEARS)):
        survivors = numbers[year - 1] * survival[year - 1]
        numbers[year, 1:] = survivors[:-1]
        numbers[year, -1] += survivors[-1]
    return numbers, fishing, numbers * fishing / (fishing + M) * (1 - survival)


def tables(noise=1.0):
    """Lognormal errors, whose SDs are multiplied by `noise`."""
    random = np.random.default_rng(2)
    numbers, fishing, catch = true_stock()
    mean_numbers, cells = catch / fishing, pd.MultiIndex.from_product([YEARS, AGES])
    indices = []
    for name, (first, last, since, cv) in INDICES.items():
        abundance = mean_numbers[since <= YEARS, first - 1 : last].sum(axis=1)
        values = abundance / abundance.mean() * random.lognormal(0, cv * noise, len(abundance))
        indices.append(
            pd.DataFrame({"index": name, "year": YEARS[since <= YEARS], "value": values})
        )
    observed = catch * random.lognormal(0, CATCH_CV * noise, catch.shape)

    def by_cell(**columns):
        frame = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, cells)
        return frame.rename_axis(["year", "age"]).reset_index()

    return {
        "tables/catch.csv": by_cell(catch=observed),
        "tables/indices.csv": pd.concat(indices),
        "tables/biology.csv": pd.DataFrame({"age": AGES, "weight": WEIGHTS, "maturity": MATURITY}),
        "truth.csv": by_cell(numbers=numbers, fishing_mortality=fishing),
    }


if __name__ == "__main__":
    folder = Path(__file__).parents[1] / "sample_data" / "vpa"
    (folder / "tables").mkdir(parents=True, exist_ok=True)
    for name, table in tables().items():
        rounded = table.round({"value": 4, "fishing_mortality": 5, "catch": 0, "numbers": 0})
        rounded.to_csv(folder / name, index=False, float_format="%.10g")
