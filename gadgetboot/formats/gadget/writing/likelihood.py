"""A component's block in the likelihood file, and its aggregation files."""

from collections.abc import Iterator

from gadgetboot.core.components import (
    BoundsPenalty,
    CatchWeight,
    Component,
    Composition,
    DataSet,
    Index,
    MeanSize,
    Recaptures,
    StomachContent,
    Understocking,
)
from gadgetboot.formats.gadget.likelihood import MEAN_SIZES
from gadgetboot.formats.gadget.writing.data import is_yearly
from gadgetboot.formats.gadget.writing.text import Files, Row, Spelling, lines


class Block:
    """A component that is already in Gadget2's terms and names."""

    def __init__(self, component: Component, spell: Spelling) -> None:
        self._spell = spell
        self.name = component.name
        self.kind = _kind(component)
        self.files: Files = {}
        self.data_path = ""
        head = [("[component]",), ("name", self.name), ("weight", float(component.weight))]
        self.text = lines([*head, ("type", self.kind), *self._keywords(component), (";",)])

    def _keywords(self, component: Component) -> Iterator[Row]:
        match component:
            case Understocking():
                yield "powercoeff", float(component.power)
            case BoundsPenalty():
                yield from self._penalty(component)
            case StomachContent():
                yield from self._stomachs(component)
            case Recaptures():
                yield from self._data("function", "poisson")
                yield from self._groups(component, "area", "len")
                yield "fleetnames", *component.fleets
            case Index():
                yield from self._index(component)
            case Composition():
                stratified = (component.function, component.over) == ("sumofsquares", "ages")
                yield from self._data(
                    "function", "stratified" if stratified else component.function
                )
                yield "aggregationlevel", int(is_yearly(component))
                yield "overconsumption", int(component.capped)
                yield "epsilon", float(component.epsilon)
                yield from self._groups(component, "area", "age", "len")
            case MeanSize():
                functions = {meaning: function for function, meaning in MEAN_SIZES.items()}
                yield from self._data("function", functions[component.quantity, component.spread])
                yield "overconsumption", int(component.capped)
                yield from self._groups(component, "area", "age")
            case CatchWeight():
                yield from self._data("function", "sumofsquares")
                yield "aggregationlevel", int(is_yearly(component))
                yield "epsilon", float(component.epsilon)
                yield from self._groups(component, "area")
        if isinstance(component, Composition | MeanSize | CatchWeight):
            yield "fleetnames", *component.fleets
            yield "stocknames", *(name for names in component.cells.stocks for name in names)

    def _penalty(self, penalty: BoundsPenalty) -> Iterator[Row]:
        names: dict[str | None, str] = {n: self._spell.switches[n] for n in self._spell.used}
        names[None] = "default"
        rules = {None: (2.0, 1e4, 1e4), **penalty.rules}
        path = f"Modelfiles/penalty.{self.name}"
        self.files[path] = lines((names[key], *rule) for key, rule in rules.items() if key in names)
        yield "datafile", path

    def _stomachs(self, stomachs: StomachContent) -> Iterator[Row]:
        yield from reversed(list(self._data("function", "scsimple")))
        yield from self._groups(stomachs, "area")
        yield "predatornames", *stomachs.predators
        yield ("predatorlengths",)
        yield from self._groups(stomachs, "len")
        rows: list[Row] = []
        for group, names in zip(stomachs.prey, stomachs.cells.stocks, strict=True):
            rows += [(group.label,), names, ("lengths", *group.length_range)]
            rows.append(("digestioncoefficients", *self._spell.each(group.digestion)))
        path = f"Aggfiles/{self.kind}.{self.name}.prey.agg"
        self.files[path] = lines(rows)
        yield "preyaggfile", path

    def _index(self, index: Index) -> Iterator[Row]:
        yield from self._data("sitype", "ages" if index.is_by_age else "lengths")
        yield "biomass", int(index.biomass)
        yield from self._groups(index, "area", "age" if index.is_by_age else "len")
        yield "stocknames", *index.cells.stocks[0]
        line = {"slope": index.slope, "intercept": index.intercept}
        fixed = {key: float(value) for key, value in line.items() if value is not None}
        prefix = "fixed" if len(fixed) == 2 else "".join(f"fixed{key}" for key in fixed)
        yield "fittype", prefix + "log" * index.logarithmic + "linearfit"
        yield from fixed.items()

    def _data(self, keyword: str, function: str) -> Iterator[Row]:
        self.data_path = f"Data/{self.kind}.{self.name}.{function}"
        yield "datafile", self.data_path
        yield keyword, function

    def _groups(self, component: DataSet, *axes: str) -> Iterator[Row]:
        cells, limits = component.cells, component.cells.length_limits
        rows: dict[str, list[Row]] = {
            "area": [(label, *(a + 1 for a in areas)) for label, areas in cells.areas.items()],
            "age": [(label, *ages) for label, ages in cells.ages.items()],
            "len": [(label, *limits[i : i + 2]) for i, label in enumerate(cells.length_labels)],
        }
        for axis in axes:
            path = f"Aggfiles/{self.kind}.{self.name}.{axis}.agg"
            self.files[path] = lines(rows[axis])
            yield f"{axis}aggfile", path


def _kind(component: Component) -> str:
    if isinstance(component, Composition):
        return "stockdistribution" if component.over == "stocks" else "catchdistribution"
    return {
        MeanSize: "catchstatistics",
        CatchWeight: "catchinkilos",
        Index: "surveyindices",
        StomachContent: "stomachcontent",
        Recaptures: "recaptures",
        Understocking: "understocking",
        BoundsPenalty: "penalty",
    }[type(component)]
