"""Helpers for the tests of the age-length engine and of Gadget2 files."""

import os

import numpy as np
import pytest

from gadgetboot.formats.gadget.folder import read_folder
from gadgetboot.models.agelength.problem import AgeLengthProblem

needs_gadget2 = pytest.mark.skipif(not os.environ.get("GADGET2"), reason="GADGET2 is not set")


def start_of(problem):
    return np.array([parameter.value for parameter in problem.parameters])


def scores_of(model, observations):
    problem = AgeLengthProblem(model, observations)
    names = [term.name for term in problem.terms]
    return dict(zip(names, problem.scores(start_of(problem)), strict=True))


def folder_scores(folder, **files):
    return scores_of(*read_folder(folder, **files))


def assert_gradient(problem, point, weights):
    """To 1e-6 of its size, at one of two steps. A wrong adjoint fails at both.

    Differences are spoilt by curvature or a kink if the step is long, by rounding if it is short.
    """
    if not gradient_error(problem, point, weights, 1e-6) < 1e-6:
        assert gradient_error(problem, point, weights, 1e-7) < 1e-6


def gradient_error(problem, point, weights, step):
    """The adjoint against central differences, per relative change in each parameter.

    The result is the size of their difference over the size of the gradient.
    """
    scale = np.where(point == 0, 1.0, abs(point))
    gradient = problem.objective(point, weights)[1] * scale
    differences = [
        weights @ (problem.scores(point + change) - problem.scores(point - change)) / (2 * step)
        for change in np.diag(step * scale)
    ]
    assert np.linalg.norm(differences) > 0
    return np.linalg.norm(gradient - differences) / np.linalg.norm(differences)
