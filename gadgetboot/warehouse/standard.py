"""The standard tables: what every recipe makes, and what makes a row of each unusable."""

from dataclasses import dataclass

from gadgetboot.study.sources import ColumnType


@dataclass(frozen=True)
class StandardTable:
    """`rules` are (SQL condition, reason) pairs, and the first that holds leaves a row out."""

    stored_as: str
    columns: dict[str, ColumnType]
    required: tuple[str, ...]
    rules: tuple[tuple[str, str], ...] = ()
    parent: tuple[str, str] | None = None  # a table, and the key by which rows belong to it
    key: str | None = None  # by which other tables' rows belong to this one


def _columns(**names: str) -> dict[str, ColumnType]:
    kinds: tuple[ColumnType, ...] = ("text", "date", "integer", "number", "flag")
    return {name: kind for kind in kinds for name in names.get(kind, "").split()}


_DATE = _columns(date="date", integer="year month")
_POSITION = _columns(text="cell subdivision", number="latitude longitude")
_IN_SAMPLE = ("samples", "sample")

# These apply to any table that has the column.
COLUMN_RULES = {
    "year": ("year NOT BETWEEN 1800 AND 2200", "the year is not between 1800 and 2200"),
    "quarter": ("quarter NOT BETWEEN 1 AND 4", "the quarter is not between 1 and 4"),
    "month": ("month NOT BETWEEN 1 AND 12", "the month is not between 1 and 12"),
    "latitude": ("abs(latitude) > 90", "the latitude is not in decimal degrees"),
    "longitude": ("abs(longitude) > 180", "the longitude is not in decimal degrees"),
    "length": ("length < 0", "the length is negative"),
    "resolution": ("resolution <= 0", "the resolution is not above zero"),
    "age": ("age > 250", "the age is above 250"),
    "count": ("count NOT BETWEEN 0 AND 1e15", "the count is negative or impossibly large"),
}
# No value of these is negative, so one that is must be a code for a missing value.
NEVER_NEGATIVE = ("age", "weight", "total_weight", "effort", "area_km2")

# Parents come before the tables that belong to them.
STANDARD = {
    "samples": StandardTable(
        "sample",
        _columns(text="sample gear vessel_class sampling_type species_list")
        | _DATE
        | _POSITION
        | _columns(integer="day", number="effort revision", flag="valid"),
        ("sample", "year", "month"),
        (("NOT valid", "the sample is marked as not valid"),),
        key="sample",
    ),
    "catches": StandardTable(
        "counted_catch",
        _columns(text="sample species", number="count"),
        ("sample", "species"),
        parent=_IN_SAMPLE,
    ),
    "lengths": StandardTable(
        "length",
        _columns(
            text="sample species sex",
            number="length count resolution raising_factor",
            flag="per_effort",
        ),
        ("sample", "species", "length", "count"),
        (
            ("raising_factor <= 0 OR raising_factor > 1e9", "the raising factor is out of range"),
            ("per_effort AND effort IS NULL", "the count is per effort, and its sample has none"),
        ),
        parent=_IN_SAMPLE,
    ),
    "fish": StandardTable(
        "fish",
        _columns(
            text="sample species sex",
            integer="age",
            number="length weight count resolution",
            flag="plus_group mature",
        ),
        ("sample", "species", "length"),
        parent=_IN_SAMPLE,
    ),
    "landings": StandardTable(
        "landing",
        _columns(text="species gear vessel_class", integer="quarter", number="tonnes")
        | _DATE
        | _POSITION,
        ("species", "year", "tonnes"),
        (("tonnes < 0", "the tonnes are negative"),),
    ),
    "catch_at_age": StandardTable(
        "catch_at_age",
        _columns(
            text="species gear vessel_class",
            integer="year age",
            number="number weight",
            flag="plus_group",
        ),
        ("species", "year", "age", "number"),
        (("number < 0", "the number is negative"),),
    ),
    "stomachs": StandardTable(
        "stomach",
        _columns(text="stomach sample species", integer="age", number="length weight"),
        ("stomach", "sample", "species", "length"),
        parent=_IN_SAMPLE,
        key="stomach",
    ),
    "prey": StandardTable(
        "prey",
        _columns(text="stomach species", number="length count total_weight"),
        ("stomach", "species"),
        parent=("stomachs", "stomach"),
    ),
    "tag_releases": StandardTable(
        "tag_release",
        _columns(text="experiment species", number="length count") | _DATE | _POSITION,
        ("experiment", "species", "year", "month", "length"),
        key="experiment",
    ),
    "tag_recaptures": StandardTable(
        "tag_recapture",
        _columns(text="experiment gear", number="length count") | _DATE | _POSITION,
        ("experiment", "year", "month"),
        (("12 * year + month < first_month", "it is dated before its experiment's release"),),
        parent=("tag_releases", "experiment"),
    ),
    "temperatures": StandardTable(
        "temperature",
        _columns(number="temperature") | _DATE | _POSITION,
        ("year", "temperature"),
        (("temperature NOT BETWEEN -3 AND 40", "the temperature is not between -3 and 40 C"),),
    ),
    "indices": StandardTable(
        "survey_index",
        _columns(text="name species", integer="age", number="value") | _DATE | _POSITION,
        ("name", "year", "value"),
        (("value < 0", "the index is negative"),),
    ),
    "cells": StandardTable(
        "scheme_cell",
        _columns(text="cell subdivision", number="area_km2"),
        ("cell", "subdivision"),
    ),
}
