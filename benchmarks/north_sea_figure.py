"""Draw a bootstrap of north_sea_cod beside the ICES assessment, and print their correlations.

python benchmarks/north_sea_figure.py RUN docs/north-sea-cod.png
"""

import sys
from pathlib import Path

import pandas as pd
from examples import SHARED
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gadgetboot.report.figures import COLOURS

# Our spawning biomass at the end of a year is theirs on 1 January of the next.
PANELS = {
    "ssb": ("SSB", 1, 1e3, 1e3, "Spawning biomass on 1 January, thousand t"),
    "recruitment": ("recruitment", 0, 1e6, 1e3, "Recruits at age 1, millions"),
}


def main(run: Path, picture: Path) -> None:
    summary = pd.read_csv(run / "summary.csv").drop_duplicates(["quantity", "year"])
    ices = pd.read_csv(SHARED / "data/north_sea_cod/assessment/ices_sag_2019.csv")
    ices = ices[ices["Purpose"] == "Advice"].set_index("Year")
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    for axes, (quantity, panel) in zip(figure.subplots(1, 2), PANELS.items(), strict=True):
        column, lag, our_unit, their_unit, title = panel
        ours = summary[summary["quantity"] == quantity]
        years = ours["year"].astype(int) + lag
        ours = ours[["estimate", "lower", "upper"]].set_index(years) / our_unit
        theirs = ices.loc[years, [column, f"low_{column}", f"high_{column}"]] / their_unit
        series = {"gadgetboot, 90% interval": ours, "ICES 2019, its own bounds": theirs}
        for (label, values), colour, style in zip(
            series.items(), COLOURS, ("-", "--"), strict=False
        ):
            axes.plot(years, values.iloc[:, 0], style, color=colour, label=label)
            axes.fill_between(
                years, values.iloc[:, 1], values.iloc[:, 2], color=colour, alpha=0.2, lw=0
            )
        axes.set(title=title, ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[2]))
        axes.spines[["top", "right"]].set_visible(False)
        ratio = ours["estimate"] / theirs[column]
        print(
            f"{quantity}: correlation {ours['estimate'].corr(theirs[column]):.2f}, "
            f"ratio {ratio.min():.2f} to {ratio.max():.2f}, median {ratio.median():.2f}"
        )
    figure.axes[0].legend(frameon=False, loc="upper left")
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
