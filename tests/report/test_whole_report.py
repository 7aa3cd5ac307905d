"""One bootstrap's whole report, with hostile names and a replicate that fails."""

import base64
import io
import re
import shutil
import tomllib
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from browser import chromium
from matplotlib.figure import Figure

import gadgetboot
from gadgetboot.assembly.study_model import StudyModel
from gadgetboot.report.files import remove_saved

STOCK, DATA = "<script>", "../$x^$ <img src=x onerror=alert(1)>"
REPLICATES = 21


@pytest.fixture(scope="module")
def bootstrap(small_study, tmp_path_factory):
    study, real = tomllib.loads(small_study.read_text("utf-8")), StudyModel.observations_of

    def spoil_the_second(self, counts, replicate):
        observations = real(self, counts, replicate)
        if replicate == 2:
            observations.data["=1+1.len32"][0] = np.inf
        return observations

    settings = {
        "stock": [study["stock"][0] | {"name": STOCK, "species": "cod"}],
        "parameters": {key.replace("cod", STOCK): v for key, v in study["parameters"].items()},
        "data": [
            {"name": DATA, "fleet": "march", "kind": "lengths"},
            {"fleet": "commercial", "kind": "age_lengths"},
            {"name": "=1+1", "fleet": "march", "kind": "index", "slices": [4, 32, 140]},
        ],
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(StudyModel, "observations_of", spoil_the_second)
        out = tmp_path_factory.mktemp("runs") / "bootstrap"
        return gadgetboot.bootstrap(
            small_study, replicates=REPLICATES, jobs=1, out=out, settings=settings, progress=False
        )


@pytest.fixture(scope="module")
def report(bootstrap):
    return gadgetboot.report(bootstrap)


@pytest.fixture(scope="module")
def page(report):
    return (report.folder / "report.html").read_text("utf-8")


def test_it_opens_with_the_answer_and_ends_with_the_record(report, page):
    opening, record = page[: page.index("<figure")], page[page.index('id="record"') :]
    for words in (
        *("In 1991", "Total biomass (t)", "Recruitment (fish)", "Harvest rate", "90% interval"),
        f"{REPLICATES - 1} of {REPLICATES} replicates converged",
        "subdivisions drawn with replacement",
        "Held fixed: landings of commercial",
        f"1 of {REPLICATES} replicates did not converge or failed",
    ):
        assert words in opening
    for words in ("Seed: 1", report.record["input_hash"], np.__version__, "natural_mortality"):
        assert words in record


def test_every_figure_has_its_files_its_data_and_a_caption(report, page):
    assert set(report.figures) >= {
        *("subdivisions", "sampling", "influence", "histograms", "correlations", "survey_lines"),
        *(f"boxplots_{name}" for name in ("total_biomass", "reference_biomass", "recruitment")),
        *("growth", "selection", "weights", "limits_by_replicates", "fit_commercial.age_lengths"),
    }
    folder = report.folder / "figures"
    captions = pd.read_csv(folder / "captions.csv", index_col="file")["caption"]
    linked = dict(re.findall(r'download="(.*?)\.csv" href="data:text/csv[^,]*,(.*?)"', page))
    assert page.count("<img alt=") == len(report.figures) == len(linked)
    assert len(list(folder.iterdir())) == 2 * len(report.figures) + 1
    for name, figure in report.figures.items():
        assert isinstance(figure, Figure) and len(captions[name]) > 50
        assert base64.b64decode(linked[name]) == (folder / f"{name}.csv").read_bytes()
        assert pd.read_csv(folder / f"{name}.csv").shape == report.figure_data[name].shape
        assert ElementTree.parse(folder / f"{name}.svg").getroot().tag.endswith("svg")


def test_names_stay_text_in_figures_and_spreadsheets(report):
    folder = report.folder / "figures"
    assert f"{STOCK}.k" in ElementTree.parse(folder / "histograms.svg").getroot().itertext()
    words = " ".join(ElementTree.parse(folder / "weights.svg").getroot().itertext())
    assert "../$x^$" in words
    assert ",'=1+1.len4," in (folder / "survey_lines.csv").read_text("utf-8")
    report.figures["weights"].savefig(io.BytesIO(), format="png", dpi=20)  # $x^$ is no formula


def test_a_browser_shows_it_whole_at_any_width(report, tmp_path):
    with chromium(tmp_path) as tab:
        for width in (1280, 360):
            tab.open(report.folder / "report.html", width)
            tab.evaluate("document.querySelectorAll('details').forEach(own => own.open = true)")
            assert tab.evaluate("document.documentElement.scrollWidth") <= width
            scrolling = "[...document.querySelectorAll('.table')].filter(t => t.scrollWidth > t.clientWidth)"
            assert tab.evaluate(f"{scrolling}.length") == 0
            drawn = tab.evaluate("[...document.images].map(image => image.naturalWidth > 0)")
            assert drawn == [True] * len(report.figures)
            links = tab.evaluate("[...document.links].map(link => link.getAttribute('href'))")
            anchors = tab.evaluate(
                "[...document.querySelectorAll('[id]')].map(own => '#' + own.id)"
            )
            assert {link for link in links if not link.startswith("data:text/csv")} <= set(anchors)
            text = tab.evaluate("document.body.innerText")
            assert f"{STOCK}.k (per year)" in text and DATA in text
            assert tab.evaluate("document.scripts.length") == 0
            loaded = [own["request"]["url"] for own in tab.seen("Network.requestWillBeSent")]
            outside = [url for url in loaded if not url.startswith("data:")]
            assert outside == [(report.folder / "report.html").resolve().as_uri()]
            assert not tab.seen(
                *("Log.entryAdded", "Runtime.exceptionThrown", "Runtime.consoleAPICalled"),
                *("Network.loadingFailed", "Page.javascriptDialogOpening"),
            )


def test_boxplots_are_of_the_converged_replicates(report):
    rows = pd.read_csv(report.folder / "trajectories.csv")
    rows = rows.query("quantity == 'total_biomass' and year == 1991")["value"].to_numpy()
    box = report.figure_data["boxplots_total_biomass"].iloc[-1]
    assert len(rows) == REPLICATES
    assert [box["estimate"], box["median"]] == pytest.approx([rows[0], np.median(rows[1:])])


def test_residuals_give_the_scores_that_were_fitted(bootstrap):
    fitted, scores = bootstrap.fitted, bootstrap.scores.query("replicate == 0")
    squares = (fitted["residual"] ** 2)[fitted["year"].notna()].groupby(fitted["component"]).sum()
    for name in (DATA, "=1+1.len4", "=1+1.len32"):  # sampled once a year, so nothing is pooled
        score = scores.set_index("component")["score"][name]
        assert squares[name] == pytest.approx(score, rel=1e-4)


def test_an_index_and_its_spread_are_those_of_the_raw_hauls(bootstrap, small_study):
    samples, lengths = (
        pd.read_csv(small_study.parent / "march" / f"{name}.csv.gz")
        for name in ("samples", "lengths")
    )
    hauls = samples[samples["date"].str.startswith("1990")].set_index("sample")
    fish = lengths.query("length >= 32").groupby("sample")["count"].sum().reindex(hauls.index)
    row = bootstrap.fitted.query("component == '=1+1.len32' and year == 1990").iloc[0]
    assert row["observed"] == pytest.approx(fish.sum() / hauls["effort"].sum(), rel=1e-5)
    assert row["lower"] < row["observed"] < row["upper"] and row["residual_sd"] > 0
    counts = bootstrap.sampling.query("fleet == 'march'")["samples"]
    assert counts.tolist() == [len(samples) // 8] * 8


def test_selection_is_the_logistic_of_each_replicate(bootstrap):
    values = bootstrap.parameters.pivot(index="replicate", columns="parameter", values="value")
    row = bootstrap.curves.query("name == 'march' and position == 38").iloc[0]
    selected = 1 / (1 + np.exp(-values["march.slope"] * (38 - values["march.l50"])))
    limits = np.percentile(selected[1:], [5, 95], method="weibull")
    assert [row["estimate"], row["lower"], row["upper"]] == pytest.approx(
        [selected[0], *limits], 1e-5
    )


def test_a_run_that_is_written_again_loses_old_figures_and_no_other_file(report, tmp_path):
    folder = shutil.copytree(report.folder / "figures", tmp_path / "figures")
    (folder / "mine.svg").touch()
    remove_saved(folder)
    assert [path.name for path in folder.iterdir()] == ["mine.svg"]
