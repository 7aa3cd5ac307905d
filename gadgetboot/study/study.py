"""A whole study file."""

from pathlib import Path

from pydantic import PrivateAttr

from gadgetboot.study.section import Section
from gadgetboot.study.sources import Source, Subdivisions, Warehouse


class Study(Section):
    """The validated settings, and where their relative paths start."""

    warehouse: Warehouse = Warehouse()
    subdivisions: Subdivisions | None = None
    source: list[Source] = []

    _path: Path = PrivateAttr(Path("study.toml"))
    _data_folder: Path = PrivateAttr(Path())

    @property
    def path(self) -> Path:
        """The study file."""
        return self._path

    @property
    def data_folder(self) -> Path:
        """Where the relative paths of sources and subdivisions start."""
        return self._data_folder

    @property
    def warehouse_path(self) -> Path:
        """The warehouse, which lies relative to the study file whatever `--data` says."""
        return self._path.parent / self.warehouse.path

    def place(self, key: str) -> str:
        """A key of this file, as an error message names it."""
        return f"{self._path}, {key}"
