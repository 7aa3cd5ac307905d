"""A whole study file."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, PrivateAttr, field_validator

from gadgetboot.core.errors import InputError, suggest
from gadgetboot.study.advice import Project
from gadgetboot.study.catch_at_age import CatchAtAge
from gadgetboot.study.data import Data
from gadgetboot.study.diagnose import Diagnose
from gadgetboot.study.methods import Bootstrap, Coverage, Fit, Intervals, Mcmc, Results
from gadgetboot.study.model import Estimated, Fleet, OtherFood, Stock, flatten_names
from gadgetboot.study.montecarlo import MonteCarlo
from gadgetboot.study.scale import OtherScale, Scale
from gadgetboot.study.section import Section
from gadgetboot.study.simulation import Simulation
from gadgetboot.study.sources import Source, Subdivisions, Warehouse
from gadgetboot.study.vpa import Vpa


class Study(Section):
    """The validated settings, and where their relative paths start."""

    warehouse: Warehouse = Warehouse()
    subdivisions: Subdivisions | None = None
    source: list[Source] = []
    scale: Scale | None = None
    scales: list[OtherScale] = []
    stock: list[Stock] = []
    other_food: list[OtherFood] = []
    fleet: list[Fleet] = []
    data: list[Data] = []
    parameters: Annotated[dict[str, float | Estimated], BeforeValidator(flatten_names)] = {}
    fit: Fit = Fit()
    bootstrap: Bootstrap = Bootstrap()
    intervals: Intervals = Intervals()
    results: Results = Results()
    simulation: Simulation | None = None
    catch_at_age: CatchAtAge | None = None
    vpa: Vpa | None = None
    mcmc: Mcmc = Mcmc()
    montecarlo: MonteCarlo = MonteCarlo()
    diagnose: Diagnose = Diagnose()
    project: Project = Project()
    coverage: Coverage = Coverage()

    _path: Path = PrivateAttr(Path("study.toml"))
    _data_folder: Path = PrivateAttr(Path())

    @field_validator("stock", "other_food", "fleet", "data")
    @classmethod
    def _names_differ(cls, entries: list[Any]) -> list[Any]:
        names = [entry.name for entry in entries]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two entries are named '{name}'; give each its own name")
        return entries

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

    def settings_that_matter(self) -> dict[str, Any]:
        """Those that a replicate's results depend on, given the data, and that are not defaults."""
        beside = ("warehouse", "subdivisions", "source", "scales", "intervals", "simulation")
        left_out: dict[str, Any] = {**dict.fromkeys(beside, True), "bootstrap": {"replicates"}}
        left_out |= {"mcmc": True, "coverage": True, "catch_at_age": {"truth"}}
        left_out |= dict.fromkeys(("montecarlo", "diagnose", "project"), True)
        settings = self.model_dump(mode="json", exclude=left_out, exclude_defaults=True)
        if len(patterns := [name for name in self.parameters if "*" in name]) > 1:
            settings["parameter_patterns"] = patterns  # a later one goes before an earlier one
        return settings

    def require_scale(self) -> Scale:
        if self.scale is None:
            raise InputError(self._path, "there is no [scale] table", "Add one, with `years`.")
        return self.scale

    def require_simulation(self) -> Simulation:
        if self.simulation is None:
            remedy = "Add one; `gadgetboot init` writes an example."
            raise InputError(self._path, "there is no [simulation] table", remedy)
        return self.simulation

    def in_folder(self, folder: Path, sources: list[Source], subdivisions: Subdivisions) -> Self:
        """The same study on other data, which lie in that folder with a warehouse of their own."""
        warehouse = Warehouse(path=str(folder.resolve() / "warehouse.duckdb"))
        other = self.model_copy(
            update={"warehouse": warehouse, "source": sources, "subdivisions": subdivisions}
        )
        other._data_folder = folder
        return other

    def fleet_named(self, name: str, key: str) -> Fleet:
        """The fleet that a key refers to."""
        fleets = {fleet.name: fleet for fleet in self.fleet}
        if name not in fleets:
            raise InputError(self.place(key), f"there is no fleet '{name}'", suggest(name, fleets))
        return fleets[name]

    def area_index(self, name: str, key: str) -> int:
        """The position of the area that a key refers to."""
        areas = list(self.require_scale().areas)
        if name not in areas:
            raise InputError(self.place(key), f"there is no area '{name}'", suggest(name, areas))
        return areas.index(name)

    def catches(self) -> dict[str, tuple[Fleet, Stock]]:
        """Each fleet with each stock that it catches, by the name that the model gives the pair."""
        known = [stock.species_name for stock in self.stock]
        for fleet in self.fleet if known else ():
            for name in sorted(set(fleet.species or ()) - set(known)):
                place = self.place(f"fleet.{fleet.name}.species")
                raise InputError(place, f"there is no stock of '{name}'", suggest(name, known))
        return {
            self.catch_name(fleet.name, stock): (fleet, stock)
            for fleet in self.fleet
            for stock in self.stock
            if stock.species_name in (fleet.species or known)
        }

    def catch_name(self, fleet: str, stock: Stock) -> str:
        return fleet if len(self.stock) == 1 else f"{fleet}.{stock.name}"

    def stock_of(self, species: str) -> Stock | None:
        return next((stock for stock in self.stock if stock.species_name == species), None)
