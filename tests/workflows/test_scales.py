import numpy as np
import pandas as pd
import pytest

import gadgetboot
from gadgetboot import GadgetbootWarning, InputError
from gadgetboot.report import words
from gadgetboot.runs.tables import Run

TERMINAL = "quantity == 'total_biomass' and year == 1991"
FEW = [  # enough to determine a stock of immature and mature fish
    {"fleet": "commercial", "kind": "age_lengths"},
    {"fleet": "march", "kind": "age_lengths"},
    {"fleet": "march", "kind": "maturity"},
    {"fleet": "march", "kind": "index", "slices": [4, 16, 32, 140]},
]


def test_scales_share_their_draws_and_give_paired_differences(small_study, command, tmp_path):
    others = (
        "--scale",
        "months_per_step=6",
        "--scale",
        "name='gridded', subdivisions={grid=[2, 3]}",
    )
    status, printed, errors = command(
        "scales", small_study, *others, "--replicates", 3, "--jobs", 1, "--out", tmp_path
    )
    assert status == 0 and "4 cm, 6 months" in printed and "gridded has other draws" in errors
    run = Run(tmp_path)
    assert run.scales.columns[:6].tolist() == [
        "scale",
        "quantity",
        "year",
        "estimate",
        "lower",
        "upper",
    ]
    assert run.scales["scale"].unique().tolist() == ["4 cm, 3 months", "4 cm, 6 months", "gridded"]
    own, coarse = (tmp_path / name for name in ("4_cm_3_months", "4_cm_6_months"))
    assert (own / "draws.csv").read_text() == (coarse / "draws.csv").read_text()
    first, second = (
        pd.read_csv(f / "trajectories.csv").query(TERMINAL)["value"].to_numpy()
        for f in (own, coarse)
    )
    (row,) = run.differences.query(TERMINAL)[["estimate", "lower", "upper"]].to_numpy()
    paired = second - first
    np.testing.assert_allclose(row, [paired[0], paired[1:].min(), paired[1:].max()])
    assert (tmp_path / "report.html").read_text("utf-8").count("<img") == 10


def test_the_default_scales_lie_around_the_studys_own(small_study, tmp_path):
    with pytest.warns(
        GadgetbootWarning, match="8 cm, 3 months is skipped.*fit groups of 2 and 4 and 8 cm"
    ):
        run = gadgetboot.scales(
            small_study, replicates=0, out=tmp_path, settings={"data": FEW}, progress=False
        )
    estimates = run.scales.query(TERMINAL).set_index("scale")["estimate"]
    header, rows = words.latest(run)
    assert header[1:] == ["scale", "estimate"] and rows[0][1] == "4 cm, 3 months"
    assert estimates.index.tolist() == [
        "4 cm, 3 months",
        "2 cm, 3 months",
        "4 cm, 1 month",
        "4 cm, 6 months",
    ]
    truth = pd.read_csv(small_study.parent / "truth.csv").query(TERMINAL)["value"].item()
    assert estimates.between(truth / 3, truth * 3).all()


def test_limits_are_proposed_for_all_the_grids_before_anything_runs(small_study, tmp_path):
    asked, index = (
        [{"length_step": 3}],
        [{"fleet": "march", "kind": "index", "slices": [4, 16, 32, 140]}],
    )
    with pytest.raises(InputError, match=r"\[4, 16, 28, 142\] fit groups of 3 and 4 cm"):
        gadgetboot.scales(small_study, scales=asked, out=tmp_path / "run", settings={"data": index})
    assert not (tmp_path / "run").exists()


def test_groups_too_wide_for_growth_are_warned_of(small_study, command, tmp_path):
    assert "too wide" in command("evaluate", small_study, "--out", tmp_path)[2]
    assert (
        command("evaluate", small_study, "--set", "scale.length_step=1", "--out", tmp_path)[2] == ""
    )


@pytest.mark.parametrize("month", [None, 2, 7])
def test_recruitment_is_the_same_number_at_every_step_length(small_study, tmp_path, month):
    settings = {"parameters.cod.recruits.*": 2e8, "data": FEW[2:3]} | (
        {"stock.cod.recruitment_month": month} if month else {}
    )
    for months in (1, 4, 12):
        run = gadgetboot.evaluate(
            small_study, out=tmp_path, settings=settings | {"scale.months_per_step": months}
        )
        np.testing.assert_allclose(
            run.trajectories.query("quantity == 'recruitment' and year > 1984")["value"], 2e8
        )
