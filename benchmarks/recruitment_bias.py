"""Why lighter compositions can bias the last recruitment: fits to data with no noise.

    python benchmarks/recruitment_bias.py

The truth is the fitted Icelandic cod model, whose indices see all fish at the end of a step. Its
compositions are made exactly. Its indices are made as hauls would make them, at the start of the
step, through the survey's selection, or both. The weights are the joint ones of shelf_cod, and those
with the compositions' divided by 100.
"""

import dataclasses
import itertools

import numpy as np
from examples import SHARED, example

import gadgetboot
from gadgetboot.core.components import Index
from gadgetboot.core.grids import LengthGrid
from gadgetboot.core.observations import Observations
from gadgetboot.fitting.fitter import Fitter
from gadgetboot.fitting.optimiser import Stop
from gadgetboot.formats.gadget.folder import read_folder
from gadgetboot.models.agelength.problem import AgeLengthProblem
from gadgetboot.runs.fitted import quantities_in

GRID = LengthGrid(4, 140, 2)
FLEETS = {"comm": "commercial", "igfs": "march", "aut": "october"}
KINDS = {"ldist": "lengths", "alkeys": "age_lengths", "matp": "maturity"}


def index_of(problem, point, index, at_start, selected):
    labels, values = GRID.midpoints, {p.name: p.value for p in problem.parameters}
    cells = dataclasses.replace(
        index.cells, length_limits=tuple(GRID.limits), length_labels=tuple(map(str, labels))
    )
    by_length = dataclasses.replace(index, at_start=at_start, cells=cells)
    model = dataclasses.replace(problem.model, components=(by_length,))
    nothing = Observations({index.name: np.ones(cells.shape)})
    fish = AgeLengthProblem(model, nothing).predictions(point)[index.name]
    if selected:
        fleet = "aut" if index.name.endswith("a") else "igfs"
        fish = fish / (
            1 + np.exp(-values[f"a{fleet}"] - values[f"b{fleet}"] / 100 * np.array(labels))
        )
    return fish[..., GRID.bins(index.cells.length_limits) == 0].sum(axis=-1, keepdims=True)


def weight_of(component, joint, divisor):
    if isinstance(component, Index):
        return 1 / 0.2**2
    kind, _, fleet = component.name.partition(".")
    return joint[f"{FLEETS[fleet]}.{KINDS[kind]}"] / divisor if fleet else component.weight


def main() -> None:
    with example("shelf_cod") as study:
        run = gadgetboot.fit(study, settings={"fit.weighting": "joint"}, progress=False)
        joint = run.scores.set_index("component")["weight"]
    folder = SHARED / "reference" / "gadget2" / "icelandic_cod" / "model"
    model, real = read_folder(folder, "main.final", "params.optimum")
    truth = AgeLengthProblem(model, real)
    point = np.array([parameter.value for parameter in truth.parameters])
    true_values = quantities_in(truth.derived(point))
    exact = {
        name: np.where(np.isnan(real.data[name]), np.nan, 1e6 * values / values.max())
        for name, values in truth.predictions(point).items()
    }
    print("divisor  at the start  selected  error in 2003: biomass  recruitment")
    for divisor, at_start, selected in itertools.product((1, 100), *[(False, True)] * 2):
        indices = (c for c in model.components if isinstance(c, Index))
        data = exact | {c.name: index_of(truth, point, c, at_start, selected) for c in indices}
        fitter = Fitter(truth.with_observations(Observations(data)))
        weights = np.array([weight_of(c, joint, divisor) for c in model.components])
        fit = fitter.fit(weights, None, Stop(5000, 1e-8), cold=True)
        found = quantities_in(fitter.problem.derived(fitter.point(fit)))
        errors = {key[1:]: found[key] / value - 1 for key, value in true_values.items()}
        print(
            f"{divisor:7} {at_start!s:>13} {selected!s:>9} "
            f"{errors['total_biomass', 2003]:23.1%} {errors['recruitment', 2003]:12.1%}"
        )


if __name__ == "__main__":
    main()
