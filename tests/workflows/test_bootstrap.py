import json
import re
import shutil
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock
from studies import tables_of

import gadgetboot
from gadgetboot import GadgetbootWarning, InputError
from gadgetboot.assembly.study_model import StudyModel
from gadgetboot.report.page import write_report
from gadgetboot.runs.tables import Run

REPLICATES = 12
COLUMNS = {
    "replicates": "replicate status objective evaluations cpu_seconds message",
    "draws": "replicate area subdivision count",
    "scores": "replicate component score weight",
    "survey_fit": "replicate component area group intercept slope",
    "parameters": "replicate parameter value",
    "trajectories": "replicate quantity year value",
    "summary": "quantity year method estimate mean sd bias lower upper",
}


def bootstrap(study, out, **options):
    return gadgetboot.bootstrap(
        study, out=out, progress=False, **{"replicates": REPLICATES, "jobs": 1, **options}
    )


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.*") if path.is_file()}


@pytest.fixture(scope="module")
def run(small_study, tmp_path_factory):
    return bootstrap(small_study, tmp_path_factory.mktemp("run"))


@pytest.fixture
def copy(run, tmp_path):
    return shutil.copytree(run.folder, tmp_path / "copy")


def test_the_tables_have_their_promised_columns(run):
    for name, columns in COLUMNS.items():
        assert set(columns.split()) <= set(run[name].columns), name
    assert run.replicates["replicate"].tolist() == list(range(REPLICATES + 1))
    assert set(run.replicates["status"]) == {"converged"}
    assert set(run.draws.groupby("replicate")["count"].sum()) == {8}
    assert set(run.draws.query("replicate == 0")["count"]) == {1}
    assert run.record["held_fixed"] == ["landings of commercial"] and run.record["seed"] == 1


def test_the_summary_is_that_of_the_trajectories(run):
    values = run.trajectories.query("quantity == 'ssb' and year == 1991")["value"].to_numpy()
    row = run.summary.query("quantity == 'ssb' and year == 1991").iloc[0]
    assert (row["estimate"], row["replicates"], row["method"]) == (
        values[0],
        REPLICATES,
        "percentile",
    )
    np.testing.assert_allclose(
        row[["lower", "upper"]].tolist(), np.percentile(values[1:], [5, 95], method="weibull")
    )
    np.testing.assert_allclose(
        row[["sd", "bias"]].tolist(), [values[1:].std(ddof=1), values[1:].mean() - values[0]]
    )


def test_replicate_0_is_the_fit(run, small_study, tmp_path):
    fit = gadgetboot.fit(small_study, out=tmp_path, progress=False)
    pd.testing.assert_frame_equal(fit.parameters, run.parameters.query("replicate == 0"))


def test_weights_are_refitted_unless_frozen(run, small_study, tmp_path):
    assert run.scores.query("component == 'march.lengths'")["weight"].nunique() == REPLICATES + 1
    frozen = bootstrap(
        small_study, tmp_path, replicates=2, settings={"bootstrap.weights": "frozen"}
    )
    assert frozen.scores.query("component == 'march.lengths'")["weight"].nunique() == 1
    assert "frozen" in frozen.record["weighting"]


def test_warm_starts_end_where_cold_ones_do(run, small_study, tmp_path):
    cold = bootstrap(small_study, tmp_path, replicates=2, settings={"fit.warm_start": False})
    biomass = "quantity == 'total_biomass' and year == 1991"
    warm = run.trajectories.query(biomass)["value"].to_numpy()
    np.testing.assert_allclose(
        cold.trajectories.query(biomass)["value"], warm[:3], atol=0.05 * warm.std()
    )


def test_a_start_that_cannot_supply_the_landings_does_not_send_a_replicate_astray(
    north_sea_study, tmp_path
):
    """Replicate 3 has lighter fish, and at the full data's numbers its stock is fished out."""
    runs = [
        bootstrap(
            north_sea_study,
            tmp_path / str(warm),
            replicates=3,
            settings={
                "fit.weighting": "joint",
                "fit.warm_start": warm,
                "intervals.methods": "percentile",
            },
        )
        for warm in (True, False)
    ]
    warm, cold = (run.trajectories.query("quantity == 'ssb'")["value"] for run in runs)
    np.testing.assert_allclose(warm, cold, rtol=0.01)


def test_results_do_not_depend_on_jobs(run, small_study, tmp_path):
    assert tables_of(bootstrap(small_study, tmp_path, jobs=2).folder) == tables_of(run.folder)


def test_a_killed_and_resumed_run_equals_an_unbroken_one(run, small_study, tmp_path):
    arguments = ["bootstrap", small_study, "--replicates", "5000", "--jobs", "1", "--out", tmp_path]
    with subprocess.Popen([sys.executable, "-m", "gadgetboot", *arguments]) as process:
        while not (tmp_path / "replicates" / "000003.json").exists():
            assert process.poll() is None
            time.sleep(0.002)
        process.kill()
    kept = snapshot(tmp_path / "replicates")
    with pytest.raises(InputError, match="run its command again"):
        gadgetboot.report(tmp_path)
    (tmp_path / "replicates" / "000002.json").write_text(
        '{"replicate": 2, "sta'
    )  # as after a power cut
    assert tables_of(bootstrap(small_study, tmp_path).folder) == tables_of(run.folder)
    first = tmp_path / "replicates" / "000001.json"
    assert first.read_bytes() == kept[first]


def test_raising_replicates_extends_a_run(run, small_study, tmp_path):
    short = bootstrap(small_study, tmp_path, replicates=3).replicates
    extended = bootstrap(small_study, tmp_path)
    assert extended.replicates["cpu_seconds"][:4].tolist() == short["cpu_seconds"].tolist()
    assert tables_of(extended.folder) == tables_of(run.folder)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": 2}, "bootstrap.seed was not set and is now 2"),
        (
            {"settings": {"parameters.cod.linf": 150}},
            "parameters.cod.linf was 160.0 and is now 150.0",
        ),
        ({"settings": {"data.march.lengths.bin_width": 8}}, "data.march.lengths.bin_width"),
        ({"settings": {"subdivisions": {"grid": [1, 2]}}}, "a run on other data"),
        ({"method": "jackknife", "replicates": None}, "it holds a run of bootstrap"),
    ],
)
def test_other_settings_or_data_are_not_mixed_in(small_study, copy, options, message):
    before = snapshot(copy)
    with pytest.raises(InputError, match=message):
        bootstrap(small_study, copy, **options)
    assert snapshot(copy) == before


def test_a_fit_does_not_replace_a_bootstrap_or_other_files(small_study, copy, tmp_path):
    with pytest.raises(InputError, match="holds a run of bootstrap"):
        gadgetboot.fit(small_study, out=copy)
    with pytest.raises(InputError, match="holds other files"):
        gadgetboot.fit(small_study, out=tmp_path)


def test_two_processes_do_not_share_a_run(small_study, copy):
    with FileLock(copy / ".lock"), pytest.raises(InputError, match="another process"):
        bootstrap(small_study, copy)


def test_a_run_from_a_newer_release_is_refused(run, copy):
    (copy / "run.json").write_text(json.dumps(run.record | {"format_version": 99}))
    with pytest.raises(InputError, match="newer release"):
        gadgetboot.report(copy)


def test_no_replicate_disappears(small_study, tmp_path, monkeypatch, drawing):
    real = StudyModel.observations_of

    def spoil_the_second(self, counts, replicate):
        observations = real(self, counts, replicate)
        if replicate == 2:
            observations.data["march.index.len32"][0] = np.inf
        return observations

    monkeypatch.setattr(StudyModel, "observations_of", spoil_the_second)
    with pytest.warns(GadgetbootWarning, match="1 of 4 replicates did not converge or failed"):
        run = bootstrap(small_study, tmp_path, replicates=4)
    assert run.replicates["status"].tolist() == ["converged"] * 2 + ["failed"] + ["converged"] * 2
    assert "not finite" in run.replicates["message"][2]
    assert set(run.summary["replicates"]) == {3}
    assert "3 of 4 replicates converged" in (tmp_path / "report.html").read_text("utf-8")


def test_unconverged_replicates_say_why(small_study, tmp_path, drawing):
    with pytest.warns(GadgetbootWarning, match="full data did not converge"):
        run = bootstrap(
            small_study,
            tmp_path,
            replicates=1,
            settings={"fit.max_evaluations": 2, "fit.weighting": "fixed"},
        )
    assert set(run.replicates["message"]) == {"used up its 2 evaluations"}
    assert run.summary["lower"].isna().all()


def test_bca_takes_its_acceleration_from_a_jackknife(run, small_study, copy, drawing):
    more = bootstrap(
        small_study,
        copy,
        settings={"intervals.methods": ["percentile", "bc", "bca"], "intervals.level": 60},
    )
    assert more.replicates["cpu_seconds"].tolist() == run.replicates["cpu_seconds"].tolist()
    limits = more.summary.query("quantity == 'ssb'").pivot(
        index="year", columns="method", values="upper"
    )
    assert not np.allclose(limits["bc"], limits["percentile"]) and not np.allclose(
        limits["bc"], limits["bca"]
    )

    jackknife = bootstrap(small_study, copy / "jackknife", method="jackknife", replicates=None)
    influence = jackknife.influence.query("quantity == 'ssb' and year == 1991")
    left_out = jackknife.draws.query("count == 0")
    assert (
        influence["subdivision"].tolist()
        == left_out["subdivision"].tolist()
        == [f"S0{n}" for n in range(1, 9)]
    )
    values = jackknife.trajectories.query("quantity == 'ssb' and year == 1991")["value"].to_numpy()
    np.testing.assert_allclose(influence["influence"], values[0] - values[1:])
    row = jackknife.summary.query("quantity == 'ssb' and year == 1991").iloc[0]
    assert row["sd"] == pytest.approx(np.sqrt(7 * values[1:].var()))


@pytest.mark.parametrize(("floor", "warned"), [(0.01, True), (2, False)])
def test_index_weights_that_rest_on_their_stage_are_warned_of(small_study, tmp_path, floor, warned):
    settings = {"fit.weighting": "staged", "fit.stage_evaluations": 5, "fit.index_cv_floor": floor}
    run = bootstrap(small_study, tmp_path, replicates=1, settings=settings)
    assert any("several minima" in warning for warning in run.record["warnings"]) == warned


def test_an_option_is_labelled(small_study, tmp_path):
    settings = {"bootstrap.draw": "dirichlet", "bootstrap.separate_by": ["year"]}
    run = bootstrap(small_study, tmp_path, replicates=2, settings=settings)
    assert (
        run.record["resampling"]
        == "Dirichlet weights on subdivisions within each area, anew for each year"
    )
    np.testing.assert_allclose(run.draws.groupby(["replicate", "year"])["count"].sum(), 8)


def test_measured_lengths_and_weights_are_measured_in_each_replicate(small_study, tmp_path):
    settings = {"parameters": {"cod.linf": 160}, "stock.cod.mean_lengths": "data"}
    run = bootstrap(small_study, tmp_path, replicates=2, settings=settings)
    values = run.parameters.pivot(index="parameter", columns="replicate", values="value")
    assert (
        values.loc["cod.mean_length.3"].nunique()
        == values.loc["cod.weight_exponent"].nunique()
        == 3
    )
    assert values.loc["cod.weight_exponent", 0] == pytest.approx(3.07, abs=0.01)
    assert "cod.recruit_length" not in values.index


def test_the_report_is_whole_and_names_stay_text(small_study, tmp_path, drawing):
    name = "<script>alert(1)</script> $x^$"
    data = [
        {"name": name, "fleet": "march", "kind": "lengths", "source": "march"},
        {"name": "=1+1", "fleet": "commercial", "kind": "age_lengths"},
    ]
    run = bootstrap(
        small_study,
        tmp_path / "run",
        replicates=2,
        settings={"data": data, "scale.areas": {name: "all"}},
    )
    assert run.scores["component"].tolist()[:2] == [name, "=1+1"]
    assert ",'=1+1," in (run.folder / "scores.csv").read_text()
    write_report(Run(run.folder), tmp_path / "again")
    page = (tmp_path / "again" / "report.html").read_text("utf-8")
    assert page == (run.folder / "report.html").read_text("utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page and not re.search("https?:", page)
    assert page.count('src="data:image/svg+xml') == page.count("<img") == 4
