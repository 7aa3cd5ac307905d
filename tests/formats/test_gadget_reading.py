"""Gadget2 folders as users keep them, and with their mistakes."""

import re
import shutil
from pathlib import Path

import gadget2
import numpy as np
import pytest
from engine_checks import folder_scores, needs_gadget2
from small_model import TRAWL, cells, small_model

from gadgetboot.core.components import Composition
from gadgetboot.core.errors import GadgetbootWarning, InputError
from gadgetboot.core.observations import Observations
from gadgetboot.formats.gadget.folder import read_folder
from gadgetboot.formats.gadget.writing.folder import write_folder

STOCK = "Modelfiles/stock.Thorskur_immature"
DATA = "Data/catchdistribution.catch.sumofsquares"
LENGTHS = "Aggfiles/catchdistribution.catch.len.agg"


@pytest.fixture
def folder(tmp_path):
    catch = Composition("catch", 1.0, cells([(0, 1), (2, 3)], by_length=True), (TRAWL,), "table")
    data = np.arange(1.0, 7).reshape(catch.cells.shape)
    write_folder(tmp_path, small_model(catch), Observations({"catch": data}))
    return tmp_path


@pytest.fixture
def reference(tmp_path):
    """Copies a reference model."""
    models = Path(__file__).parents[1] / "data/gadget2"
    return lambda name: shutil.copytree(models / name / "model", tmp_path / name)


def edit(path, old, new):
    """Replace the first match, and return its line."""
    text = path.read_text()
    match = re.search(old, text)
    path.write_text(text[: match.start()] + new + text[match.end() :])
    return text[: match.start()].count("\n") + 1


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("main", "Modelfiles/time", "Modelfiles/thyme", "there is no file 'Modelfiles/thyme'"),
        ("Modelfiles/time", r"6\t6", "6 5", "do not make up 12 months"),
        ("params.in", r"\t0\.3", "\t7", "outside its bounds"),
        (STOCK, "minage", "minimum", "found 'minimum' where 'minage' should be"),
        (STOCK, r"livesonareas\t1", "livesonareas 9", "there is no area 9"),
        (STOCK, r"beta\t30", "beta 3,0", "'3,0' is not a number"),
        (STOCK, "lengthvbsimple", "weightvb", "'weightvb'"),
        (STOCK, r"beta\t30", "beta (tan 1)", "'tan'"),
        ("likelihood", "fleet1_trawl_O", "fleet1_trawl", "Did you mean 'fleet1_trawl_O'"),
        ("likelihood", "catchdistribution", "surveydistribution", "'surveydistribution'"),
        (DATA, r"\t2\.0", "", "wrong number of columns"),
        (DATA, r"\t2\.0", "\t2 7", "wrong number of columns"),
        (LENGTHS, r"\t20\t32", "\t24\t32", "overlap or leave a gap"),
    ],
)
def test_a_mistake_is_named_with_its_line(folder, file, old, new, words):
    line = edit(folder / file, old, new)
    with pytest.raises(InputError) as raised:
        read_folder(folder)
    assert words in str(raised.value)
    assert f"{file}, line {line}" in str(raised.value)


UNSUPPORTED = {
    "predation": [
        ("Modelfiles/time", r"\Z", "nrofsubsteps 2 2 2 2\n", "nrofsubsteps"),
        ("Modelfiles/pred", "lengthvbsimple", "weightjones", "weightjones"),
        ("Modelfiles/pred", r"\(\+ #pred.m 0.075\)", "Modelfiles/area", "time-variable"),
        ("Modelfiles/pred", "andersen 0 1.6", "spline 0 1.6", "spline"),
        ("Modelfiles/pred", "constant", "lognormal", "lognormal"),
        ("Modelfiles/pred", "#pred.half", "(rand )", "rand"),
        ("Modelfiles/pred", "normalparamfile", "numberfile", "numberfile"),
        ("Modelfiles/pred", r"\Z", "doesstray 1\nstrayfile x\n", "doesstray"),
        ("Modelfiles/prey", r"preylengths\t\S+", "preylengths Aggfiles/prey1cm.agg", "preylengths"),
        ("Modelfiles/fleets", "totalfleet", "quotafleet", "quotafleet"),
        ("Modelfiles/fleets", "exponentiall50 1.1", "richardsl50 1.1", "richardsl50"),
        ("likelihood", "scsimple", "scratios", "scratios"),
        ("likelihood", "sumofsquares", "mvn", "mvn"),
        ("likelihood", r"sitype\tages", "sitype acoustic", "acoustic"),
        ("likelihood", r"type\tunderstocking", "type migrationpenalty", "migrationpenalty"),
    ],
    "spawning": [
        ("Modelfiles/juv", "fixedlength", "newconstantweight", "newconstantweight"),
        ("Modelfiles/early.spawn", "straightline", "logistic", "logistic"),
        ("Modelfiles/early.spawn", "ricker ", "hockeystick ", "hockeystick"),
        ("Modelfiles/late.spawn", "spawnstocksandratios", "onlyparent", "onlyparent"),
    ],
    "tagging": [
        ("Modelfiles/tags", r"tagloss\t", "endyear 2001\ntagloss ", "endyear"),
        ("likelihood", r"type\trecaptures", "type recstatistics", "recstatistics"),
    ],
}


@pytest.mark.parametrize("name", UNSUPPORTED)
def test_everything_unsupported_is_listed_at_once(reference, name):
    folder = reference(name)
    places = [
        (file, edit(folder / file, old, new), word) for file, old, new, word in UNSUPPORTED[name]
    ]
    with pytest.raises(InputError) as raised:
        read_folder(folder)
    listed = str(raised.value).splitlines()[1 : len(places) + 2]
    assert f"{len(places)} things stop this model" in str(raised.value)
    for file, line, word in places:
        assert any(f"{file}, line {line}: " in entry and word in entry for entry in listed), word


@pytest.mark.parametrize(
    ("name", "file", "old", "new", "words"),
    [
        ("predation", "Modelfiles/area", r"2001\t1\t1.*\n", "", "no temperature in step 1 of 2001"),
        ("predation", "Modelfiles/fleets", "seine\n", "TRAWL\n", "two fleets are named"),
        ("predation", "likelihood", r"predatornames\tpred", "predatornames prey", "does not eat"),
        ("predation", "likelihood", r"slope\t1", "slope 1 extra 2", "'extra' here"),
        ("tagging", "Data/recaptures", r"T1\t2001", "T1 2000", "before its release"),
        ("tagging", "Data/recaptures", r"T1\t", "T2 ", "no tagging experiment 'T2'"),
        ("tagging", "Modelfiles/fish.migsteps", "mix", "mixed", "Did you mean 'mix'"),
        ("spawning", "Modelfiles/early.spawn", r"spawnsteps\t2", "spawnsteps 9", "no step 9"),
    ],
)
def test_mistakes_in_the_other_processes(reference, name, file, old, new, words):
    folder = reference(name)
    edit(folder / file, old, new)
    with pytest.raises(InputError, match=words):
        read_folder(folder)


def test_a_prey_grid_that_starts_lower_gives_the_right_result_and_a_warning(reference):
    folder = reference("monthly_fleets")
    expected = folder_scores(folder)
    (folder / "wide").write_text("".join(f"len{x} {x} {x + 1}\n" for x in range(1, 60)))
    for keyword in ("growthandeatlengths", "preylengths"):
        edit(folder / "Modelfiles/fish", f"{keyword}.*", f"{keyword} wide")
    with pytest.warns(GadgetbootWarning, match="starts 3 groups below.*its results will differ"):
        assert folder_scores(folder) == expected


def test_missing_other_food_is_warned_of(reference):
    folder = reference("predation")
    edit(folder / "Data/otherfood.amounts", r"2001\t1\t.*\n", "")
    with pytest.warns(GadgetbootWarning, match="benthos has no amount in step 1 of 2001"):
        read_folder(folder)


def test_a_limit_that_cuts_a_length_group_is_refused(folder):
    (folder / LENGTHS).write_text("a 4 21\nb 21 64\n")
    with pytest.raises(InputError, match="the limit 21 cuts a length group"):
        read_folder(folder)


def test_an_empty_data_file_is_refused(folder):
    (folder / DATA).write_text("; year step area age length number\n")
    with pytest.raises(InputError, match="the file has no rows"):
        read_folder(folder)


def test_a_missing_main_file_names_the_option(folder):
    with pytest.raises(InputError, match="--main"):
        read_folder(folder, main="main.final")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_folder_saved_on_windows(folder, encoding):
    expected = folder_scores(folder)
    for path in [path for path in folder.rglob("*") if path.is_file()]:
        text = re.sub(
            r"(Modelfiles|Data|Aggfiles)/", lambda m: m[1].upper() + "\\", path.read_text()
        )
        path.write_text(f"; þorskur\n{text}", encoding=encoding, newline="\r\n")
    assert folder_scores(folder) == expected


def test_stocks_that_share_fish_are_one_species_and_a_kilogram_is_a_survey(folder):
    model, _ = read_folder(folder)
    assert {stock.species for stock in model.stocks} == {"Thorskur_immature"}
    assert [fleet.is_survey for fleet in model.fleets] == [True, False]
    edit(folder / STOCK, r"doesmature\t1\n.*\n.*", "doesmature 0")
    assert len({stock.species for stock in read_folder(folder)[0].stocks}) == 2


def test_a_switch_missing_from_the_parameters_keeps_its_default(folder):
    expected = folder_scores(folder)
    edit(folder / STOCK, r"beta\t30", "beta (* 30#spread #other)")
    with pytest.warns(GadgetbootWarning, match="spread = 30, other = 1"):
        assert folder_scores(folder) == expected


@pytest.mark.parametrize(
    ("row", "periods", "words"),
    [
        (r"2001\t1\t.*\n", ((0, 1), (0, 1, 3)), "step 2 of 2001 include earlier years"),
        (r"(2001\t2\t.*\n)+", ((0, 1),), "step 1 of 2001 are never scored"),
    ],
)
@pytest.mark.parametrize("with_gadget2", [False, pytest.param(True, marks=needs_gadget2)])
def test_yearly_sums_without_a_first_or_last_row(folder, row, periods, words, with_gadget2):
    edit(folder / DATA, row, "")
    with pytest.warns(GadgetbootWarning, match=words):
        assert read_folder(folder)[0].components[0].cells.periods == periods
        ours = folder_scores(folder)
    if with_gadget2:
        assert ours == pytest.approx(gadget2.scores(folder), rel=1e-10)
