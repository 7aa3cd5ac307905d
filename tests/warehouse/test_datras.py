"""DATRAS in every layout, against counts made here with the csv module."""

import csv
import gzip
import io
import zipfile
from collections import Counter, defaultdict

import pytest

LAYOUTS = [
    "BITS_1997.csv.gz",
    "Exchange1.zip",
    "IE-IGFS_2018.csv.gz",
    "NS-IBTS_2015_downloaded_2018.csv.gz",
    "SNS_2019-2020.csv.gz",
]
KEY = "Survey,Quarter,Country,Ship,Gear,StNo,HaulNo,Year"
HEADERS = {
    "HH": "Month,Day,HaulDur,ShootLat,ShootLong,StatRec,HaulVal,DataType,DateofCalculation",
    "HL": "SpecCodeType,SpecCode,SpecVal,Sex,TotalNo,CatIdentifier,SubFactor,LngtCode,LngtClass,"
    "HLNoAtLngt,ValidAphiaID",
    "CA": "SpecCodeType,SpecCode,LngtCode,LngtClass,Sex,Maturity,PlusGr,AgeRings,CANoAtLngt,"
    "IndWgt,ValidAphiaID",
}


def key(number, country="SCO"):
    return f"TEST,1,{country},SHIP,GOV,{number},{number},2010"


def hh(number, minutes=30, kind="R", longitude=-1.5, calculated=20170101, country="SCO"):
    return f"HH,{key(number, country)},2,3,{minutes},57.7,{longitude},44E8,V,{kind},{calculated}"


def hl(number, count, validity=1, factor=1, code=1, length=40, species=126436, country="SCO"):
    return f"HL,{key(number, country)},W,{species},{validity},-9,-9,1,{factor},{code},{length},{count},{species}"  # noqa: E501


def ca(number, maturity=-9, plus=-9, age=3, count=1, grams=640):
    return f"CA,{key(number)},W,126436,1,40,F,{maturity},{plus},{age},{count},{grams},126436"


def exchange(*records):
    lines = []
    for kind, header in HEADERS.items():
        if own := [record for record in records if record.startswith(kind)]:
            lines += [f"RecordType,{KEY},{header}", *own]
    return "\r\n".join(lines) + "\r\n"


@pytest.fixture
def datras(project):
    def load(*files):
        for number, records in enumerate(files):
            project.write(f"data/{number}.csv", exchange(*records))
        project.source('recipe = "datras"\ncodes.species = { 126436 = "cod" }').ingest()
        return project

    return load


def by_haul(project, species="cod"):
    return {int(k.rpartition("/")[2]): count for k, count in project.catches(species).items()}


def text_of(path):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            return archive.read(archive.namelist()[0]).decode()
    return gzip.decompress(path.read_bytes()).decode()


def counted_apart(path):
    """Rows of each record, usable hauls, and fish caught and aged by species."""
    records = defaultdict(list)
    for row in csv.reader(io.StringIO(text_of(path))):
        if row[0] == "RecordType":
            header = row
        else:
            records[row[0]].append(dict(zip(header, row, strict=True)))

    def haul(row):
        return tuple(row[name] for name in KEY.split(",")[1:])

    def species(row):
        return row.get("ValidAphiaID") or row["SpecCodeType"] + row["SpecCode"]

    hauls = {haul(r): r for r in records["HH"] if r["HaulVal"] == "V" and r["DataType"] in "CR"}
    caught, centimetres, aged = Counter(), 0, Counter()
    for row in records["HL"]:
        if haul(row) in hauls and row["SpecVal"] == "1" and row["LngtCode"] != "-9":
            own = hauls[haul(row)]
            number = float(row["HLNoAtLngt"]) * float(row["SubFactor"])
            number *= int(own["HaulDur"]) / 60 if own["DataType"] == "C" else 1
            caught[species(row)] += number
            centimetres += number * int(row["LngtClass"]) / (1 if row["LngtCode"] == "1" else 10)
    for row in records["CA"]:
        if haul(row) in hauls and int(row.get("AgeRings") or row["Age"]) >= 0:
            aged[species(row)] += float(row.get("CANoAtLngt") or row["NoAtALK"])
    rows = {kind.lower(): len(found) for kind, found in records.items()}
    return rows, len(hauls), dict(caught), centimetres, dict(aged)


@pytest.fixture
def samples(shared):
    return shared / "data" / "format_samples" / "datras"


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_totals_counted_apart(project, samples, name):
    report = project.source('recipe = "datras"', files=samples / name).ingest()
    rows, hauls, caught, centimetres, aged = counted_apart(samples / name)
    assert dict(zip(report.rows["input"], report.rows["read"], strict=True)) == rows
    assert project.value("SELECT count(*) FROM sample") == hauls
    total = "SELECT species, sum(count) FROM {} GROUP BY species"
    assert dict(project.rows(total.format("length"))) == pytest.approx(caught)
    assert dict(project.rows(total.format("fish WHERE age IS NOT NULL"))) == pytest.approx(aged)
    assert project.value("SELECT sum(count * length) FROM length") == pytest.approx(centimetres)


def test_the_newest_column_names_give_the_same_warehouse(new_project, samples):
    with (samples / "field_names_old_new.csv").open() as file:
        new_names = {row["old"]: row["new"] for row in csv.DictReader(file)}
    new_names |= {"ValidAphiaID": "aphia", "AgeRings": "Age"}
    old = text_of(samples / "SNS_2019-2020.csv.gz").splitlines()
    new = [",".join(new_names.get(name, name) for name in line.split(",")) for line in old]
    assert new[0].startswith("RecordHeader,Survey,Quarter,Country,Platform")
    contents = []
    for lines in (old, new):
        project = new_project().source('recipe = "datras"')
        project.write("data/sns.csv", "\n".join(lines))
        project.ingest()
        contents.append(project.content())
    assert contents[0] == contents[1]
    assert len(contents[0][0]) == 89


def test_a_real_haul_downloaded_twice_is_stored_once(project, shared, samples):
    later = samples / "NS-IBTS_2015_downloaded_2018.csv.gz"
    earlier = shared / "data" / "north_sea_cod" / "survey" / "NS-IBTS_2015_cod.csv.gz"
    project.source(f"recipe = 'datras'\nfiles = ['{later}', '{earlier}']", files=None).ingest()
    _, hauls, caught, _, _ = counted_apart(earlier)
    assert project.value("SELECT count(*) FROM sample") == hauls
    cod = project.value("SELECT sum(count) FROM length WHERE species = '126436'")
    assert cod == pytest.approx(caught["126436"])
    assert f"{earlier} and {later}: 766. The latter's copy was kept" in project.notes


def test_numbers_per_hour_and_subsamples_become_fish_caught(datras):
    hauls = [hh(1, 20, "C"), hh(2, 20, "R"), hh(3, 20, "S"), hh(4)]
    project = datras([*hauls, hl(1, 7.5), hl(2, 2, factor=3.5), hl(2, 1), hl(3, 2, factor=4)])
    assert by_haul(project) == {1: 2.5, 2: 8, 3: 8, 4: 0}


def test_an_unknown_catch_is_not_a_zero(datras):
    records = [hl(1, 1), hl(2, -9, validity=0), hl(3, -9, validity=4), hl(4, 2), hl(4, -9)]
    project = datras([*map(hh, range(1, 7)), *records, hl(5, 2, factor=-9)])
    assert by_haul(project) == {1: 1, 6: 0}


def test_a_species_that_a_download_left_out_is_unknown_there(datras):
    project = datras([hh(1), hl(1, 1)], [hh(2), hh(3), hl(2, 5, species=126437), hl(3, 2)])
    assert by_haul(project, "126437") == {2: 5, 3: 0}


def test_hauls_that_came_without_lengths_are_unknown(datras):
    project = datras([hh(1), hl(1, 1)], [hh(2).replace("2010", "2011", 1)])
    assert by_haul(project) == {1: 1}
    assert "without any HL rows: 1" in project.notes


def test_length_codes(datras):
    codes = [(".", 405), ("0", 145), ("1", 40), ("5", 35)]
    project = datras([hh(1), *(hl(1, 1, code=code, length=length) for code, length in codes)])
    found = project.rows("SELECT length, resolution FROM length ORDER BY 1")
    assert found == [(14.5, 0.5), (35, 5), (40, 1), (40.5, 0.1)]


def test_aged_fish(datras):
    stages = {1: False, 61: False, "I": False, 2: True, 65: True, "IV": True, 6: None, 66: None}
    fish = [ca(1, stage, age=age) for age, stage in enumerate(stages)]
    project = datras([hh(1), hl(1, 30), *fish, ca(1, plus="+", age=10, count=3), ca(1, age=-9)])
    assert project.rows("SELECT mature FROM fish WHERE age < 10 ORDER BY age") == [
        (mature,) for mature in stages.values()
    ]
    assert project.rows("SELECT age, count, weight FROM fish WHERE plus_group") == [(10, 3, 0.64)]
    assert project.value("SELECT count(*) FROM fish WHERE age IS NULL") == 1
    assert by_haul(project) == {1: 30}


def test_nine_degrees_west_is_a_place(datras):
    assert (
        datras([hh(1, longitude="-9.0000"), hl(1, 1)]).value("SELECT longitude FROM sample") == -9
    )


def test_records_in_separate_files(datras):
    project = datras([hh(1, kind="C"), hh(2)], [hl(1, 6)], [ca(1)])
    assert by_haul(project) == {1: 3, 2: 0}
    assert project.value("SELECT count(*) FROM fish") == 1


@pytest.mark.parametrize("country", ["SCO", "GB-SCT"])
def test_the_later_calculation_wins_even_under_new_codes(datras, country):
    later = [hh(1, calculated=20200101, country=country), hl(1, 7, country=country)]
    project = datras(later, [hh(1), hh(2), hl(1, 5), hl(1, 1, length=41), hl(2, 1), ca(1)])
    assert by_haul(project) == {1: 7, 2: 1}
    assert project.value("SELECT count(*) FROM fish") == 0
    assert ("data/1.csv", 2, "another copy was kept, in data/0.csv") in project.rejected()


def test_a_haul_in_two_sources_is_stored_once(project):
    project.write("new.csv", exchange(hh(1, calculated=20200101), hl(1, 7)))
    project.write("old.csv", exchange(hh(1), hh(2), hl(1, 5), hl(2, 1)))
    source = '[[source]]\nname = "{0}"\nrecipe = "datras"\nfiles = "{0}.csv"\n'
    project.write("study.toml", source.format("new") + source.format("old"))
    project.ingest()
    assert by_haul(project, "126436") == {1: 7, 2: 1}
    assert "1 from source 'new'" in project.notes
    project.write("study.toml", source.format("old"))
    project.ingest()
    assert by_haul(project, "126436") == {1: 7, 2: 1}


def test_a_haul_twice_in_one_file_is_refused(project):
    project.write("data/a.csv", exchange(hh(1), hl(1, 1)) * 2)
    message = project.source('recipe = "datras"').refusal()
    assert "data/a.csv, line 6" in message
    assert "is not unique: it is also at data/a.csv, line 2" in message


RESAVED = {
    "UTF-16": lambda text: text.encode("utf-16"),
    "semicolons": lambda text: text.replace(",", ";").encode(),
    "title and blank rows": lambda text: (
        "North Sea survey, cod\r\n\r\n" + text.replace("\r\nRecordType", "\r\n\r\nRecordType")
    ).encode(),
}


@pytest.fixture(scope="module")
def clean_north_sea(new_project, shared):
    """The first and a late year, which differ in their codes for species."""
    paths = sorted((shared / "data" / "north_sea_cod" / "survey").glob("*_20[01]4_*"))
    project = new_project().source('recipe = "datras"', files=paths[0].parent / "*_20[01]4_*")
    project.ingest()
    return paths, project.content()


@pytest.mark.parametrize("form", RESAVED)
def test_the_north_sea_files_resaved_give_the_clean_result(project, clean_north_sea, form):
    paths, clean = clean_north_sea
    for path in paths:
        project.write(f"data/{path.stem}", RESAVED[form](text_of(path)))
    project.source('recipe = "datras"').ingest()
    assert project.content() == clean
