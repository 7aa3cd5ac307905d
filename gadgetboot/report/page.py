"""report.html: one file, which needs no network."""

import base64
import json
from collections.abc import Iterator
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from gadgetboot.core.errors import InputError
from gadgetboot.report import coverage, figures, words
from gadgetboot.runs.tables import Run

_CAPTIONS = {
    "total_biomass": "All ages, at the end of each year.",
    "ssb": "Mature fish, at the end of each year.",
    "reference_biomass": "Age {age} and older, at the end of each year.",
    "recruitment": "Fish that enter the stock in each year, counted at age 1 or the first age after.",
    "harvest_rate": "Each year's catch over the biomass of age {age} and older at its start.",
}
_OF_CATCH_AT_AGE = {
    "total_biomass": "The survivors of each year, at their ages and weights of the next.",
    "reference_biomass": "Age {age} and older, as the next year begins.",
    "ssb": "Mature fish, as the next year begins.",
    "harvest_rate": "Each year's landings over the biomass that the fleet selects at mid-year.",
}
_BAND = " The line is the fit to the full data, and the band its interval, year by year."
_SCALES = " Each line is the fit at one scale, and each band its interval."
_DIFFERENCE = (
    "Each scale less the first, replicate by replicate on the same draws. Where a band leaves out "
    "zero, the scale matters by more than sampling noise explains."
)


def write_report(run: Run, folder: Path) -> Path:
    if not any(name in run for name in ("summary", "scales", "coverage")):
        problem = "this run has no results to report"
        raise InputError(
            run.folder, problem, "If it was stopped, run its command again to finish it."
        )
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gadgetboot.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    header, rows = words.latest(run)
    page = environment.get_template("report.html").render(
        record=run.record,
        species=run.record.get("species")
        or ", ".join(run["scales" if "scales" in run else "summary"]["species"].dropna().unique()),
        header=header,
        rows=rows,
        account=words.account(run),
        figures=[
            (title, base64.b64encode(figures.as_svg(figure)).decode(), caption)
            for title, figure, caption in _figures(run)
        ],
        settings=json.dumps(run.record["settings"], indent=2, ensure_ascii=False),
    )
    path = folder / "report.html"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(page, encoding="utf-8")
    except OSError as error:
        raise InputError(
            path, f"cannot be written ({error.strerror})", "Give another --out."
        ) from None
    return path


def _figures(run: Run) -> Iterator[tuple[str, Figure, str]]:
    if "coverage" in run:
        yield "Coverage by level", coverage.figure(run), coverage.CAPTION
        return
    by_age = run.record.get("model_kind") == "catch_at_age"
    captions = _CAPTIONS | (_OF_CATCH_AT_AGE if by_age else {})
    exploited = "vulnerable" if by_age else "reference"
    table = run["scales" if "scales" in run else "summary"].dropna(subset="year")
    for species in table["species"].unique():
        for quantity in figures.TITLES:
            rows = table[(table["species"] == species) & (table["quantity"] == quantity)]
            if rows.empty:
                continue
            title = words.title(quantity, species, table)
            caption = captions[quantity].format(age=run.record["reference_age"])
            if "scales" not in run:
                band = _BAND if rows["lower"].notna().any() else ""
                yield title, figures.trajectory(rows, quantity, exploited), caption + band
                continue
            order, paired = list(table["scale"].unique()), run["differences"]
            yield (
                title,
                figures.scales_together(rows, quantity, order, False, exploited),
                caption + _SCALES,
            )
            paired = paired[(paired["species"] == species) & (paired["quantity"] == quantity)]
            if len(paired):
                figure = figures.scales_together(paired, quantity, order, True, exploited)
                yield f"{title}: paired differences", figure, _DIFFERENCE
