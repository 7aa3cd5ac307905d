"""Models that mix the features, against differences and against the Gadget2 binary."""

import dataclasses
import functools
import json
from pathlib import Path

import gadget2
import numpy as np
import pytest
from engine_checks import assert_gradient, folder_scores, needs_gadget2, scores_of, start_of
from generated_models import generate

from gadgetboot.core.components import StomachContent
from gadgetboot.core.formula import Switch
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Parameter
from gadgetboot.formats.gadget.writing.folder import write_folder
from gadgetboot.models.agelength.problem import AgeLengthProblem

KEPT = Path(__file__).parents[1] / "data/generated"
ROUNDING = 1e-12  # of a score that is 0, such as a multinomial one over a single stock


@functools.cache
def packed(seed):
    """Packing a model takes longer than any test of it."""
    return AgeLengthProblem(*generate(seed))


@pytest.mark.parametrize("seed", range(50))
def test_gradient(seed):
    """A tenth of the observations are missing, and each score is weighted to 1."""
    observations = packed(seed).observations
    gaps = np.random.default_rng(seed)
    data = {
        name: np.where(gaps.random(values.shape) < 0.1, np.nan, values)
        for name, values in observations.data.items()
    }
    problem = packed(seed).with_observations(dataclasses.replace(observations, data=data))
    point = start_of(problem)
    scores = abs(problem.scores(point))
    assert_gradient(problem, point, 1 / np.where(scores > ROUNDING, scores, 1))


def test_gradient_by_digestion():
    """Gadget2 cannot print scores if these coefficients are switches, so no generated model has any."""
    model, observations = next(g for g in map(generate, range(50)) if g[0].stocks[0].predation)
    (stomachs,) = (c for c in model.components if isinstance(c, StomachContent))
    first = dataclasses.replace(stomachs.prey[0], digestion=tuple(map(Switch, "abc")))
    stomachs = dataclasses.replace(stomachs, prey=(first, *stomachs.prey[1:]))
    parameters = [dataclasses.replace(p, estimated=False) for p in model.parameters]
    parameters += [Parameter(name, 0.6, 0, 2) for name in "abc"]
    model = dataclasses.replace(model, components=(stomachs,), parameters=tuple(parameters))
    problem = AgeLengthProblem(model, observations)
    assert_gradient(problem, start_of(problem), np.ones(1))


@needs_gadget2
@pytest.mark.parametrize("seed", range(50))
def test_gadget2_agrees(seed, tmp_path):
    model, observations = generate(seed)
    assert write_folder(tmp_path, model, observations) == []
    theirs = pytest.approx(gadget2.scores(tmp_path), rel=1e-9, abs=ROUNDING)
    assert scores_of(model, observations) == theirs
    assert folder_scores(tmp_path) == theirs


@pytest.mark.parametrize("name", sorted(path.name for path in KEPT.iterdir() if path.is_dir()))
def test_kept_models_have_gadget2s_scores(name):
    theirs = json.loads((KEPT / "scores.json").read_text())[name]
    assert folder_scores(KEPT / name) == pytest.approx(theirs, rel=1e-9, abs=ROUNDING)


@pytest.mark.parametrize("seed", range(8))
def test_a_written_folder_reads_back(seed, tmp_path):
    problem = packed(seed)
    write_folder(tmp_path, problem.model, problem.observations)
    names = [term.name for term in problem.terms]
    ours = dict(zip(names, problem.scores(start_of(problem)), strict=True))
    assert folder_scores(tmp_path) == pytest.approx(ours, rel=1e-10, abs=ROUNDING)


@pytest.mark.parametrize("seed", range(8))
def test_unobserved_periods_cost_nothing(seed):
    """NaN in a period gives the scores and terms of a data set that lacks it."""
    model, observations = packed(seed).model, packed(seed).observations
    with_gaps = {name: values.copy() for name, values in observations.data.items()}
    for values in with_gaps.values():
        values[0] = np.nan
    components = tuple(
        dataclasses.replace(c, cells=dataclasses.replace(c.cells, periods=c.cells.periods[1:]))
        if c.name in with_gaps
        else c
        for c in model.components
    )
    without = Observations({name: values[1:] for name, values in with_gaps.items()})
    shorter = AgeLengthProblem(dataclasses.replace(model, components=components), without)
    gappy = packed(seed).with_observations(Observations(with_gaps))
    point = start_of(gappy)
    np.testing.assert_allclose(gappy.scores(point), shorter.scores(point), rtol=1e-12)
    assert gappy.terms == shorter.terms
