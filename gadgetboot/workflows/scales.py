"""Bootstrap a study at several aggregation scales."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

from gadgetboot.core.errors import InputError, holding_warnings, warn
from gadgetboot.core.names import file_names
from gadgetboot.extraction.gather import gather
from gadgetboot.report.page import write_report
from gadgetboot.runs.comparison import paired_differences, side_by_side
from gadgetboot.runs.folder import RunFolder
from gadgetboot.runs.progress import tell
from gadgetboot.runs.tables import Run, publish
from gadgetboot.study.load import PathLike, Settings, load_study
from gadgetboot.study.scale import OtherScale, neighbours
from gadgetboot.study.study import Study
from gadgetboot.workflows.opening import Opened, open_study, refuse_vpa
from gadgetboot.workflows.places import output_folder, with_options
from gadgetboot.workflows.resampling import run_bootstrap
from gadgetboot.workflows.running import choose_executor


def scales(
    study: PathLike,
    *,
    scales: Sequence[Mapping[str, Any]] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    data: PathLike | None = None,
    settings: Settings | None = None,
    progress: bool = True,
) -> Run:
    """Run the same draws at the study's own scale and at others, and compare each with its own.

    Each of `scales` holds the keys of [scale] that it changes, such as {"length_step": 4}. Without
    them the study's [[scales]] serve, or else the next finer and coarser groups and steps.
    """
    executor = choose_executor(jobs, scheduler, progress)
    settings = with_options(settings, replicates=replicates, seed=seed)
    own = load_study(
        study, data, {**settings, **({"scales": [dict(s) for s in scales]} if scales else {})}
    )
    refuse_vpa(own, "`scales`")
    others = own.scales or neighbours(own.require_scale())
    opened = _open_all(own, others, data, settings)

    folder = RunFolder(output_folder(out, own.path, "scales"))
    first, folders = next(iter(opened.values())), file_names(opened)
    record = first.record("scales", seed=own.bootstrap.seed)
    record["warnings"] = []
    record["input_hash"] = hashlib.sha256(
        "".join(o.input_hash for o in opened.values()).encode()
    ).hexdigest()
    with folder.begin(record, resume=False):
        runs = {}
        for name, model in opened.items():
            tell(f"Scale: {name}", progress)
            with holding_warnings() as held:
                runs[name] = run_bootstrap(model, folder.path / folders[name], executor, progress)
            model.warnings.extend(held)
        paired = {name: run for name, run in runs.items() if _share_draws(first, opened[name])}
        frames = {
            "scales": side_by_side(runs),
            "differences": paired_differences(paired, own.intervals),
        }
        warnings = [
            f"At {name}: {message}" for name, model in opened.items() for message in model.warnings
        ]
        warnings += [
            f"{name} has other draws, and so no paired differences."
            for name in runs
            if name not in paired
        ]
        for message in warnings:
            warn(message)
        labels = {
            key: next(iter(runs.values())).record[key]
            for key in ("resampling", "weighting", "held_fixed")
        }
        remarks = [
            f"{name}: {(run['replicates']['status'][1:] == 'converged').sum()} of "
            f"{own.bootstrap.replicates} replicates converged."
            for name, run in runs.items()
        ]
        folder.write_record(record | labels | {"remarks": remarks})
        run = publish(folder, frames, warnings)
        write_report(run, folder.path)
        return run


def _open_all(
    own: Study, others: list[OtherScale], data: PathLike | None, settings: Settings
) -> dict[str, Opened]:
    """Every scale is checked before any is run. A default one that cannot be had is skipped."""
    scale = own.require_scale()
    steps = [other.length_step for other in others if other.length_step]
    opened: dict[str, Opened] = {}
    for other in [OtherScale(), *others]:
        name = other.label(scale)
        if name in opened and other.name is None and not (other.areas or other.subdivisions):
            continue  # such a label tells all of its scale, so this one is there already
        if name in opened:
            raise InputError(
                own.place("scales"), f"two scales are called '{name}'", "Give each a `name`."
            )
        try:
            with holding_warnings() as held:
                at_scale = load_study(own.path, data, {**settings, **other.changes()})
                opened[name] = open_study(at_scale, gather(at_scale, [scale.length_step, *steps]))
        except InputError as error:
            if own.scales or not opened:
                raise
            warn(f"The scale {name} is skipped. {error}")
            continue
        opened[name].warnings[:] = held
    if len(opened) < 2:
        raise InputError(
            own.place("scales"), "there is no other scale to compare with", "Give one with --scale."
        )
    return opened


def _share_draws(one: Opened, other: Opened) -> bool:
    assert one.study_model and other.study_model
    return one.study_model.extraction.units.draws_like(other.study_model.extraction.units)
