"""Folders written from the kinds of model and data that studies make."""

import dataclasses
from pathlib import Path

import gadget2
import numpy as np
import pytest
from engine_checks import folder_scores, needs_gadget2, scores_of, start_of
from scipy import stats
from small_model import FIRST_LENGTH, PARAMETERS, STOCKS, SURVEY, TRAWL, cells, small_model

from gadgetboot.core.components import BoundsPenalty, Composition, Index, MeanSize, Recaptures
from gadgetboot.core.description import Predation, Suitability, Tagging
from gadgetboot.core.errors import GadgetbootWarning, InputError
from gadgetboot.core.formula import Switch
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Parameter
from gadgetboot.formats.gadget.folder import read_folder
from gadgetboot.formats.gadget.writing.data import DataFile
from gadgetboot.formats.gadget.writing.folder import FolderWriter, write_folder
from gadgetboot.formats.gadget.writing.text import safe_names
from gadgetboot.models.agelength.problem import AgeLengthProblem

LATER = ((2,), (4,), (6,))
STAGES = dataclasses.replace(cells(by_length=True), stocks=tuple((name,) for name in STOCKS))
COMPONENTS = (
    Composition("survey lengths", 1.0, cells(by_length=True, by_area=True), (SURVEY,), "table"),
    Composition("catch/age", 1.0, cells([(0, 1), (2, 3), (6, 7)], by_age=True), (TRAWL,), "table"),
    Composition("key", 1.0, cells(by_age=True, by_length=True), (SURVEY,), "ages"),
    Composition("maturity", 1.0, STAGES, (SURVEY,), "stocks"),
    MeanSize("mean length", 1.0, cells(by_age=True), (SURVEY,)),
    Index("by length", 1.0, cells(LATER, by_length=True), "survey", at_start=True),
    Index("by age", 1.0, cells(LATER, by_age=True, by_area=True), "survey", at_start=True),
    Index("autumn", 1.0, cells([(1,), (3,), (5,)], by_age=True), "a", False, at_start=True),
    BoundsPenalty("bounds", 1.0),
)


@pytest.fixture(params=[folder_scores, pytest.param(gadget2.scores, marks=needs_gadget2)])
def rescore(request):
    """The scores of a written folder, by our reader and by Gadget2."""
    return request.param


def observations(components=COMPONENTS):
    noise = np.random.default_rng(1)
    data = {
        c.name: noise.uniform(1, 30, c.cells.shape + (3,) * isinstance(c, MeanSize))
        for c in components
        if hasattr(c, "cells")
    }
    return Observations(data, {FIRST_LENGTH.name: 15.5})


def test_a_study_is_scored_the_same(tmp_path, rescore):
    model, observed = small_model(*COMPONENTS), observations()
    observed.data["autumn"][1, 0, 0, 0] = 0
    observed.data["survey lengths"][1] = observed.data["catch/age"][1] = np.nan
    observed.data["survey lengths"][2] = 0
    observed.data["mean length"][1, 0, 0, 1] = observed.data["maturity"][:] = np.nan
    writer = FolderWriter(model)
    writer.write(tmp_path, observations())
    assert writer.write(tmp_path, observed) == []
    ours = {writer.names[name]: score for name, score in scores_of(model, observed).items()}
    assert rescore(tmp_path) == pytest.approx(ours, rel=1e-10)


def test_gaps_in_one_series_or_area_split_the_component(tmp_path, rescore):
    model, observed = small_model(*COMPONENTS), observations()
    observed.data["survey lengths"][1, 0] = np.nan
    observed.data["by length"][0, ..., 2] = observed.data["by age"][2, 1, 0, 0] = np.nan
    notes = write_folder(tmp_path, model, observed)
    assert len(notes) == 3
    assert (
        "by length is written as by_length.len20, by_length.len20_32, by_length.len32plus"
        in notes[1]
    )
    ours, theirs = scores_of(model, observed), rescore(tmp_path)
    for name in ("survey lengths", "by length", "by age"):
        parts = [s for part, s in theirs.items() if part.startswith(name.replace(" ", "_") + ".")]
        assert sum(parts) == pytest.approx(ours[name], rel=1e-10)


def test_unaged_length_groups_are_noted(tmp_path, rescore):
    model, observed = small_model(*COMPONENTS), observations()
    observed.data["key"][1:3, ..., 0] = np.nan
    (note,) = write_folder(tmp_path, model, observed)
    assert note.startswith("key: in step 1 of 2001–2002, Gadget2 scores 6 cells that were not")
    zeros = {name: np.nan_to_num(values) for name, values in observed.data.items()}
    as_zeros = scores_of(model, dataclasses.replace(observed, data=zeros))["key"]
    assert rescore(tmp_path)["key"] == pytest.approx(as_zeros, rel=1e-10)
    assert as_zeros > scores_of(model, observed)["key"]


def test_an_index_point_in_the_first_step_is_left_out(tmp_path, rescore):
    index = Index("index", 1.0, cells(by_length=True), "survey", at_start=True)
    model, observed = small_model(index), observations([index])
    (note,) = write_folder(tmp_path, model, observed)
    assert note.startswith("index: the point in step 1 of 2000 is left out")
    observed.data["index"][0] = np.nan
    assert rescore(tmp_path) == pytest.approx(scores_of(model, observed), rel=1e-10)


@pytest.mark.parametrize(
    ("component", "words"),
    [
        (
            Composition(
                "c", 1.0, cells([(2, 3)], by_length=True), (TRAWL,), "table", "multinomial"
            ),
            "compares them with step 1 of 2001 alone",
        ),
        (
            Composition("c", 1.0, cells([(0, 1), (2,)], by_age=True), (TRAWL,), "table"),
            "ending in step 1 of 2001",
        ),
        (
            Index("c", 1.0, cells([(2,), (3,)], by_age=True), "c", at_start=True),
            "in step 1 of 2001, Gadget2 sees",
        ),
    ],
)
def test_what_gadget2_cannot_say_is_noted(component, words, tmp_path, rescore):
    (note,) = write_folder(tmp_path, small_model(component), observations([component]))
    assert words in note
    assert list(rescore(tmp_path)) == ["c"]


def test_an_index_by_age_and_length_is_refused(tmp_path):
    index = Index("c", 1.0, cells(by_age=True, by_length=True), "c")
    with pytest.raises(InputError, match="no index by both age and length"):
        write_folder(tmp_path, small_model(index), observations([index]))


@pytest.mark.parametrize("times", [0, 1, 3])
def test_an_experiment_is_released_as_often_as_it_was_drawn(times, tmp_path, rescore):
    releases = {(1, 41.0): 300 * Switch("drawn"), (1, 42.5): 100 * Switch("drawn")}
    steps = [(step,) for step in range(1, 8)]
    recaptures = Recaptures(
        "tags", 2.0, dataclasses.replace(cells(steps, by_area=True), stocks=(("1st/a",),)), (TRAWL,)
    )
    model = dataclasses.replace(
        small_model(recaptures),
        parameters=(*PARAMETERS, Parameter.fixed("drawn", 1)),
        taggings=(Tagging("1st/a", STOCKS[1], 0, releases, 0.1),),
    )
    counts = np.zeros(recaptures.cells.shape)
    counts[:3, 0] = 2
    problem = AgeLengthProblem(model, Observations({"tags": counts}))
    once = problem.predictions(start_of(problem))["tags"]
    observed = Observations({"tags": times * counts}, {"drawn": times})
    expected = -stats.poisson.logpmf(times * counts, times * once).sum()
    assert once[:, 0].min() > 0
    assert scores_of(model, observed)["tags"] == pytest.approx(expected, rel=1e-10)
    assert write_folder(tmp_path, model, observed) == []
    assert rescore(tmp_path)["tags"] == pytest.approx(expected, rel=1e-10)


def test_temperatures_that_gadget2_misreads_are_noted_and_warned_of(tmp_path):
    model = small_model()
    diet = Predation({STOCKS[0]: Suitability("constant", (0.1,))}, (1e-7, 0.1, 0.0, 2.5), 10.0)
    stocks = (model.stocks[0], dataclasses.replace(model.stocks[1], predation=diet))
    model = dataclasses.replace(model, stocks=stocks, temperature={(2, 1): 6.0})
    (note,) = write_folder(tmp_path, model, Observations({}))
    assert "next step's temperature" in note
    with pytest.warns(GadgetbootWarning, match="next step's temperature"):
        assert read_folder(tmp_path)[0].temperature[2, 1] == 6


@pytest.mark.parametrize("name", ["two_area_migration", "predation", "spawning", "tagging"])
def test_a_reference_model_survives_a_round_trip(name, tmp_path, rescore):
    folder = Path(__file__).parents[1] / "data/gadget2" / name / "model"
    assert write_folder(tmp_path, *read_folder(folder)) == []
    assert rescore(tmp_path) == pytest.approx(folder_scores(folder), rel=1e-10)


def test_names_are_safe_and_unique():
    names = ["a b", "A/b", "../x", "", "漁", "3+", "amount", "é" * 2000]
    assert list(safe_names(names, "n").values()) == [
        *("a_b", "A_b_2", "x", "n", "n_2", "n3plus", "amount_2", "e" * 60)
    ]


def test_a_template_gets_new_data_in_its_own_labels(tmp_path):
    write_folder(tmp_path, small_model(*COMPONENTS), observations())
    model, before = read_folder(tmp_path)
    doubled = {name: 2 * values for name, values in before.data.items()}
    doubled["by_length"][1, ..., 0] = np.nan
    notes = []
    for component in model.components[:-1]:
        text, own_notes = DataFile(model.calendar, component).text(doubled[component.name])
        (path,) = tmp_path.glob(f"Data/*.{component.name}.*")
        path.write_text(text)
        notes += own_notes
    assert [note.partition(", because")[0] for note in notes] == [
        "by_length: step 2 of 2001 left out"
    ]
    doubled["by_length"] = doubled["by_length"][[0, 2]]
    np.testing.assert_equal(read_folder(tmp_path)[1].data, doubled)


def test_the_cod_model_survives_a_round_trip(shared, tmp_path, rescore):
    folder = shared / "reference/gadget2/icelandic_cod/model"
    assert write_folder(tmp_path, *read_folder(folder)) == []
    assert rescore(tmp_path) == pytest.approx(folder_scores(folder), rel=1e-10)
