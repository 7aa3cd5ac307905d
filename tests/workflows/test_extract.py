"""Input sets: whole Gadget2 folders, a user's own template, and tidy tables."""

import shutil

import gadget2
import numpy as np
import pandas as pd
import pytest
from engine_checks import needs_gadget2
from studies import extraction_of

import gadgetboot
from gadgetboot import InputError
from gadgetboot.extraction.observe import observe
from gadgetboot.formats.gadget.folder import read_folder
from gadgetboot.study.load import load_study
from gadgetboot.workflows.opening import open_study

OTHER_KINDS = [
    {"fleet": "commercial", "kind": "lengths", "annual": True},
    {"fleet": "commercial", "kind": "numbers_at_age", "annual": True, "ages": [2, 6]},
    {"fleet": "commercial", "kind": "mean_length", "through_key": True},
    {"fleet": "march", "kind": "mean_weight"},
    {"fleet": "march", "kind": "index", "biomass": True, "area_weighted": True},
]
HALVES = {"east": ["S01", "S02", "S03", "S04"], "west": ["S05", "S06", "S07", "S08"]}
VARIANTS = {
    "own": {},
    "other scale": {"scale.length_step": 2, "scale.months_per_step": [2, 4, 6]},
    "other kinds": {"data": OTHER_KINDS, "stock.cod.mean_lengths": "data"},
    "two areas": {"scale.areas": HALVES},
}


def extract(study, out, **options):
    return gadgetboot.extract(study, out=out, progress=False, **{"replicates": 1, **options})


def scores_of(folder, out):
    return gadgetboot.evaluate(folder, out=out).scores.set_index("component")["score"]


@pytest.fixture(scope="module", params=VARIANTS)
def exported(request, small_study, tmp_path_factory):
    settings = VARIANTS[request.param]
    return extract(
        small_study, tmp_path_factory.mktemp("sets"), format="gadget", settings=settings
    ), settings


def test_a_folder_scores_as_its_replicate_does_unless_a_note_says_why(
    small_study, exported, tmp_path
):
    run, settings = exported
    opened = open_study(load_study(small_study, settings=settings))
    counts = np.array([*run.draws.query("replicate == 1")["count"], 1.0])
    problem = opened.job().problem.with_observations(opened.study_model.observations(counts))
    ours = problem.scores(np.array([parameter.value for parameter in problem.parameters]))
    theirs = scores_of(run.folder / "replicate_0001", tmp_path).drop("bounds")
    notes = " ".join(run.notes.query("replicate == 1")["message"])
    differing = {
        term.name
        for term, a, b in zip(problem.terms, ours, theirs, strict=True)
        if abs(a - b) > 1e-9 * a
    }
    assert (
        differing
        == {term.name for term in problem.terms if term.name in notes}
        <= {"march.maturity"}
    )


@needs_gadget2
def test_gadget2_runs_a_folder_unedited_with_our_scores(exported, tmp_path):
    folder = exported[0].folder / "replicate_0001"
    ours, theirs = scores_of(folder, tmp_path), gadget2.scores(folder)
    np.testing.assert_allclose([theirs[name] for name in ours.index], ours, rtol=1e-8)


def test_the_north_sea_export_says_what_gadget2_will_score_differently(north_sea_study, tmp_path):
    run = extract(north_sea_study, tmp_path / "sets", format="gadget")
    notes = "\n".join(run.notes.query("replicate == 0")["message"])
    assert "q1.index.len4" in notes and "2004" in notes and "q3.age_given_length" in notes
    folder = run.folder / "replicate_0000"
    assert "aggregationlevel\t1" in (folder / "likelihood").read_text()
    ours, theirs = (
        scores_of(north_sea_study, tmp_path / "study"),
        scores_of(folder, tmp_path / "folder"),
    )
    for name in ("catch.catch_at_age", "q1.lengths", "q3.index.len20"):
        assert theirs[name] == pytest.approx(ours[name], rel=1e-9)
    catch_at_age = read_folder(folder)[0].components[0]
    assert list(catch_at_age.cells.ages.values())[-1] == (6, 7, 8, 9, 10)


@needs_gadget2
def test_gadget2_runs_the_north_sea_export_with_our_scores(north_sea_study, tmp_path):
    folder = extract(north_sea_study, tmp_path / "sets", format="gadget").folder / "replicate_0001"
    ours, theirs = scores_of(folder, tmp_path / "ours"), gadget2.scores(folder)
    np.testing.assert_allclose([theirs[name] for name in ours.index], ours, rtol=1e-8)


def test_the_draws_are_the_bootstraps(small_study, tmp_path):
    sets = extract(small_study, tmp_path / "sets", seed=5)
    run = gadgetboot.bootstrap(
        small_study, seed=5, replicates=1, out=tmp_path / "run", progress=False
    )
    pd.testing.assert_frame_equal(sets.draws, run.draws)
    assert sets.record["seed"] == 5
    with pytest.raises(InputError, match="other settings"):
        extract(small_study, tmp_path / "sets", seed=6)


def test_tidy_tables_need_no_model_and_hold_the_raw_totals(small_study, tmp_path):
    data = [
        {
            "name": "../ldist",
            "kind": "lengths",
            "species": "cod",
            "sampling_type": "march",
            "month": 3,
        },
        {"name": "matp", "kind": "maturity", "species": "cod"},
        {"name": "ml", "kind": "mean_length", "species": "cod", "plus_group": False},
    ]
    settings = {
        "stock": [],
        "parameters": {},
        "data": data,
        "fleet": [{"name": "all", "landings": {}}],
    }
    folders = [
        extract(small_study, tmp_path / f, format=f, settings=settings).folder / "replicate_0000"
        for f in ("csv", "parquet")
    ]
    tables = {path.stem: pd.read_csv(path) for path in folders[0].iterdir()}
    assert {name: " ".join(table) for name, table in tables.items()} == {
        "ldist": "year step area length number",
        "matp": "year step area stock length number",
        "ml": "year step area age number mean stddev",
        "all.landings": "year step area weight",
    }
    raw = small_study.parent
    assert (
        tables["ldist"]["number"].sum()
        == pd.read_csv(raw / "march" / "lengths.csv.gz")["count"].sum()
    )
    assert tables["all.landings"]["weight"].sum() == pytest.approx(
        1000 * pd.read_csv(raw / "commercial" / "landings.csv.gz")["tonnes"].sum()
    )
    for name, table in tables.items():
        pd.testing.assert_frame_equal(pd.read_parquet(folders[1] / f"{name}.parquet"), table)


TEMPLATE_DATA = [
    {"fleet": "commercial", "kind": "lengths", "gadget_file": "Data/cod.ldist.comm"},
    {"fleet": "commercial", "kind": "age_lengths", "gadget_file": "Data/cod.alkeys.comm"},
    {
        "fleet": "october",
        "kind": "index",
        "slices": [16, 27, 39, 140],
        "gadget_file": "Data/cod.ind.ldist.aut",
    },
]
MATURITY = {"fleet": "march", "kind": "maturity", "gadget_file": "Data/cod.alkstock.igfs"}
AGE_3 = {"ages": [3, 3], "plus_group": False}
TEMPLATE_SETTINGS = {"data": TEMPLATE_DATA, "scale.length_step": 1, "stock.cod.ages": [1, 12]}


@pytest.fixture
def template(shared):
    return shared / "reference" / "gadget2" / "icelandic_cod" / "model"


def test_a_template_gets_the_named_files_in_its_own_labels(small_study, template, tmp_path):
    run = extract(
        small_study, tmp_path, format="gadget", template=template, settings=TEMPLATE_SETTINGS
    )
    folder = run.folder / "replicate_0001"
    files = [path.relative_to(template) for path in template.rglob("*") if path.is_file()]
    changed = {
        str(path)
        for path in files
        if (folder / path).read_bytes() != (template / path).read_bytes()
    }
    assert changed == {data["gadget_file"] for data in TEMPLATE_DATA}

    extraction = extraction_of(small_study, **TEMPLATE_SETTINGS)
    lengths, aged, index = (
        observe(d, extraction.units.draw(1, 1)).squeeze() for d in extraction.data_sets
    )
    model, written = read_folder(folder)
    np.testing.assert_array_equal(
        written.data["ldist.comm"].squeeze(), lengths.reshape(32, 68, 2).sum(axis=2)
    )
    np.testing.assert_array_equal(
        written.data["alkeys.comm"].squeeze(), aged[:, 3:9].reshape(32, 6, 34, 4).sum(axis=3)
    )
    np.testing.assert_array_equal(written.data["si.gp2a"].squeeze(), index[:, 1])
    (steps, *_) = next(c for c in model.components if c.name == "si.gp2a").cells.periods
    assert model.calendar.year_and_season(steps[0]) == (1986, 3)


def test_a_template_of_one_age_gets_the_fish_of_that_age(small_study, template, tmp_path):
    settings = TEMPLATE_SETTINGS | {"data": [MATURITY | AGE_3], "fleet.march.month": 4}
    run = extract(small_study, tmp_path, format="gadget", template=template, settings=settings)
    written = read_folder(run.folder / "replicate_0000")[1].data["matp.igfs"]
    fish = pd.read_csv(small_study.parent / "march" / "fish.csv.gz").query(
        "age == 3 and 22 <= length < 110"
    )
    assert written.sum(axis=(0, 1, 3, 4)).tolist() == fish.groupby("mature")["count"].sum().tolist()


def test_a_template_may_use_what_we_do_not_support(small_study, template, tmp_path):
    own = shutil.copytree(template, tmp_path / "own", copy_function=shutil.copyfile)
    stock = own / "Modelfiles" / "cod.imm"
    stock.write_text(stock.read_text().replace("lengthvbsimple", "weightjones"))
    run = extract(
        small_study, tmp_path / "sets", format="gadget", template=own, settings=TEMPLATE_SETTINGS
    )
    assert "weightjones" in (run.folder / "replicate_0000" / "Modelfiles" / "cod.imm").read_text()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scale.months_per_step": 6}, "template has other steps"),
        ({"data.commercial.lengths.bin_width": 4}, "template has a limit at 6 cm"),
        (
            {"data.commercial.lengths.gadget_file": "Data/cod.ldist.com"},
            "Did you mean 'Data/cod.ldist.comm'",
        ),
        ({"data.commercial.age_lengths.ages": [1, 6]}, "do not make up the group age6"),
        ({"data.commercial.age_lengths.ages": [4, 9]}, "do not make up the group age9"),
        ({"data.october.index.biomass": True}, "one is of biomass and the other of numbers"),
        ({"data": [MATURITY], "fleet.march.month": 4}, "do not make up the group age3"),
        (
            {"data": [MATURITY | AGE_3]},
            "month falls in step 1, and the template has this survey in step 2",
        ),
        (
            {"data.commercial.lengths.gadget_file": "Data/cod.alkstock.igfs"},
            "need a catchdistribution",
        ),
    ],
)
def test_data_that_do_not_fit_a_template(small_study, template, tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        extract(
            small_study,
            tmp_path / "sets",
            format="gadget",
            template=template,
            settings=TEMPLATE_SETTINGS | settings,
        )
    assert not (tmp_path / "sets").exists()
