"""The sections of a report, in their order."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from gadgetboot.report import advice, coverage, montecarlo, scales, trajectories, words
from gadgetboot.report.companions import companions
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


def _coverage(run: Run) -> Iterator[Plate]:
    if "coverage" in run:
        figure, data = coverage.figure(run), run["coverage_overall"]
        yield Plate("coverage", "Coverage by level", coverage.CAPTION, figure, data)


# What a kind of run is for. A run draws this as it ends, and lends it to its companions' reports.
_OF_KINDS: dict[str, tuple[str, Drawer]] = {
    "scales": ("Scales", scales.plates),
    "coverage": ("Coverage", _coverage),
    "project": ("Advice", advice.plates),
    "montecarlo": ("Monte Carlo", montecarlo.plates),
}
# What only `report` draws.
_FURTHER: dict[str, tuple[Drawer, ...]] = {}


def sections(run: Run, whole: bool) -> list[Section]:
    """The short form has the trajectories and what the kind of run is for."""
    with styled():
        found = [Section("The stock", list(trajectories.plates(run)))]
        if run.record["kind"] in _OF_KINDS:
            title, draw = _OF_KINDS[run.record["kind"]]
            found.append(Section(title, list(draw(run))))
        if whole:
            for title, drawers in _FURTHER.items():
                found.append(Section(title, [item for draw in drawers for item in draw(run)]))
            found += [
                _lent(other) for other in companions(run) if other.record["kind"] in _OF_KINDS
            ]
    return [section for section in found if section.items]


def _lent(other: Run) -> Section:
    title, draw = _OF_KINDS[other.record["kind"]]
    account = [f"From the run in the folder {other.folder.name}.", *words.account(other)]
    return Section(title, list(draw(other)), account, other.record.get("warnings", []))
