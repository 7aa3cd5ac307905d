"""A study's data sets, regrouped into the labels of a user's own Gadget2 folder."""

import shutil
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from gadgetboot.core import components
from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import ALL_LENGTHS, Cells, Composition, Index, MeanSize
from gadgetboot.core.errors import InputError, suggest
from gadgetboot.core.grids import LENGTH_TOLERANCE, Calendar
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
            self._targets[path] = [_target(data_set, block, calendar, place) for block in blocks]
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


def _target(data_set: DataSet, block: Block, calendar: Calendar, place: str) -> _Target:
    kind, wanted = data_set.settings.kind, _TYPES.get(data_set.settings.kind, "catchdistribution")
    if kind in ("index_at_age", "stomachs", "recaptures"):
        remedy = "Remove its gadget_file; `extract` without a template writes it."
        raise InputError(place, f"data of the kind '{kind}' cannot go into a template", remedy)
    place = f"{place}, against {block.place}"
    if block.word("type") != wanted or block.word("sitype") not in ("", "lengths"):
        problem = f"data of the kind '{kind}' need a {wanted} component" + " by length" * (
            kind == "index"
        )
        raise InputError(place, problem, "Change the kind or the gadget_file.")
    if (
        kind != "index"
        and data_set.is_annual != (block.word("aggregationlevel") == "1")
        and calendar.seasons > 1
    ):
        raise InputError(
            place, "one is annual and the other is by step", "Make `annual` match aggregationlevel."
        )
    areas = read_groups(block.file("areaaggfile"))
    all_ages: dict[str, tuple[int, ...]] = {"all": (0,)}
    ages = all_ages if kind == "index" else read_groups(block.file("ageaggfile"))
    is_mean = wanted == "catchstatistics"
    labels, limits = ALL_LENGTHS if is_mean else read_length_groups(block.file("lenaggfile"))
    stocks = block.words.get("stocknames", [])
    if kind == "maturity" and len(stocks) != 2:
        raise InputError(
            place, "it needs two stocknames", "List the immature and then the mature stock."
        )
    periods = (
        tuple((steps[0] - 1,) for steps in data_set.periods)
        if kind == "index"
        else data_set.periods
    )
    groups = tuple((stock,) for stock in stocks) if kind == "maturity" else (tuple(stocks),)
    cells = Cells(periods, areas, groups, ages, labels, limits)

    name, function = block.words.get("name", [data_set.name])[0], block.word("function")
    component: components.DataSet
    if kind == "index":
        component = Index(name, 1.0, cells, "", logarithmic="log" in block.word("fittype"))
    elif is_mean:
        if not function.startswith(kind.removeprefix("mean_")):
            raise InputError(
                place, f"the function {function} is not of a {kind}", "Change the kind."
            )
        component = MeanSize(
            name, 1.0, cells, (), spread="given" if "given" in function else "none"
        )
    else:
        component = Composition(name, 1.0, cells, (), "stocks" if kind == "maturity" else "table")
    by_age = _by_age(data_set, ages, place)
    if is_mean and (by_age.sum(axis=1) > 1).any():
        raise InputError(
            place, "means of several ages cannot be pooled", "Use one label for each age."
        )
    by_length = np.ones((1, 1)) if is_mean else _by_length(data_set, limits, place)
    return _Target(
        data_set,
        DataFile(calendar, component),
        _by_area(data_set, list(areas), place),
        by_age,
        by_length,
    )


def _by_area(data_set: DataSet, labels: list[str], place: str) -> Floats:
    """By name where the names agree, and otherwise in order."""
    ours, theirs = [name.lower() for name in data_set.areas], [label.lower() for label in labels]
    if set(theirs) <= set(ours):
        return np.eye(len(ours))[[ours.index(label) for label in theirs]]
    if len(ours) != len(theirs):
        problem = f"the template has the areas {', '.join(labels)}"
        raise InputError(place, problem, "Give scale.areas those names.")
    return np.eye(len(ours))


def _by_age(data_set: DataSet, groups: dict[str, tuple[int, ...]], place: str) -> Floats:
    if not data_set.ages:
        if len(groups) > 1:
            raise InputError(place, "the template splits it by age", "Use a kind that has ages.")
        return np.ones((1, 1))
    ages, matrix = data_set.ages, []
    older = {age for group in groups.values() for age in group if age >= ages[-1]}
    for label, group in groups.items():
        row = [age in group for age in ages]
        splits_plus_group = data_set.settings.plus_group and row[-1] and not older <= set(group)
        if not any(row) or splits_plus_group:
            problem = f"its ages, {ages[0]} to {data_set.age_labels[-1]}, do not make up the group {label}"
            raise InputError(place, problem, "Give it the template's `ages`.")
        matrix.append(row)
    return np.array(matrix, dtype=float)


def _by_length(data_set: DataSet, limits: tuple[float, ...], place: str) -> Floats:
    """A plus group stays one: it goes to the template's last group if that reaches it."""
    own = np.array(data_set.limits)
    if data_set.settings.kind in ("catch_at_age", "numbers_at_age"):
        if len(limits) > 2:
            raise InputError(
                place, "the template splits it by length", "Use a kind that has lengths."
            )
        return np.ones((1, 1))
    in_plus_group = data_set.open_top and limits[-1] > own[-2] + LENGTH_TOLERANCE
    if in_plus_group:
        own[-1] = limits[-1]
    for limit in limits:
        if np.abs(own - limit).min() > LENGTH_TOLERANCE:
            problem = f"the template has a limit at {limit:g} cm, and its bins have none there"
            raise InputError(
                place, problem, "Change its lengths, slices or bin_width, or the length_step."
            )
    middles = (own[:-1] + own[1:]) / 2
    return np.array(
        [(lower < middles) & (middles < upper) for lower, upper in pairwise(limits)], dtype=float
    )
