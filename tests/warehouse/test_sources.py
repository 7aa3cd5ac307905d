"""Recipes, the other plain tables, and sources that come and go."""

import sqlite3

import duckdb
import pytest

import gadgetboot
from gadgetboot.formats.output import read_csv


def test_loading_again_replaces_a_source_and_keeps_the_others(project):
    project.tables().write("catch/landings.csv", "species,year,tonnes\ncod,2001,5\n")
    project.source('[[source]]\nname = "catch"\nfiles = "catch"').ingest()
    project.tables(lengths="sample,species,length,count\nc,cod,40,1\n").source().ingest()
    assert project.catches() == {"a": 0, "b": 0, "c": 1}
    assert project.value("SELECT tonnes FROM landing") == 5
    assert "also holds the source 'catch'" in project.notes
    with pytest.warns(gadgetboot.GadgetbootWarning, match="also holds the source 'catch'"):
        gadgetboot.inspect(project.study)
    project.ingest(prune=True)
    assert project.rows("SELECT source FROM source UNION SELECT source FROM landing") == [("s",)]


def test_a_renamed_source_is_not_doubled_and_ids_are_unique(project):
    project.tables().ingest()
    project.ingest(settings={"source.s.name": "survey"})
    assert project.rows("SELECT source, count(*) FROM sample GROUP BY 1") == [("survey", 3)]
    project.source('[[source]]\nname = "again"\nfiles = "data"').ingest()
    assert project.value("SELECT count(DISTINCT sample_id) FROM sample") == 6
    assert "The sources again, s have samples with the same day, position" in project.notes


def test_stomachs_tags_temperatures_and_indices(project):
    project.tables(
        stomachs="stomach,sample,species,length\n1,a,cod,60\n2,a,cod,61\n3,z,cod,62\n",
        prey="stomach,species,count,total_weight\n1,capelin,3,0.06\n3,capelin,1,0.02\n",
        tag_releases="experiment,species,date,subdivision,length,count\nT1,cod,2001-04-01,N,50,20\n",
        tag_recaptures="experiment,year,month,length\nT1,2002,1,-9\nT1,2001,3,50\nT2,2002,1,50\n",
        temperatures="year,month,subdivision,temperature\n2001,3,N,-1.5\n2001,4,N,-9\n",
        indices="name,species,year,value\nacoustic,capelin,2001,1.5e6\n",
        landings="species,year,quarter,month,tonnes\ncod,2001,2,,30\ncod,2001,3,8,5\ncod,2002,,,7\n",
    ).ingest()
    eaten = "SELECT stomach, total_weight FROM stomach LEFT JOIN prey USING (stomach) ORDER BY 1"
    assert project.rows(eaten) == [("1", 0.06), ("2", None)]
    released = "SELECT year, month, subdivision, count FROM placed('tag_release', 'given')"
    assert project.rows(released) == [(2001, 4, "N", 20)]
    assert project.rows("SELECT year, length, count FROM tag_recapture") == [(2002, None, 1)]
    assert project.rows("SELECT month, temperature FROM temperature") == [(3, -1.5)]
    assert project.rows("SELECT name, value FROM survey_index") == [("acoustic", 1.5e6)]
    landed = project.rows("SELECT month, tonnes FROM landing ORDER BY ALL")
    assert landed == [(4, 10), (5, 10), (6, 10), (8, 5), (None, 7)]
    assert project.rejected() == [
        ("data/prey.csv", 3, "its stomach was left out"),
        ("data/stomachs.csv", 4, "its sample is not in the samples table"),
        ("data/tag_recaptures.csv", 3, "it is dated before its experiment's release"),
        ("data/tag_recaptures.csv", 4, "its experiment is not in the tag_releases table"),
        ("data/temperatures.csv", 3, "the temperature is not between -3 and 40 C"),
    ]


OWN_RECIPE = """\
sql = "own.sql"
[tables.samples]
types = { miles = "number", knots = "number" }
derived.effort = "miles / knots"
[tables.wide]
types = { sample = "text", kind = "text", mm = "number" }
"""


def own_recipe(project, sql):
    project.write("recipes/own.toml", OWN_RECIPE)
    project.write("recipes/own.sql", sql)
    return project.tables(
        samples="sample,year,month,miles,knots\na,2001,3,2,4\n",
        lengths=None,
        wide="sample,kind,mm\na,cod,400\na,stone,90\n",
    ).source('recipe = "recipes/own.toml"')


LENGTHS = (
    "CREATE VIEW lengths AS SELECT row_id, sample, kind AS species, mm / 10 AS length, 1 AS count"
)


def test_a_recipe_of_ones_own_accounts_for_rows_that_its_sql_drops(project):
    own_recipe(project, f"{LENGTHS} FROM input.wide WHERE kind = 'cod'").ingest()
    assert project.rows("SELECT effort, length FROM sample, length") == [(0.5, 40)]
    assert project.rejected() == [("data/wide.csv", 3, "the recipe makes no use of it")]


@pytest.mark.parametrize(
    ("sql", "said"),
    [
        (f"{LENGTHS} FROM input.wide, range(2)", "line 2: the recipe makes several rows"),
        (f"{LENGTHS}, 1 AS raising_facter FROM input.wide", "Did you mean 'raising_factor'?"),
        (f"{LENGTHS}, kind AS resolution FROM input.wide", "own.sql: the recipe's SQL fails"),
        (f"{LENGTHS} FROM input.narrow", "own.sql: the recipe's SQL fails"),
    ],
)
def test_mistakes_in_sql_are_explained(project, sql, said):
    assert said in own_recipe(project, sql).refusal()


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (
            'recipe = "datrass"',
            "source.s.recipe: there is no recipe 'datrass'. Did you mean 'datras'",
        ),
        ('recipe = "mine.toml"', "there is no file"),
        ('fils = "x"', "source.s.fils: unknown key. Did you mean 'files'?"),
        ('tables.length.columns.count = "n"', "unknown table. Did you mean 'lengths'?"),
        ('tables.lengths.columns.lenght = "x"', "unknown column. Did you mean 'length'?"),
        ('tables.lengths.columns.count = "counts"', "lengths.csv: there is no column 'counts'"),
        ('tables.fish.files = "aged/*.csv"', "no file matches 'aged/*.csv'"),
        ("tables.fish.constants.count = 1", "is named 'fish'"),
        ('tables.lengths.derived.count = "n +"', "tables.lengths: the recipe's SQL fails"),
        ('constants.effort = "long"', "constants.effort: the value is not of the type number"),
        ('encoding = "klingon"', "it should name an encoding"),
        ('url = "sqlite:///x"', "it has both `files` and `url`"),
        ('[[source]]\nname = "s"\nfiles = "x"', "two sources are named 's'"),
    ],
)
def test_bad_settings_give_one_message_and_no_warehouse(project, command, keys, said):
    status, out, error = command("ingest", project.tables().source(keys).study)
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert said in error
    assert not project.warehouse.exists()


def test_files_and_columns_that_are_not_read_are_named(project):
    project.tables(
        samples="sample,year,month,efort\na,2001,3,1\nb,2001,3,1\n", fsh="x\n1\n"
    ).ingest()
    assert "their name: data/fsh.csv" in project.notes
    assert "Columns of samples not read: efort" in project.notes


def test_names_stay_text_in_sql_paths_and_spreadsheets(project, command):
    name = "=1+1'); DROP TABLE sample; -- [red]../\"x"
    quoted = '"' + name.replace('"', '""') + '"'
    project.write(
        "it's [a] $x/samples.csv", f"sample,year,month,subdivision\n{quoted},2001,3,{quoted}\n"
    )
    project.write(
        "it's [a] $x/lengths.csv", f"sample,species,length,{quoted}\n{quoted},{quoted},40,2\n"
    )
    settings = {
        "source.s.files": "it's [a] $x",
        "source.s.tables.lengths.columns.count": name,
        "source.s.constants.sampling_type": name,
        "source.s.codes": {"gear": {name: name}},
        "source.s.name": name,
        "warehouse.path": "o'clock.duckdb",
    }
    project.ingest(settings=settings)
    gadgetboot.inspect(project.study, settings=settings)
    path = project.folder / "runs" / "inspect" / "units.csv"
    assert read_csv(path).to_numpy().tolist() == [[name, name, 2001, 3, name, 1, 2, 0]]
    assert path.read_text().splitlines()[1].startswith("\"'=1+1")


def test_a_draft_of_files_loads_after_no_edit(project, command, monkeypatch):
    monkeypatch.chdir(project.folder)
    project.write(
        "raw/Stations.csv", "Haul ID;Date;Lat;Lon;Duration (min)\n1;24.03.2001;63,5;-21,5;30\n"
    )
    project.write("raw/Measured.csv", "Haul ID;Species;Length (mm);Number;Remark\n1;cod;400;2;=x\n")
    status, listing, _ = command("draft", "raw", "--out", "new")
    assert status == 0
    assert "Length (mm)" in listing
    assert "lengths.length" in listing
    project.study, project.warehouse = (
        project.folder / "new" / p.name for p in (project.study, project.warehouse)
    )
    project.ingest()
    assert project.rows("SELECT day, latitude, effort, length, count FROM sample, length") == [
        (24, 63.5, 0.5, 40, 2)
    ]
    assert "it exists already" in command("draft", "raw", "--out", "new")[2]


def test_a_draft_of_a_database_asks_for_what_it_cannot_guess(project):
    with sqlite3.connect(project.folder / "x.sqlite") as database:
        database.execute('CREATE TABLE "land""ings" (ar, "species\n[x]", tonnes)')
        database.execute('INSERT INTO "land""ings" VALUES (2001, ?, 5)', ["cod\n[tables.fish]"])
    database.close()
    project.study.unlink()
    found = gadgetboot.draft(project.folder / "x.sqlite", out=project.folder)
    assert found["guessed"].tolist() == ["", "", "landings.tonnes"]
    assert "# Needed: columns.year" in (project.folder / "recipe.toml").read_text()
    assert "there is no column 'species'" in project.refusal()


def test_an_edit_to_a_source_is_pointed_out_until_it_is_loaded(project, command):
    project.tables().ingest()
    assert "other settings" not in command("inspect", project.study)[2]
    project.source("tables.lengths.factors.length = 0.1")
    assert "The source 's' was loaded with other settings" in command("inspect", project.study)[2]
    project.ingest()
    assert "other settings" not in command("inspect", project.study)[2]


def test_a_source_from_the_first_release_is_still_known(project, command):
    project.tables().ingest()
    with duckdb.connect(project.warehouse) as connection:
        connection.execute("UPDATE source SET fingerprint = fingerprint[:64]")
    assert command("inspect", project.study)[::2] == (0, "")
    project.write("study.toml", project.study.read_text().replace('"s"', '"t"'))
    project.ingest()
    assert "The stored source 's' is now 't'." in project.notes


@pytest.mark.parametrize("example", ["catch_at_age", "vpa"])
def test_a_model_that_reads_its_own_tables_has_nothing_to_load(command, tmp_path, example):
    study = gadgetboot.init(tmp_path, example=example)
    for name, expected in (("ingest", 0), ("inspect", 2), ("extract", 2)):
        status, _, errors = command(name, study)
        assert status == expected and "reads its own tables" in errors
    assert not (tmp_path / "warehouse.duckdb").exists()
