"""The sections of a report, in their order."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain

from gadgetboot.report import (
    advice,
    composition_fits,
    coverage,
    curves,
    diagnostics,
    histograms,
    maps,
    montecarlo,
    parameters,
    reliability,
    scales,
    series_fits,
    trajectories,
    weights,
    words,
)
from gadgetboot.report.companions import assessment_of, companions
from gadgetboot.report.figures import styled
from gadgetboot.report.plate import Plate, Table
from gadgetboot.runs.tables import Run

Drawer = Callable[[Run], Iterator[Plate | Table]]


@dataclass(frozen=True)
class Section:
    title: str
    items: list[Plate | Table]
    account: list[str] = field(default_factory=list)  # of a companion, as are the warnings
    warnings: list[str] = field(default_factory=list)


# What a kind of run is for. A run draws this as it ends, and lends it to its companions' reports.
_OF_KINDS: dict[str, tuple[str, Drawer]] = {
    "scales": ("Scales", scales.plates),
    "coverage": ("Coverage", coverage.plates),
    "diagnose": ("Diagnostics", diagnostics.plates),
    "project": ("Advice", advice.plates),
    "montecarlo": ("Monte Carlo", montecarlo.plates),
}
_LENT = _OF_KINDS | {"mcmc": ("MCMC", reliability.chains)}


def sections(run: Run, whole: bool) -> list[Section]:
    """The short form has the trajectories, and what the kind of run is for."""
    with styled():
        found = [Section("The stock", list(trajectories.plates(run)))]
        if run.record["kind"] in _OF_KINDS:
            title, draw = _OF_KINDS[run.record["kind"]]
            found.append(Section(title, list(draw(run))))
        if whole and (assessment := assessment_of(run)):
            others = companions(assessment, run.folder)
            source = [] if assessment is run else ["At the study's own scale."]
            for title, parts in _of_assessment(assessment, others).items():
                found.append(Section(title, list(chain(*parts)), source))
            found += [_lent(other) for other in others if _is_lent(other, run)]
    return [section for section in found if section.items]


def _of_assessment(run: Run, others: list[Run]) -> dict[str, list[Iterator[Plate | Table]]]:
    jackknives = (own for own in (run, *others) if own.record["kind"] == "jackknife")
    return {
        "The spread of the estimates": [trajectories.boxplots(run), histograms.of_headline(run)],
        "Subdivisions": [maps.sampling(run), maps.influence(run, next(jackknives, None))],
        "Parameters": [parameters.plates(run)],
        "Growth, maturity and selection": [curves.plates(run)],
        "Fit to the data": [series_fits.plates(run), composition_fits.plates(run)],
        "Surveys and weights": [weights.plates(run)],
        "How firm the limits are": [
            reliability.limits_by_replicates(run),
            reliability.chains(run),
            reliability.methods(run, others),
        ],
    }


def _is_lent(other: Run, run: Run) -> bool:
    return other.record["kind"] in _LENT and other.folder.resolve() != run.folder.resolve()


def _lent(other: Run) -> Section:
    """A companion's section opens with its own answer, unless one of its tables is that."""
    title, draw = _LENT[other.record["kind"]]
    items, (header, rows) = list(draw(other)), words.latest(other, every_method=False)
    if rows and not any(isinstance(item, Table) and item.rows == rows for item in items):
        items.insert(0, Table(f"{title}, in short", "", header, rows))
    account = [f"From the run in the folder {other.folder.name}.", *words.account(other)]
    return Section(title, items, account, words.warnings(other))
