"""A mistake gives exit status 2 and one message, with its place and a remedy, and stores nothing."""

import subprocess
import sys

import pandas as pd
import pytest

import gadgetboot


@pytest.mark.parametrize(
    ("setting", "parts"),
    [
        (
            "fit.wieghting=joint",
            ["study.toml, fit.wieghting: unknown key", "Did you mean 'weighting'?"],
        ),
        ("fit.weighting=jont", ["fit.weighting", "'staged', 'joint', 'effective' or 'fixed'"]),
        ("stock.cod.age=3", ["stock.cod.age: unknown key", "'ages'"]),
        ("stock.kod.ages=[1,3]", ["--set stock.kod.ages", "cod"]),
        ("stock.cod.ages=[5,1]", ["stock.cod.ages", "[first, last]"]),
        ("scale.months_per_step=5", ["scale.months_per_step", "sums to 12"]),
        ("scale.years=[1950,1960]", ["data.commercial.lengths", "selects no samples", "inspect"]),
        ("scale.areas={a=['S01','S99']}", ["scale.areas", "no subdivision 'S99'"]),
        (
            "data.march.index.slices=[4,17,32,140]",
            ["data.march.index", "17 cuts the length group 16-20", "[4, 16, 32, 140]"],
        ),
        (
            "data.march.lengths.gear=net",
            ["data.march.lengths", "selects nothing with the gear 'net'"],
        ),
        ("data.march.lengths.slices=[4,8]", ["data.march.lengths", "'slices' does not apply"]),
        ("data.march.maturity.fleet=october", ["data.october.maturity", "selects nothing"]),
        ("data.march.lengths.fleet=marhc", ["no fleet 'marhc'", "Did you mean 'march'?"]),
        ("fleet.commercial.landings.gear=net", ["fleet.commercial.landings", "'net'"]),
        ("parameters.cod.kk=0.1", ["parameters.cod.kk", "Did you mean 'cod.k'?"]),
        ("parameters.cod.k={start=0.1,lower=0.2}", ["parameters.cod.k", "not in order"]),
        ("parameters.cod.k={strat=0.1}", ["parameters.cod.k.strat", "no such parameter"]),
        ("parameters.cod.k=-1", ["parameters.cod.k", "negative"]),
        ("fit.groups.all=['march.indx']", ["fit.groups.all", "Did you mean 'march.index'?"]),
        ("warehouse.path=none.duckdb", ["none.duckdb", "ingest"]),
        ("stock.cod.largest_jump=1", ["stock.cod", "largest"]),
        ("results.reference_age=9", ["results.reference_age", "oldest age of cod is 8"]),
        ("fit.weighting", ["KEY=VALUE"]),
    ],
)
def test_a_bad_setting(small_study, command, tmp_path, setting, parts):
    coarse = ["--set", "scale.months_per_step=12"] if "largest_jump" in setting else []
    status, printed, errors = command(
        "fit", small_study, "--set", setting, *coarse, "--out", tmp_path / "run"
    )
    assert (status, printed, errors.count("Error:")) == (2, "", 1)
    assert all(part in errors for part in parts), errors
    assert not (tmp_path / "run").exists()


def test_a_missing_or_broken_study(command, tmp_path):
    assert command("fit", tmp_path / "none.toml")[::2] == (
        2,
        f"Error: {tmp_path / 'none.toml'}: no such file. Check the path, or run `gadgetboot init DIR`.\n",
    )
    (tmp_path / "study.toml").write_text("[fit]\nweighting = “joint”\n", "utf-8")
    status, _, errors = command("bootstrap", tmp_path / "study.toml")
    assert status == 2 and "line 2" in errors and "straight quotes" in errors


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows_gives_the_same_scores(small_study, tmp_path, encoding):
    text = small_study.read_text("utf-8").replace(
        '"warehouse.duckdb"', f"'{small_study.parent / 'warehouse.duckdb'}'"
    )
    saved = tmp_path / "study.toml"
    saved.write_bytes(
        text.replace("shelf =", '"Breiðafjörður" =').replace("\n", "\r\n").encode(encoding)
    )
    ours, clean = (
        gadgetboot.evaluate(s, data=small_study.parent, out=tmp_path / n)
        for s, n in ((saved, "a"), (small_study, "b"))
    )
    pd.testing.assert_frame_equal(ours.scores, clean.scores)
    assert set(ours.survey_fit["area"]) == {"Breiðafjörður"}


def test_landings_that_the_stock_cannot_supply(small_study, command, tmp_path):
    status, _, errors = command(
        "evaluate",
        small_study,
        "--set",
        "parameters={'cod.recruits.*'=1e5, 'cod.initial.*'=1e7}",
        "--out",
        tmp_path,
    )
    assert status == 0 and "too small to supply the landings of" in errors and "1991" in errors
    shortfalls = pd.read_csv(tmp_path / "shortfalls.csv")
    assert (shortfalls["shortfall"].between(0, shortfalls["landings"])).all()


def test_fish_that_the_model_cannot_have_are_warned_of(small_study, command, tmp_path):
    errors = command("evaluate", small_study, "--set", "stock.cod.ages=[2,8]", "--out", tmp_path)[2]
    assert (
        "march.lengths" in errors
        and "younger than 2, and the model has no such fish then" in errors
    )


@pytest.mark.parametrize(
    ("setting", "warning"),
    [
        ("scale.areas={north=['S01','S02']}", "the areas are only a part of the sea"),
        ("fleet.commercial.sampling_type=['commercial','march']", "select 280 of the same samples"),
        ("data.march.maturity.weight=0", "its spawning biomass rests on a guess"),
        ("stock.cod.lengths=[16,140]", "of its fish are shorter than the stock's 16 cm"),
    ],
)
def test_a_doubtful_setting_is_warned_of(small_study, command, tmp_path, setting, warning):
    slices = ("--set", "data.march.index.slices=[16,24,32,140]")
    status, _, errors = command(
        "evaluate", small_study, *slices, "--set", setting, "--out", tmp_path
    )
    assert status == 0 and warning in errors


def test_init_overwrites_nothing(command, tmp_path):
    (tmp_path / "study.toml").write_text("# mine")
    assert command("init", tmp_path)[0] == command("init", tmp_path, "--example", "cod")[0] == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["# mine"]


def test_a_gadget2_folder_cannot_be_resampled(command, tmp_path):
    status, _, errors = command("bootstrap", tmp_path)
    assert status == 2 and "no subdivisions to resample" in errors


def test_help_imports_no_heavy_library():
    script = (
        "import sys; from gadgetboot.cli.main import app; app(['--help'], standalone_mode=False); "
        "print({'pandas', 'numba', 'geopandas'} & set(sys.modules))"
    )
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert "bootstrap" in printed and printed.endswith("set()\n")


def test_every_command_is_a_function_of_the_same_name():
    from typer.main import get_command

    from gadgetboot.cli.main import app

    functions = {name for name in gadgetboot.__all__ if name.islower()}
    assert set(get_command(app).commands) == functions
    assert all(getattr(gadgetboot, name).__name__ == name for name in functions)
