"""A synthetic database in mfdb's table layout, since no real one could be had."""

import sqlite3
import tarfile

import pandas as pd
import pytest

import gadgetboot

FACT = "data_source_id institute_id gear_id vessel_id trip_id tow_id sampling_type_id year month"
COLUMNS = {
    "sample": f"""sample_id {FACT} areacell_id species_id age sex_id maturity_stage_id population_id
        length length_var length_min weight weight_var liver_weight liver_weight_var gonad_weight
        gonad_weight_var stomach_weight stomach_weight_var gutted_weight gutted_weight_var count""",
    "predator": f"""predator_id {FACT} areacell_id stomach_name species_id age sex_id
        maturity_stage_id stomach_state_id length weight""",
    "prey": "prey_id predator_id species_id digestion_stage_id length weight count",
    "survey_index": "survey_index_id data_source_id index_type_id areacell_id year month value",
    "division": "division_id division areacell_id",
    "mfdb_schema": "version",
}
VOCABULARIES = {
    "areacell": "size depth",
    "gear": "description mesh_size mesh_size_min mesh_size_max",
    "tow": """latitude longitude end_latitude end_longitude start depth length duration hook_count
        bait_type_id net_count net_type_id mesh_size""",
    "vessel": "vessel_type_id vessel_owner_id full_name length power tonnage",
    **dict.fromkeys(
        ["data_source", "index_type", "maturity_stage", "sampling_type"], "description"
    ),
    **dict.fromkeys(["sex", "species", "vessel_type"], "description"),
}
COLUMNS |= {name: f"{name}_id name t_group {more}" for name, more in VOCABULARIES.items()}
COD, CAPELIN = 8791030402, 8755030201


def named(table, *names, **more):
    return [{f"{table}_id": n, "name": name, **more} for n, name in enumerate(names, start=1)]


def synthetic_tables():
    survey = {"year": 2000, "month": 3, "sampling_type_id": 1, "gear_id": 1, "vessel_id": 1}
    first, second = (survey | {"tow_id": n, "areacell_id": n, "species_id": COD} for n in (1, 2))
    market = {"year": 2000, "month": 6, "areacell_id": 3, "species_id": COD, "gear_id": 1}
    rows = {
        "areacell": named("areacell", "007", "44E8", "3713", size=100.5),
        "gear": named("gear", "BMT", description='the "Granton" trawl'),
        "tow": named("tow", "t1", "t2", length=4),
        "vessel": named("vessel", "RV 1", vessel_type_id=1),
        "vessel_type": named("vessel_type", "RSH"),
        "data_source": named("data_source", "ldist", "aldist", "landings"),
        "index_type": named("index_type", "temperature", "acoustic"),
        "maturity_stage": named("maturity_stage", "1", "2"),
        "sampling_type": named("sampling_type", "IGFS", "SEA"),
        "species": [{"species_id": COD, "name": "COD"}, {"species_id": CAPELIN, "name": "CAP"}],
        "mfdb_schema": [{"version": 7}],
        "division": [
            {"division_id": n, "division": name, "areacell_id": n}
            for n, name in enumerate(["101", "101", "102"], start=1)
        ],
        "sample": [
            first | {"data_source_id": 1, "length": 40, "count": 2.5},
            first | {"data_source_id": 1, "length": 50, "count": 4},
            first | {"data_source_id": 2, "length": 40, "age": 3.5, "count": 1, "weight": 0.6},
            first | {"data_source_id": 2, "length": 50, "maturity_stage_id": 2, "count": 1},
            second | {"data_source_id": 1, "species_id": CAPELIN, "length": 14, "count": 100},
            market
            | {"data_source_id": 2, "sampling_type_id": 2, "length": 70, "age": 6, "count": 3},
            market | {"data_source_id": 3, "weight": 111_000},
        ],
        "predator": [first | {"predator_id": n, "length": 60} for n in (1, 2)],
        "prey": [{"predator_id": 1, "species_id": CAPELIN, "weight": 0.02, "count": 3}],
        "survey_index": [
            {"index_type_id": kind, "areacell_id": 1, "year": 2000, "month": 3, "value": value}
            for kind, value in [(1, -0.5), (2, 1234)]
        ],
    }
    return {
        name: pd.DataFrame(rows.get(name, []), columns=columns.split()).convert_dtypes()
        for name, columns in COLUMNS.items()
    }


def as_r_writes(frame):
    def cell(value):
        if isinstance(value, str):
            return '"' + value.replace('"', '\\"') + '"'
        return "NA" if pd.isna(value) else str(value)

    rows = [frame.columns, *frame.astype(object).itertuples(index=False)]
    return "".join(" ".join(map(cell, row)) + "\n" for row in rows)


def save(project, form, tables):
    if form == "database":
        connection = sqlite3.connect(project.folder / "mfdb.sqlite")
        for name, frame in tables.items():
            frame.to_sql(name, connection, index=False)
        connection.close()
        return project.source('recipe = "mfdb"\nurl = "sqlite:///mfdb.sqlite"', files=None)
    for name, frame in tables.items():
        project.write(f"dump/{name}", as_r_writes(frame))
    if form == "archive":
        with tarfile.open(project.folder / "dump.tar.gz", "w:gz") as archive:
            archive.add(project.folder / "dump", "dump")
    return project.source('recipe = "mfdb"', files="dump.tar.gz" if form == "archive" else "dump")


@pytest.mark.parametrize("form", ["database", "folder", "archive"])
def test_mfdb_with_its_divisions(project, form):
    save(project, form, synthetic_tables()).ingest()
    assert project.rejected() == []
    found = gadgetboot.inspect(project.study)
    assert found.units.to_numpy().tolist() == [
        ["CAP", "101", 2000, 3, "IGFS", 2, 100, 0],
        ["COD", "101", 2000, 3, "IGFS", 2, 6.5, 1],  # the aged fish are not counted again
        ["COD", "102", 2000, 6, "SEA", 1, 3, 3],
    ]
    assert found.subdivisions["area_km2"].tolist() == [201, 100.5]
    assert project.rows("SELECT DISTINCT vessel_class, effort FROM sample WHERE month = 3") == [
        ("RSH", 4)
    ]
    fish = project.rows("SELECT length, age, weight, mature FROM fish ORDER BY length")
    assert fish == [(40, 3, 0.6, None), (50, None, None, True), (70, 6, None, None)]
    assert project.rows("SELECT month, tonnes, subdivision FROM placed_landing('s')") == [
        (6, 111, "102")
    ]
    stomachs = "SELECT stomach, total_weight FROM stomach LEFT JOIN prey USING (stomach) ORDER BY 1"
    assert project.rows(stomachs) == [("1", 0.06), ("2", None)]
    assert project.rows("SELECT cell, temperature FROM temperature") == [("007", -0.5)]
    assert project.rows("SELECT name, value FROM survey_index") == [("acoustic", 1234)]


def test_overlapping_divisions_are_refused_until_some_are_left_out(project):
    tables = synthetic_tables()
    tables["division"].loc[3] = [4, "all", 1]
    assert "'101' and 'all' overlap: both hold '007'" in save(project, "folder", tables).refusal()
    project.ingest(settings={"source.s.tables.division.where": "division != 'all'"})
    assert project.rows("SELECT name FROM subdivision WHERE scheme = 's'") == [("101",), ("102",)]
