"""The commands on the Icelandic cod model, against Gadget2's own results."""

import numpy as np
import pandas as pd
import pytest

import gadgetboot


@pytest.fixture
def cod(shared):
    return shared / "reference" / "gadget2" / "icelandic_cod"


@pytest.mark.parametrize("vector", ["start", "final", "optimum", "perturbed", "collapse"])
def test_evaluate_gives_gadget2s_scores(cod, vector, command, tmp_path):
    params = "params.in" if vector == "start" else f"params.{vector}"
    status, _, errors = command("evaluate", cod / "model", "--params", params, "--out", tmp_path)
    expected = pd.read_csv(cod / "expected" / "scores.csv").query(
        "vector == @vector and component != 'total'"
    )
    ours = pd.read_csv(tmp_path / "scores.csv")
    assert status == 0 and ours["component"].tolist() == expected["component"].tolist()
    np.testing.assert_allclose(ours["score"], expected["score"], rtol=1e-9)
    assert ("too small to supply the landings" in errors) == (expected["score"].iloc[-2] > 0)


def test_fit_reaches_the_optimum_and_writes_it_for_gadget2(cod, command, tmp_path):
    arguments = (cod / "model", "--main", "main.final")
    assert (
        command("fit", *arguments, "--set", "fit.weighting=fixed", "--out", tmp_path / "fit")[0]
        == 0
    )
    fit = pd.read_csv(tmp_path / "fit" / "replicates.csv").iloc[0]
    assert fit["status"] == "converged" and fit["objective"] <= 22582.1
    command(
        "evaluate",
        *arguments,
        "--params",
        tmp_path / "fit" / "params.out",
        "--out",
        tmp_path / "again",
    )
    assert pd.read_csv(tmp_path / "again" / "replicates.csv")["objective"][0] == fit["objective"]


def test_a_staged_fit_has_the_references_groups_df_and_starting_scores(cod, tmp_path):
    settings = {"fit.stage_evaluations": 1, "fit.max_evaluations": 1}  # nothing here needs more
    run = gadgetboot.fit(cod / "model", out=tmp_path, settings=settings, progress=False)
    expected = pd.read_csv(cod / "expected" / "reweighting_weights.csv")
    assert (
        run.weights[["component", "df"]].values.tolist()
        == expected[["component", "df"]].values.tolist()
    )
    assert (
        pd.factorize(run.weights["group"])[0].tolist()
        == pd.factorize(expected["group"])[0].tolist()
    )
    np.testing.assert_allclose(run.weights["score_start"], expected["score_start"], rtol=1e-9)
    assert run.scores["weight"].tolist()[-2:] == [100, 10]
