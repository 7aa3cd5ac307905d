"""Norwegian, RDB and Icelandic samples, against counts made here without the loader."""

from collections import Counter
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def samples(shared):
    return shared / "data" / "format_samples"


def totals(project, table, value="count"):
    return dict(project.rows(f"SELECT species, sum({value}) FROM {table} GROUP BY species"))


@pytest.mark.parametrize(
    ("name", "elements"),
    [
        ("biotic_2020821.xml", [13, 43, 981]),
        ("biotic_v1.4_example.xml", [3, 34, 483]),
        ("biotic_v3_example.xml", [2, 14, 75]),
    ],
)
def test_biotic(project, samples, name, elements):
    path = samples / "nmd_biotic" / name
    report = project.source('recipe = "biotic"', files=path).ingest()
    read = report.rows.set_index("input")["read"]
    assert read[["station", "catch", "individual"]].tolist() == elements

    caught, centimetres, ages = Counter(), Counter(), Counter()
    for catch in ElementTree.parse(path).iterfind(".//{*}catchsample"):
        fish = catch.findall("{*}individual")
        if fish and catch.findtext("{*}lengthmeasurement") == "E":
            species = catch.get("aphia") or catch.findtext("{*}aphia")
            total = int(catch.findtext("{*}catchcount") or catch.findtext("{*}count"))
            caught[species] += total
            mean = np.mean([float(one.findtext("{*}length")) for one in fish])
            centimetres[species] += 100 * mean * total
            ages.update({species: sum(int(age.text) for age in catch.iterfind(".//{*}age"))})
    assert project.value("SELECT count(*) FROM sample") == elements[0]
    assert totals(project, "length") == pytest.approx(dict(caught))
    assert totals(project, "length", "count * length") == pytest.approx(dict(centimetres))
    assert totals(project, "fish WHERE age > 0", "age") == dict(+ages)


def test_biotic_dates_and_measures_that_are_not_total_length(project, samples):
    project.source('recipe = "biotic"', files=samples / "nmd_biotic").ingest()
    dates = "SELECT DISTINCT year, month, day FROM sample WHERE sample LIKE ?"
    assert project.rows(dates, "%/70006") == [(2017, 2, 9)]
    assert project.rows(dates, "%/99483") == [(2018, 4, 4)]  # it has only a stop date
    cod = {key.rpartition("/")[2]: count for key, count in project.catches("126436").items()}
    assert "99483" not in cod  # measured by method D
    assert "70006" not in cod  # no catch was entered
    assert cod["99484"] == pytest.approx(113)
    assert cod["37251"] == 0


def test_biotic_takes_the_preferred_age_and_only_round_weights(project):
    fish = """<individual specimenid="{0}"><length>0.29</length>
        <individualproducttype>{0}</individualproducttype><individualweight>0.2</individualweight>
        <preferredagereading>2</preferredagereading>
        <agedetermination agedeterminationid="1"><age>3</age></agedetermination>
        <agedetermination agedeterminationid="2"><age>4</age></agedetermination></individual>"""
    project.write(
        "data/a.xml",
        f"""<mission missiontype="4" startyear="2020" platform="1" missionnumber="1">
        <fishstation serialnumber="1"><stationstartdate>2020-04-24Z</stationstartdate>
        <catchsample><catchcategory>1</catchcategory><aphia>7</aphia><catchweight>2</catchweight>
        <lengthsampleweight>0.4</lengthsampleweight>{fish.format(1)}{fish.format(4)}
        </catchsample></fishstation></mission>""",
    )
    project.source('recipe = "biotic"').ingest()
    assert project.rows("SELECT length, age, weight FROM fish ORDER BY ALL") == [
        (29, 4, 0.2),
        (29, 4, None),
    ]
    assert list(project.catches("7").values()) == [10]


def test_rdb(project, samples):
    folder = samples / "rdb_sole"
    report = project.source('recipe = "rdb"', files=folder).ingest()
    read = {"tr": 95, "hh": 447, "sl": 293, "hl": 1409, "ca": 1627, "cl": 931}
    assert report.rows.set_index("input")["read"].to_dict() == read
    hh, sl, hl, ca, cl = (pd.read_csv(folder / f"{name}.csv") for name in list(read)[1:])

    raised = hl.merge(sl, on=[name for name in hl if name in sl])
    raised["number"] = raised["lenNum"] * raised["wt"] / raised["subSampWt"]
    expected = raised.groupby(
        [raised["sampType"] + " " + raised["catchCat"], raised["lenCls"] / 10]
    )
    found = project.rows(
        """SELECT sampling_type, length, sum(count) FROM length JOIN sample USING (sample_id)
           GROUP BY ALL"""
    )
    assert {row[:2]: row[2] for row in found} == pytest.approx(expected["number"].sum().to_dict())

    known = dict(
        project.rows(
            """SELECT sampling_type, count(*) FROM species_sample('given', 'Solea solea')
               WHERE sampling_type != 'V LAN' GROUP BY 1"""
        )
    )
    recorded = hh.query("sampType == 'S'")["catReg"].value_counts()
    unmeasured = sl["subSampWt"].isna().sum()
    landings = recorded["All"] + recorded["Lan"] - unmeasured
    assert known == {"M LAN": 48, "S DIS": recorded["All"], "S LAN": landings}
    assert report.samples["no_position"].item() == 48

    aged = """SELECT count(*), sum(age), sum(length), count(*) FILTER (NOT mature) FROM fish
              JOIN species_sample('given', 'Solea solea') USING (sample_id)"""
    immature = (ca["matStage"] == 1).sum()
    assert project.rows(aged) == [(1627, ca["age"].sum(), ca["lenCls"].sum() / 10, immature)]
    by_quarter = project.rows("SELECT (month + 2) // 3, sum(tonnes) FROM landing GROUP BY 1")
    assert dict(by_quarter) == pytest.approx(
        (cl.groupby("quarter")["landWt"].sum() / 1000).to_dict()
    )


def test_raised_counts_do_not_depend_on_row_order(new_project, samples):
    contents = []
    for step in (1, -1):
        project = new_project().source('recipe = "rdb"')
        for name in ("hh", "sl", "hl"):
            header, *rows = (samples / "rdb_sole" / f"{name}.csv").read_text().splitlines()
            project.write(f"data/{name}.csv", "\n".join([header, *rows[::step]]))
        project.ingest()
        contents.append(project.content())
    assert contents[0] == contents[1]


def test_icelandic_tables_with_a_synthetic_length_table(project, shared, samples):
    folder = samples / "mfri"
    stations = pd.read_csv(folder / "survey_station.csv.gz")
    counts = pd.read_csv(folder / "survey_subsampling.csv.gz")
    ages = pd.read_csv(folder / "example-ca.csv")
    # No real length table could be had. This one spreads the cod measured over two lengths.
    cod = counts[(counts["species"] == 1) & (counts["n.measured"] > 0)].astype({"id": int})
    short = cod.assign(length=40, n=cod["n.measured"] // 3)
    long = cod.assign(length=70, n=cod["n.measured"] - short["n"])
    synthetic = pd.concat([short, long])[["id", "species", "length", "n"]]
    project.write("synthetic_length.csv", synthetic.to_csv(index=False))
    report = project.source(
        f"""recipe = "mfri"
        files = ['{folder}/*.csv*', "synthetic_length.csv"]
        codes.species = {{ 1 = "cod" }}
        constants.species = "cod"
        [subdivisions]
        file = '{shared}/data/spatial/reitmapping.tsv'""",
        files=None,
    ).ingest()

    assert report.samples[["samples", "placed"]].to_numpy().tolist() == [[17_406, 17_406]]
    assert (
        project.value("SELECT count(DISTINCT subdivision) FROM placed('sample', 'reitmapping')")
        == 24
    )
    assert project.value("SELECT sum(effort) FROM sample") == pytest.approx(
        stations["towlength"].sum()
    )
    assert project.value("SELECT sum(count) FROM counted_catch") == counts["n.total"].sum()
    expected = dict.fromkeys(stations["id"].astype(int).astype(str), 0)
    expected |= dict(zip(cod["id"].astype(str), cod["n.total"], strict=True))
    for unmeasured in counts.query("species == 1 and `n.measured` == 0 and `n.total` > 0")["id"]:
        del expected[str(int(unmeasured))]
    assert project.catches() == pytest.approx(expected)

    linked = ages[ages["sample.id"].isin(stations["id"])]
    fish = "SELECT count(*), sum(age), count(*) FILTER (mature), max(weight) FROM fish"
    heaviest = linked["ungutted"].max() / 1000
    assert project.rows(fish) == [
        (230, linked["age"].sum(), (linked["maturity"] > 1).sum(), heaviest)
    ]
    assert len(project.rejected()) == 770
