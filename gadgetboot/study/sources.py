"""The tables that say where data come from: [warehouse], [subdivisions] and [[source]]."""

from gadgetboot.study.section import Section


class Warehouse(Section):
    path: str = "warehouse.duckdb"


class Subdivisions(Section):
    file: str


class Source(Section):
    name: str
    recipe: str
    files: str | list[str]
