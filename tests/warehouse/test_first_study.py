"""`init --files`: a first study from the samples of one species."""

import csv
import gzip
import tomllib

import pandas as pd
import pytest

import gadgetboot

FISH = "sample,species,length,age\na,126436,40,3\nb,126436,50,5\n"
CODED = "sample,species,length,count\na,126436,40,2\nb,126436,50,10\nb,999,20,80\n"


def test_a_datras_species_gets_the_index_of_the_raw_file(shared, tmp_path):
    raw = shared / "data/format_samples/datras/IE-IGFS_2018.csv.gz"
    hours = hake = 0
    with gzip.open(raw, "rt") as file:
        for row in csv.reader(file):
            if row[0] == "RecordType":
                header = row
                continue
            field = dict(zip(header, row, strict=True))
            if row[0] == "HH":
                assert (field["HaulVal"], field["DataType"]) == ("V", "R")
                hours += float(field["HaulDur"]) / 60
            elif row[0] == "HL" and field["ScientificName_WoRMS"] == "Merluccius merluccius":
                hake += float(field["HLNoAtLngt"]) * float(field["SubFactor"])
    study = gadgetboot.init(tmp_path, files=raw, species="Hake")
    gadgetboot.ingest(study)
    run = gadgetboot.extract(study, replicates=0, progress=False)
    index = pd.read_csv(run.folder / "replicate_0000" / "ie_igfs_q4.hake.index.csv")
    assert index[["year", "step", "number"]].to_numpy().tolist() == [
        [2018, 4, pytest.approx(hake / hours)]
    ]


@pytest.mark.parametrize(
    ("asked", "name", "code", "kinds"),
    [
        (None, "cod", "126436", ["lengths", "index", "age_given_length"]),
        ("126436", "cod", "126436", ["lengths", "index", "age_given_length"]),
        ('a "b"\n[c]=999', 'a "b"\n[c]', "999", ["lengths", "index"]),
    ],
)
def test_the_species_is_chosen_and_named(project, monkeypatch, asked, name, code, kinds):
    monkeypatch.chdir(project.tables(lengths=CODED, fish=FISH).folder)
    study = gadgetboot.init("new/one", files="data/*.csv", species=asked)
    written = tomllib.loads(study.read_text())
    (source,) = written["source"]
    assert (source["files"], source["codes"]) == ("../../data/*.csv", {"species": {code: name}})
    assert written["fleet"] == [{"name": "survey", "sampling_type": "survey", "month": 3}]
    assert [(data["species"], data["kind"]) for data in written["data"]] == [
        (name, kind) for kind in kinds
    ]
    assert list(study.parent.iterdir()) == [study]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (("new", "--files", "data", "--species", "cd"), "Did you mean 'cod'?"),
        (("new", "--files", "data", "--recipe", "datrs"), "Error: source.data.recipe: "),
        (("new", "--files", "dat"), "no file matches 'dat'"),
        (("new", "--species", "cod"), "--files"),
        (("new", "--files", "data", "--example", "two_species"), "cannot go with --files"),
        ((".", "--files", "data"), "it exists already"),
    ],
)
def test_a_mistake_writes_nothing(project, command, monkeypatch, options, said):
    monkeypatch.chdir(project.tables(lengths=CODED).folder)
    status, _, errors = command("init", *options)
    assert status == 2 and said in errors
    assert not (project.folder / "new").exists()


def test_a_name_that_the_warehouse_lacks_is_explained(project):
    data = '[scale]\nyears = [2001, 2001]\n[[data]]\nkind = "lengths"\nspecies = "cod"\n'
    project.tables(lengths=CODED).source("[subdivisions]\ngrid = [1, 1]\n" + data).ingest()
    with pytest.raises(gadgetboot.InputError, match=r'Add codes.species = \{ 126436 = "cod" \}'):
        gadgetboot.extract(project.study)
    with pytest.raises(gadgetboot.InputError, match="run `gadgetboot ingest` after any change"):
        gadgetboot.extract(project.study, settings={"source.s.codes.species.126436": "cod"})


def test_a_sampling_type_with_ages_alone_is_kept_and_is_no_survey(project):
    samples = (
        "sample,date,sampling_type\na,2001-03-04,survey\nb,2001-03-04,survey\nc,2001-05-04,market\n"
    )
    project.tables(
        samples=samples, lengths=CODED, fish="sample,species,length,age\nc,126436,40,3\n"
    )
    study = gadgetboot.init(project.folder / "new", files=project.folder / "data")
    assert [(data["fleet"], data["kind"]) for data in tomllib.loads(study.read_text())["data"]] == [
        ("survey", "lengths"),
        ("survey", "index"),
        ("market", "age_given_length"),
    ]
