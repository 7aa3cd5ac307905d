"""A study's data sets, regrouped into the labels of a user's own Gadget2 folder."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gadgetboot.assembly.template_groups import by_age, by_area, by_length
from gadgetboot.core import components
from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import ALL_LENGTHS, Cells, Composition, Index, MeanSize
from gadgetboot.core.errors import InputError, suggest
from gadgetboot.core.grids import Calendar
from gadgetboot.extraction.data_set import DataSet
from gadgetboot.extraction.observe import observe
from gadgetboot.formats.gadget.aggregation import read_groups, read_length_groups
from gadgetboot.formats.gadget.template import Block, Template
from gadgetboot.formats.gadget.words import find_file
from gadgetboot.formats.gadget.writing.data import DataFile
from gadgetboot.study.study import Study

_TYPES = {
    "maturity": "stockdistribution",
    "index": "surveyindices",
    "mean_length": "catchstatistics",
    "mean_weight": "catchstatistics",
}


@dataclass(frozen=True)
class _Target:
    """A component of the template. The matrices add the data set's groups up to its own."""

    data_set: DataSet
    file: DataFile
    by_area: Floats
    by_age: Floats
    by_length: Floats

    def text(self, values: Floats) -> tuple[str, list[str]]:
        for axis, matrix in ((1, self.by_area), (3, self.by_age), (4, self.by_length)):
            seen = np.tensordot(matrix, ~np.isnan(values), (1, axis)) > 0
            summed = np.tensordot(matrix, np.nan_to_num(values), (1, axis))
            values = np.moveaxis(np.where(seen, summed, np.nan), 0, axis)
        component = self.file.component
        if not (isinstance(component, Index) and component.logarithmic and (values == 0).any()):
            return self.file.text(values)
        text, notes = self.file.text(np.where(values == 0, np.nan, values))
        return text, [
            f"{self.file.name}: an index of 0 is left out, as it has no logarithm.",
            *notes,
        ]


class TemplateWriter:
    """Copies the template, and replaces the file that each data set names as its `gadget_file`."""

    def __init__(self, study: Study, data_sets: tuple[DataSet, ...], template: Template) -> None:
        self._folder = template.folder
        calendar = study.require_scale().calendar
        if template.months != calendar.months:
            remedy = f"Set it to {[round(months) for months in template.months]}."
            raise InputError(
                study.place("scale.months_per_step"), "the template has other steps", remedy
            )
        self._targets: dict[Path, list[_Target]] = {}
        self._notes = []
        for data_set in data_sets:
            name, place = data_set.settings.gadget_file, study.place(f"data.{data_set.name}")
            if name is None:
                continue
            path, blocks = _blocks_of(template, name, place)
            if path in self._targets:
                raise InputError(place, f"another data set replaces {name} too", "Keep one.")
            self._targets[path] = [
                _target(data_set, template, block, calendar, place) for block in blocks
            ]
            if data_set.settings.kind == "index":
                self._notes.append(
                    f"{data_set.name} is written to the step before the survey's, since Gadget2's "
                    "indices see the end of a step. Gadget2 drops a point before the model's first step."
                )
        if not self._targets:
            remedy = 'Give each one that replaces a file its path, as gadget_file = "Data/...".'
            raise InputError(study.path, "no data set names a file of the template", remedy)

    def write(self, folder: Path, counts: Floats) -> list[str]:
        """Returns notes on where Gadget2 will score the data differently."""
        notes = list(self._notes)
        for path in self._folder.rglob("*"):  # contents only: the template may be read-only
            relative = path.relative_to(self._folder)
            if path.is_file() and ".git" not in relative.parts:
                (folder / relative).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, folder / relative)
        for relative, targets in self._targets.items():
            values = observe(targets[0].data_set, counts)
            written = [target.text(values) for target in targets]
            (folder / relative).write_bytes("".join(text for text, _ in written).encode())
            notes += [note for _, own in written for note in own]
        return notes


def _blocks_of(template: Template, name: str, place: str) -> tuple[Path, list[Block]]:
    """The file's path within the template, and the components that read it."""
    path = find_file(template.folder, name)
    blocks = [block for block in template.blocks if path and block.path("datafile") == path]
    if path is None or not blocks:
        known = {word for block in template.blocks for word in block.words.get("datafile", [])}
        raise InputError(
            place, f"no component of the template reads '{name}'", suggest(name, known)
        )
    if not path.is_relative_to(template.folder) or ".." in path.relative_to(template.folder).parts:
        raise InputError(place, f"'{name}' lies outside the template", "Move it inside.")
    return path.relative_to(template.folder), blocks


def _target(
    data_set: DataSet, template: Template, block: Block, calendar: Calendar, place: str
) -> _Target:
    place, kind = f"{place}, against {block.place}", data_set.settings.kind
    _check_kind(data_set, block, calendar, place)
    stocks = block.words.get("stocknames", [])
    modelled, longest = template.extent(stocks, place)
    areas = read_groups(block.file("areaaggfile"))
    ages = {"all": tuple(modelled)} if kind == "index" else read_groups(block.file("ageaggfile"))
    is_mean = block.word("type") == "catchstatistics"
    labels, limits = ALL_LENGTHS if is_mean else read_length_groups(block.file("lenaggfile"))
    periods = (
        tuple((steps[0] - 1,) for steps in data_set.periods)
        if kind == "index"
        else data_set.periods
    )
    groups = tuple((stock,) for stock in stocks) if kind == "maturity" else (tuple(stocks),)
    cells = Cells(periods, areas, groups, ages, labels, limits)

    name = block.words.get("name", [data_set.name])[0]
    component: components.DataSet
    if kind == "index":
        component = Index(name, 1.0, cells, "", logarithmic="log" in block.word("fittype"))
    elif is_mean:
        component = MeanSize(
            name, 1.0, cells, (), spread="given" if "given" in block.word("function") else "none"
        )
    else:
        component = Composition(name, 1.0, cells, (), "stocks" if kind == "maturity" else "table")
    age_matrix = by_age(data_set, ages, modelled, place)
    if is_mean and (age_matrix.sum(axis=1) > 1).any():
        raise InputError(
            place, "means of several ages cannot be pooled", "Use one label for each age."
        )
    length_matrix = np.ones((1, 1)) if is_mean else by_length(data_set, limits, longest, place)
    area_matrix = by_area(data_set, list(areas), place)
    return _Target(data_set, DataFile(calendar, component), area_matrix, age_matrix, length_matrix)


def _check_kind(data_set: DataSet, block: Block, calendar: Calendar, place: str) -> None:
    """Whether the component compares the data with what they measure."""
    data = data_set.settings
    kind, wanted = data.kind, _TYPES.get(data.kind, "catchdistribution")
    if kind in ("index_at_age", "stomachs", "recaptures"):
        remedy = "Remove its gadget_file; `extract` without a template writes it."
        raise InputError(place, f"data of the kind '{kind}' cannot go into a template", remedy)
    other_mean = wanted == "catchstatistics" and not block.word("function").startswith(
        kind.removeprefix("mean_")
    )
    if block.word("type") != wanted or block.word("sitype") not in ("", "lengths") or other_mean:
        problem = f"data of the kind '{kind}' need a {wanted} component of that kind"
        raise InputError(place, problem, "Change the kind or the gadget_file.")
    if kind == "maturity" and len(block.words.get("stocknames", [])) != 2:
        raise InputError(
            place, "it needs two stocknames", "List the immature and then the mature stock."
        )
    if kind == "index":
        if data.biomass != (block.word("biomass") == "1"):
            raise InputError(
                place, "one is of biomass and the other of numbers", "Change `biomass`."
            )
    elif data_set.is_annual != (block.word("aggregationlevel") == "1") and calendar.seasons > 1:
        raise InputError(
            place, "one is annual and the other is by step", "Make `annual` match aggregationlevel."
        )
    elif (
        data_set.month
        and (seasons := block.seasons())
        and calendar.season_of(data_set.month) not in seasons
    ):
        problem = (
            f"its month falls in step {calendar.season_of(data_set.month)}, and the template has this "
            f"survey in step {min(seasons)}"
        )
        raise InputError(
            place, problem, "Give it a `month` in the step in which that fleet fishes."
        )
