"""VPA studies as users write them: their settings, their files and their mistakes."""

import dataclasses
import gzip
import pickle

import numpy as np
import pandas as pd
import pytest
import vpa_example
from numpy.testing import assert_allclose, assert_array_equal
from vpa_studies import north_sea_vpa

import gadgetboot
from gadgetboot import GadgetbootWarning, InputError
from gadgetboot.core.observations import Observations
from gadgetboot.formats.lowestoft import read_values
from gadgetboot.formats.tidy_table import one_table, read_tidy
from gadgetboot.workflows.opening import open_model

TUNING = """Surveys
102
Spring trawl
1986 1988
1 1 0.2 0.4
1 2
2 10 20
4 -1 60
1 7 0
Autumn
1985 1988
1 1 0.75 0.75
8 10
1 1 2 3
0 1 2 3
1 2 3 4
1 3 4
  5
"""


@pytest.fixture
def study(tmp_path):
    return gadgetboot.init(tmp_path, example="vpa")


def opened(study, settings=None, data=None):
    return open_model(study, data, settings, None, None)


def weights_of(replicate):
    return pd.DataFrame(replicate.tables["weights"]).set_index("component")


def lowestoft(values, layout=1, years="1978 1988", ages="1 9"):
    rows = ("\t".join(map(str, row)) for row in np.atleast_2d(values).tolist())
    return "\r\n".join(["Swordfish", "1 2", years, ages, str(layout), *rows, ""])


def test_the_example_runs_straight_after_init_and_delta_covers_its_truth(study, command):
    assert command("evaluate", study)[0] == 0
    run = gadgetboot.delta(study, progress=False)
    assert run.record["model_kind"] == "vpa"
    assert run.weights["weight"].sum() == pytest.approx(1)
    truth = pd.read_csv(study.parent / "truth.csv")
    assert_allclose(run.at_age["numbers"], truth["numbers"], rtol=0.3)
    f = run.summary.query("quantity == 'summary_f'").set_index("year")
    assert f["lower"][1988] < truth["fishing_mortality"].iloc[-1] < f["upper"][1988]
    assert (f["sd"] / f["estimate"]).is_monotonic_increasing
    log_q = run.summary[run.summary["quantity"].str.startswith("log_q.")]
    assert_allclose(log_q["estimate"], run.survey_fit["intercept"])
    assert (log_q["sd"] > 0).all()


def test_the_example_holds_what_its_script_simulates(study):
    for name, table in vpa_example.tables().items():
        shipped = pd.read_csv(study.parent / name).select_dtypes("number")
        assert_allclose(shipped, table.select_dtypes("number"), rtol=5e-4)


@pytest.mark.parametrize(
    "arguments",
    ["mcmc", "bootstrap --method parametric", "scales", "simulate", "coverage"],
)
def test_a_command_that_cannot_take_a_vpa_says_so(study, command, arguments):
    name, *options = arguments.split()
    status, _, error = command(name, study, *options)
    assert status == 2 and "does not take a VPA" in " ".join(error.split())


def test_extract_says_that_tables_leave_it_nothing_to_do(study):
    with pytest.raises(InputError, match="reads its own tables"):
        gadgetboot.extract(study)


def test_screening_is_applied_afresh_to_each_input_set(study):
    job = opened(study, {"vpa.screening.min_correlation": 0.5}).job()
    first = job.run(0)
    weights = weights_of(first)
    assert list(weights.index[~weights["accepted"]]) == ["west_4", "east_1", "east_2"]
    assert weights["weight"].sum() == pytest.approx(1)
    data = job.problem.observations.data

    def rerun(indices):
        source = {1: Observations(data | {"indices": indices})}.get
        return dataclasses.replace(job, source=source, lent=first.fits).run(1)

    changed = data["indices"].copy()
    changed[3] = job.problem.predictions(np.full(4, 0.5))["indices"][3]
    changed[4], changed[1] = np.nan, 0
    accepted = weights_of(rerun(changed))["accepted"]
    assert accepted["west_4"] and not accepted["west_5+"] and not accepted["west_2"]
    zigzag = np.broadcast_to(1.0 + np.arange(11) % 2, changed.shape)
    failed = rerun(zigzag)
    assert (failed.status, failed.message) == ("failed", "no index passed the screening")


def test_a_screening_that_no_index_passes_says_how_to_see_why(study, command):
    strict = "vpa.screening.min_correlation=1"
    status, _, error = command("fit", study, "--set", strict)
    assert status == 2 and "Loosen vpa.screening" in error
    assert command("fit", study, "--set", strict, "--set", "vpa.screening={}")[0] == 0


def test_a_function_of_the_single_fit_can_screen(study):
    def is_long(fit):
        assert fit.correlation == pytest.approx(np.corrcoef(fit.observed, fit.predicted)[0, 1])
        assert fit.mean_square * (len(fit.observed) - 2) == pytest.approx(
            ((fit.observed - fit.predicted) ** 2).sum()
        )
        return len(fit.observed) > 6

    with pytest.warns(GadgetbootWarning, match="failed the screening.*east_1"):
        run = gadgetboot.fit(study, settings={"vpa.screening.function": is_long}, progress=False)
    assert list(run.weights["accepted"]) == [True] * 5 + [False] * 5 + [True]
    assert run.record["settings"]["vpa"]["screening"]["function"].startswith("is_long ")
    assert len(gadgetboot.project(run.folder, progress=False)) > 0


def test_a_screening_lambda_can_be_sent_to_a_worker(study):
    job = opened(study, {"vpa.screening.function": lambda fit: fit.name == "west_2"}).job()
    assert weights_of(pickle.loads(pickle.dumps(job)).run(0))["weight"]["west_2"] == 1


def test_an_age_that_no_index_sees_is_pointed_out(study):
    with pytest.warns(GadgetbootWarning, match=r"No index sees .* F\.2, F\.3\."):
        opened(study, {"vpa.index": [{"name": "west_4", "ages": [4, 4]}]})


def test_the_other_weightings(study):
    fixed = opened(study, {"fit.weighting": "fixed", "vpa.index.east_1.weight": 3}).job().run(0)
    assert list(weights_of(fixed)["weight"]) == [1] * 5 + [3] + [1] * 5
    job = opened(study, {"fit.weighting": "joint"}).job()
    scores = pd.DataFrame(job.run(0).tables["scores"])
    wanted = np.array([term.degrees_of_freedom for term in job.problem.terms]) / scores["score"]
    assert_allclose(scores["weight"], wanted / wanted.sum(), rtol=0.011)
    floored = opened(study, {"vpa.residuals": "log", "fit.index_cv_floor": 1}).job().run(0)
    assert_allclose(weights_of(floored)["weight"], 1 / 11)
    job = opened(study, {"bootstrap.weights": "frozen"}).job()
    first, data = job.run(0), job.problem.observations.data
    source = {1: Observations(data | {"indices": data["indices"] ** 2})}.get
    frozen = dataclasses.replace(job, source=source, lent=first.fits).run(1)
    assert_allclose(weights_of(frozen)["weight"], weights_of(first)["weight"])


def test_last_year_f_follows_parameters_multiples_and_the_separable_vpa(study):
    multiples = [{"age": 7, "of": 3, "times": 0.5}]
    settings = {"vpa.last_year.multiples": multiples, "parameters": {"F.4": 0.45}}
    tables = opened(study, settings | {"vpa.plus_group": {"ratio": 0.8}}).job().run(0).tables
    f = {row["age"]: row["fishing_mortality"] for row in tables["at_age"][-9:]}
    s = {row["age"]: row["selectivity"] for row in tables["separable"]}
    wanted = {1: f[5] * s[1] / s[5], 4: 0.45, 6: f[5], 7: f[3] / 2, 8: f[5], 9: 0.8 * f[5]}
    assert {age: f[age] for age in wanted} == pytest.approx(wanted)


def test_fewer_years_cut_every_input_and_drop_a_short_index(study):
    with pytest.warns(GadgetbootWarning, match="under 3 values.*east_1"):
        short = opened(study, {"vpa.years": [1978, 1984]})
    whole = opened(study).full_data.data
    for key, values in short.full_data.data.items():
        axis = int(key in ("indices", "fleet_shares", "index_body_weights"))
        assert_array_equal(values, whole[key].take(range(7), axis))
    assert weights_of(short.job().run(0))["accepted"].sum() == 6


def test_zeros_are_counted_and_reported(study):
    for name, old, new in (("catch", "1988,1,", "1988,1,0"), ("indices", "1981,", "1981,0")):
        path = study.parent / "tables" / f"{name}.csv"
        head, found, tail = path.read_text().partition(old)
        assert found
        path.write_text(head + new + tail[tail.index("\n") :])
    with pytest.warns(GadgetbootWarning, match="catch_floor: 1 in the full data"):
        run = gadgetboot.fit(study, settings={"vpa.residuals": "log"}, progress=False)
    assert run.zero_catches[["year", "age"]].to_numpy().tolist() == [[1988, 1]]
    assert list(run.weights["zeros_left_out"]) == [1] + [0] * 10


def test_every_layout_gives_the_same_inputs(study):
    tidy, folder = opened(study).full_data.data, study.parent
    (folder / "cn.dat").write_text(lowestoft(tidy["catch"] / 1000), newline="")
    (folder / "m.txt").write_text(lowestoft(0.2, 3))
    (folder / "mo.gz").write_bytes(gzip.compress(lowestoft(tidy["maturity"][0], 2).encode()))
    (folder / "ratio.dat").write_text(lowestoft(np.ones((11, 1)), 5))
    columns = [*map(str, range(1, 9)), "9+"]
    weights = pd.DataFrame(tidy["catch_weights"] * 1000, range(1978, 1989), columns)
    weights.to_csv(folder / "grams.csv", index_label="Year", sep=";", decimal=",")
    settings = {
        "vpa.catch": "cn.dat",
        "vpa.natural_mortality": "m.txt",
        "vpa.maturity": "mo.gz",
        "vpa.plus_group": {"ratio": "ratio.dat"},
        "vpa.catch_weights": {"file": "grams.csv", "factor": 0.001},
    }
    for key, values in opened(study, settings).full_data.data.items():
        assert_allclose(values, tidy[key], err_msg=key)


def test_older_ages_go_to_the_plus_group(study):
    whole = opened(study).full_data.data
    index = [{"name": "west_5+", "ages": [5, 7]}]
    settings = {"vpa.ages": [1, 7], "vpa.plus_group": {}, "vpa.index": index}
    data = opened(study, settings).full_data.data
    assert_allclose(data["catch"][:, -1], whole["catch"][:, 6:].sum(axis=1))
    tonnes = [(each["catch"] * each["catch_weights"]).sum(axis=1) for each in (data, whole)]
    assert_allclose(*tonnes)


def test_a_tuning_file_gives_a_series_for_each_age(study):
    (study.parent / "tuning.txt").write_text(TUNING)
    index = [{"name": "Spring trawl"}, {"name": "Autumn"}]
    found = opened(study, {"vpa.indices": "tuning.txt", "vpa.index": index})
    assert [(i.name, i.ages, round(i.timing, 2)) for i in found.description.indices] == [
        ("Spring trawl.age1", range(1, 2), 0.3),
        ("Spring trawl.age2", range(2, 3), 0.3),
        ("Autumn.age8", range(8, 9), 0.75),
        ("Autumn.age9", range(9, 10), 0.75),
    ]
    nan = np.nan
    wanted = [[nan, 5, nan, 7], [nan, 10, 15, 0], [1, nan, 2, 3], [5, nan, 7, 9]]
    assert_array_equal(found.full_data.data["indices"][:, -4:], wanted)


@pytest.mark.parametrize(
    ("name", "table"),
    [("cn", "catage"), ("lf", "latage"), ("cw", "wcatch"), ("lw", "wlandings")],
)
def test_real_lowestoft_files_match_the_tables_beside_them(shared, name, table):
    folder = shared / "data" / "north_sea_cod" / "catch" / "wgnssk2016"
    expected = pd.read_csv(folder / f"{table}_full.csv", index_col="Year")
    for tidy in (
        read_values(one_table(folder, f"{name}.dat", ""), None, None),
        read_tidy(one_table(folder, f"{table}_full.csv", ""), ["year", "age"], "catch"),
    ):
        found = tidy.rows.pivot(index="year", columns="age", values="value")
        assert list(found.index) == list(expected.index)
        assert_allclose(found, expected, rtol=1e-14)


def test_a_lowestoft_file_that_is_cut_off_anywhere_is_refused(study):
    whole = lowestoft(opened(study).full_data.data["catch"] / 1000)
    for name, text, key in (("cn.dat", whole, "catch"), ("tuning.dat", TUNING, "indices")):
        for length in (*range(1, 40, 4), *range(40, len(text) - 9, 53), len(text.rstrip())):
            (study.parent / name).write_text(text[:length], newline="")
            with pytest.raises(InputError, match=name):
                opened(study, {f"vpa.{key}": name})
    for lost, problem in ((30, "the row of 1988 should have 9"), (3, "its last line has no end")):
        (study.parent / "cn.dat").write_text(whole[:-lost], newline="")
        with pytest.raises(InputError, match=f"line 16: {problem}.* cut off"):
            opened(study, {"vpa.catch": "cn.dat"})


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("catch", r"^1980,3,", "1980,3,-", "line 22: the catch of age 3 in 1980 is negative"),
        ("catch", r"^1980,.*\n", "", "it has no catch for 1980"),
        ("catch", r"^\d+,4,.*\n", "", "it has no catch for age 4"),
        ("catch", r"^1980,3,.*\n", "", "it has no catch for age 3 in 1980"),
        ("catch", r"^1980,3,", "1980,2,", "year 1980, age 2 is there twice"),
        ("indices", "^west_1,1988", "west_1,1989", "line 9: 1989 lies outside the catch table"),
        ("indices", "^west_1,1988,", "west_1,1988,-", "line 9: the value in 1988 is negative"),
        ("indices", "^west_1,", "west1,", "no index 'west_1'. Did you mean 'west1'"),
        ("biology", r"^9,.*\n", "", "it has no weight for age 9"),
        ("biology", r"^5,84,0.5", "5,84,50", "line 6: the maturity 50 is above 1"),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(study, file, old, new, message):
    path = study.parent / "tables" / f"{file}.csv"
    path.write_text(pd.Series(path.read_text()).str.replace(f"(?m){old}", new, regex=True)[0])
    with pytest.raises(InputError, match=message):
        opened(study)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("vpa.index.west_1.ages", [8, 10], "west_1.ages: they lie outside the catch table"),
        ("vpa.years", [1970, 1988], "vpa.years: they go beyond those of the catch"),
        ("vpa.last_year.estimate", [5, 9], "estimate: it cannot take age 9"),
        ("vpa.last_year.recruited_age", 6, "should be in `estimate`"),
        ("vpa.plus_group.pooled", [5, 8], "pooled: it cannot take age 8"),
        ("vpa.plus_group.ratio", 0.5, "not both"),
        ("vpa.separable.reference_age", 8, "reference_age: it cannot take age 8"),
        ("vpa.separable.last_years", 12, "the catch has only 11 years"),
        ("vpa.natural_mortality", [0.2] * 10, "it has 10 values"),
        ("vpa.natural_mortality", -0.2, "natural_mortality.*greater than 0"),
        ("vpa.screening.function", "os.system", "function: it should be callable"),
        ("parameters", {"F.6": 0.3}, "no such parameter"),
        ("parameters", {"F.5": 0}, "must be above 0"),
    ],
)
def test_a_faulty_setting_is_refused_with_its_key(study, key, value, message):
    with pytest.raises(InputError, match=message):
        opened(study, {key: value})


SAMPLED = """
[scale]
years = [1984, 1991]
areas = { shelf = "all" }

[[fleet]]
name = "commercial"
sampling_type = "commercial"
landings = {}

[[data]]
name = "caught"
fleet = "commercial"
species = "cod"
kind = "numbers_at_age"
ages = [2, 8]

[[data]]
name = "march"
species = "cod"
kind = "index_at_age"
sampling_type = "march"
month = 3
ages = [1, 6]

[vpa]
species = "cod"
ages = [3, 7]
catch = { data = "caught", fleet = "commercial" }
natural_mortality = 0.2
catch_weights = [0.8, 1.5, 2.4, 3.5, 5.5]
maturity = [0, 0.2, 0.5, 1]
residuals = "log"
last_year = { estimate = [3, 4, 5] }
index = [{ name = "march", values = { data = "march" }, ages = [3, 6] }]
"""


def test_a_sampled_catch_is_raised_to_the_landings_in_every_draw(small_study, tmp_path):
    study = small_study.with_name("vpa.toml")
    study.write_text(small_study.read_text().partition("[scale]")[0] + SAMPLED)
    found = opened(study)
    assert [index.ages for index in found.description.indices][-2:] == [range(5, 6), range(6, 8)]
    run = gadgetboot.bootstrap(study, replicates=3, jobs=1, out=tmp_path, progress=False)
    assert (run.replicates["status"] == "converged").all()
    assert {"landings of commercial", "weights at age"} <= set(run.record["held_fixed"])
    landed = pd.read_csv(small_study.parent / "commercial" / "landings.csv.gz")
    values = run.trajectories.pivot(index="year", columns=["quantity", "replicate"], values="value")
    for replicate in range(4):
        assert_allclose(values["yield", replicate], landed.groupby("year")["tonnes"].sum())
    assert values["recruitment"].nunique(axis=1).eq(4).all()
    assert run.weights.groupby("component")["weight"].nunique().eq(4).all()


def test_north_sea_cod_from_the_warehouse_lies_near_the_ices_assessment(north_sea_study, shared):
    data = shared / "data" / "north_sea_cod"
    job = opened(north_sea_vpa(north_sea_study), data=data).job()
    table = pd.read_csv(data / "catch" / "wgnssk2019_at_age.csv").query("2004 <= year <= 2016")
    assert_allclose(job.problem.observations.data["catch"].ravel(), table["catch.n"] * 1000)
    found = pd.DataFrame(job.run(0).tables["trajectories"]).query("quantity == 'ssb_at_spawning'")
    ices = pd.read_csv(data / "assessment" / "ices_sag_2019.csv").query("Purpose == 'Advice'")
    assert_allclose(found["value"], ices.set_index("Year")["SSB"][found["year"]], rtol=0.3)


def test_the_plus_group_of_real_lowestoft_files_is_the_working_groups(shared, tmp_path):
    data, study = shared / "data" / "north_sea_cod" / "catch", tmp_path / "study.toml"
    study.write_text(
        '[vpa]\nspecies = "cod"\nages = [1, 6]\nnatural_mortality = 0.2\nmaturity = 1\n'
        'catch = "wgnssk2016/cn.dat"\ncatch_weights = "wgnssk2016/cw.dat"\n'
        "last_year = { mean_of_years = 3 }\n"
    )
    found = opened(study, data=data)
    later = pd.read_csv(data / "wgnssk2019_at_age.csv").query("year < 2000 and age == 6")
    assert_allclose(found.full_data.data["catch"][:37, -1], later["catch.n"] * 1000, rtol=1e-6)
    assert_allclose(found.full_data.data["catch_weights"][:37, -1], later["catch.wt"], rtol=1e-6)
    assert found.job().run(0).status == "converged"
