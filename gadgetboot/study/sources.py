"""The tables that say where data come from: [warehouse], [subdivisions] and [[source]]."""

import codecs
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from gadgetboot.study.section import Section
from gadgetboot.study.types import Name, Positive

ColumnType = Literal["text", "number", "integer", "date", "flag"]
Value = bool | int | float | str
Names = Name | Annotated[list[Name], Field(min_length=1)]
Degrees = Annotated[float, Field(ge=0.001, le=360)]

_URL_PASSWORDS = (
    re.compile(r"://[^:/]*:(?!@)(.*)@"),
    re.compile(r"(?:password|passwd|pwd)(?:=|%3D)([^&;]+?)(?:[&;]|%3B|$)", re.IGNORECASE),
)


def _known_encoding(name: str) -> str:
    try:
        "".encode(codecs.lookup(name).name)
    except LookupError:
        raise ValueError("it should name an encoding, such as cp1252 or utf-16") from None
    return name


Encoding = Annotated[str, AfterValidator(_known_encoding)]


def holds_password(url: str) -> bool:
    """Whether a database URL spells out a password instead of naming a variable."""
    found = [password for pattern in _URL_PASSWORDS for password in pattern.findall(url)]
    return any(not re.fullmatch(r"\$\{\w+\}", password) for password in found)


class Warehouse(Section):
    path: Name = "warehouse.duckdb"


class Subdivisions(Section):
    """A subdivision scheme. `name` alone picks one that the warehouse holds."""

    name: Name | None = None
    file: Name | None = None
    column: Name = "subdivision"
    cell_column: Name | None = None
    cells: Literal["ices", "icelandic"] | None = None
    grid: tuple[Degrees, Degrees] | None = None
    layer: str | None = None
    crs: str | None = None
    encoding: Encoding | None = None

    @model_validator(mode="after")
    def _one_definition(self) -> Self:
        if self.grid and (self.file or self.cells):
            raise ValueError("`grid` cannot go with `file` or `cells`")
        if not (self.name or self.file or self.cells or self.grid):
            raise ValueError("it needs one of `file`, `cells`, `grid` and `name`")
        return self


class Reading(Section):
    """How values are spelt, and what to make of them. A table's keys go before its source's."""

    files: Names | None = None
    encoding: Encoding | None = None
    decimal: Literal[".", ","] | None = None
    date_format: str | None = None
    missing: list[str] = Field(default_factory=list)
    constants: dict[str, Value] = Field(default_factory=dict)
    codes: dict[str, dict[str, Value]] = Field(default_factory=dict)


class Table(Reading):
    """One table that a recipe reads."""

    table: Names | None = None
    record: Name | None = None
    query: Name | None = None
    columns: dict[str, Names] = Field(default_factory=dict)
    key: list[Name] = Field(default_factory=list)
    types: dict[str, ColumnType] = Field(default_factory=dict)
    optional: list[str] = Field(default_factory=list)
    factors: dict[str, float] = Field(default_factory=dict)
    derived: dict[str, Name] = Field(default_factory=dict)
    where: Name | None = None
    role: Literal["required", "optional", "lookup"] | None = None


class Recipe(Reading):
    """A recipe file. A [[source]] takes the same keys, and its own go first."""

    sql: Name | None = None
    max_length: Positive | dict[str, Positive] | None = None
    tables: dict[str, Table] = Field(default_factory=dict)


class Source(Recipe):
    name: Name
    recipe: Name = "tables"
    url: Name | None = Field(default=None, repr=False)

    @field_validator("url")
    @classmethod
    def _no_password(cls, url: str | None) -> str | None:
        if url and holds_password(url):
            raise ValueError(
                "it holds a password, which would be copied into every run folder; write"
                " ${DB_PASSWORD} in its place and set that environment variable"
            )
        return url
