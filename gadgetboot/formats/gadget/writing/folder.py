"""A model and its observations as a complete Gadget2 folder."""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import (
    CatchWeight,
    Composition,
    DataSet,
    Index,
    Recaptures,
    StomachContent,
)
from gadgetboot.core.description import Description
from gadgetboot.core.errors import writing
from gadgetboot.core.observations import Observations
from gadgetboot.formats.gadget.writing.data import DataFile
from gadgetboot.formats.gadget.writing.likelihood import Block
from gadgetboot.formats.gadget.writing.model import model_files
from gadgetboot.formats.gadget.writing.tags import RecaptureFile, release_files
from gadgetboot.formats.gadget.writing.text import Files, Spelling, lines, safe_names
from gadgetboot.formats.gadget.writing.translate import translate

_NO_BOUND = 1e300
Cut = tuple[slice, ...]
# A component of the folder, and its part of a data set.
Piece = tuple[Block, DataFile | RecaptureFile, Cut]


def write_folder(folder: Path, model: Description, observations: Observations) -> list[str]:
    """Write one folder. Returns notes on where Gadget2 will score it differently."""
    return FolderWriter(model).write(folder, observations)


class FolderWriter:
    """Prepares a model's files once, for any number of replicates.

    `names` gives each component's name in the folder, and `switches` each parameter's.
    """

    def __init__(self, model: Description) -> None:
        self.model = model
        self._spell = spell = Spelling(model)
        self._files, self._notes = model_files(model, spell)
        self.names = safe_names((component.name for component in model.components), "data")
        self._data_sets: dict[str, _DataSetWriter] = {}
        for component in model.components:
            if isinstance(component, DataSet):
                written, kept, notes = translate(component, self.names[component.name], spell)
                self._notes += notes
                if written:
                    self._data_sets[component.name] = _DataSetWriter(
                        component.name, written, kept, spell, self.names.values()
                    )
        self.switches = {name: word for name, word in spell.switches.items() if name in spell.used}

    def write(self, folder: Path, observations: Observations) -> list[str]:
        """Write one replicate. Returns notes on where Gadget2 will score it differently."""
        files, notes, blocks = dict(self._files), list(self._notes), []
        for component in self.model.components:
            if component.name in self._data_sets:
                data = observations.data[component.name]
                blocks += self._data_sets[component.name].add(data, files, notes)
            elif not isinstance(component, DataSet):
                blocks.append(
                    Block(replace(component, name=self.names[component.name]), self._spell)
                )
        for block in blocks:
            files.update(block.files)
        files["likelihood"] = "".join(block.text for block in blocks)
        values = {
            p.name: float(p.value if p.estimated else observations.constants.get(p.name, p.value))
            for p in self.model.parameters
        }
        files["params.in"] = self._parameters(values)
        files.update(release_files(self._spell, values))
        with writing(folder):
            for name in ("Modelfiles", "Data", "Aggfiles"):
                (folder / name).mkdir(parents=True, exist_ok=True)
            for path, text in files.items():
                (folder / path).write_bytes(text.encode())
        return notes

    def _parameters(self, values: dict[str, float]) -> str:
        rows: list[tuple[object, ...]] = []
        for p in self.model.parameters:
            value = values[p.name]
            lower, upper = (p.lower, p.upper) if p.estimated else (value, value)
            bounds = float(max(lower, -_NO_BOUND)), float(min(upper, _NO_BOUND))
            if p.name in self.switches:
                rows.append((self.switches[p.name], value, *bounds, int(p.estimated)))
        rows = rows or [("unused", 0, 0, 0, 0)]  # Gadget2 refuses a file with no switch
        return lines([("switch", "value", "lower", "upper", "optimise"), *rows])


class _DataSetWriter:
    """Gadget2 takes a missing area or index group for 0 if its step has other rows.

    A data set with such gaps is therefore split into components that have none, and whose scores
    add up to its own.
    """

    def __init__(
        self, name: str, written: DataSet, kept: list[int], spell: Spelling, taken: Iterable[str]
    ) -> None:
        self.name, self._spell, self._taken = name, spell, list(taken)
        self._written, self._kept = written, kept
        self._whole = self._piece(written, ())

    def add(self, data: Floats, files: Files, notes: list[str]) -> list[Block]:
        """Add its data files and notes, and return its blocks."""
        data = data[self._kept]
        pieces = [self._whole]
        if self._has_gaps(data):
            pieces = self._pieces
            notes.append(
                f"{self.name} is written as {', '.join(block.name for block, _, _ in pieces)}, "
                "whose scores add up to its own. Some of them lack steps that others have, and in "
                "one component Gadget2 would take those gaps for zeros."
            )
        for block, file, cut in pieces:
            files[block.data_path], own_notes = file.text(data[cut])
            notes += own_notes
        return [block for block, _, _ in pieces]

    def _has_gaps(self, data: Floats) -> bool:
        component, seen = self._written, ~np.isnan(data)
        if isinstance(component, Composition | CatchWeight | StomachContent):
            seen = np.asarray(seen.any(axis=(2, 3, 4), keepdims=True))
        elif not isinstance(component, Index):
            return False
        return bool((seen.any(axis=(1, 2, 3, 4)) & ~seen.all(axis=(1, 2, 3, 4))).any())

    def _piece(self, component: DataSet, cut: Cut) -> Piece:
        block = Block(component, self._spell)
        if isinstance(component, Recaptures):
            return block, RecaptureFile(component, self._spell, self.name), cut
        return block, DataFile(self._spell.model.calendar, component, self.name), cut

    @functools.cached_property
    def _pieces(self) -> list[Piece]:
        parts = list(self._parts())
        names = safe_names((part.name for part, _ in parts), "data", self._taken)
        return [self._piece(replace(part, name=names[part.name]), cut) for part, cut in parts]

    def _parts(self) -> Iterator[tuple[DataSet, Cut]]:
        """One for each area and, in an index, for each of its groups."""
        whole, everything = self._written, slice(None)
        groups = [("", whole.cells, (everything, everything))]
        if isinstance(whole, Index) and len(whole.cells.ages) > 1:
            groups = [
                (
                    f".{label}",
                    replace(whole.cells, ages={label: ages}),
                    (slice(i, i + 1), everything),
                )
                for i, (label, ages) in enumerate(whole.cells.ages.items())
            ]
        elif isinstance(whole, Index) and len(whole.cells.length_labels) > 1:
            limits = whole.cells.length_limits
            groups = [
                (
                    f".{label}",
                    replace(whole.cells, length_labels=(label,), length_limits=limits[i : i + 2]),
                    (everything, slice(i, i + 1)),
                )
                for i, label in enumerate(whole.cells.length_labels)
            ]
        for i, (area, members) in enumerate(whole.cells.areas.items()):
            stem = f"{whole.name}.{area}" if len(whole.cells.areas) > 1 else whole.name
            for suffix, cells, cut in groups:
                part = replace(
                    whole, name=stem + suffix, cells=replace(cells, areas={area: members})
                )
                yield part, (everything, slice(i, i + 1), everything, *cut)
