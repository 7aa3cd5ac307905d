"""Write the full data and each replicate as model inputs."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from gadgetboot.assembly.study_model import assemble
from gadgetboot.assembly.template import TemplateWriter
from gadgetboot.assembly.tidy import TidyWriter
from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import BoundsPenalty
from gadgetboot.core.errors import InputError, holding_warnings, suggest, warn, writing
from gadgetboot.extraction.extraction import Extraction
from gadgetboot.extraction.gather import gather
from gadgetboot.extraction.units import describe
from gadgetboot.formats.gadget.template import read_template
from gadgetboot.formats.gadget.writing.folder import FolderWriter
from gadgetboot.runs.folder import RunFolder, new_record
from gadgetboot.runs.progress import progress_bar
from gadgetboot.runs.tables import Run, by_replicate, publish
from gadgetboot.study.load import PathLike, Settings, load_study
from gadgetboot.study.study import Study
from gadgetboot.warehouse.stored_sources import require_warehouse
from gadgetboot.workflows.places import output_folder, with_options

Writer = Callable[[Path, Floats], list[str]]  # writes one draw to a folder, and returns notes
_FORMATS = ("gadget", "csv", "parquet")


def extract(
    study: PathLike,
    *,
    format: str = "csv",
    template: PathLike | None = None,
    main: str | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    out: PathLike | None = None,
    data: PathLike | None = None,
    settings: Settings | None = None,
    progress: bool = True,
) -> Run:
    """Write the folders replicate_0000 (the full data) onward, with the draws that `bootstrap` makes.

    `format` is "gadget", "csv" or "parquet". A `template` is a Gadget2 folder of your own, with the
    main file `main`, in which the data files are replaced. `out` defaults to runs/extract-FORMAT.
    """
    if format not in _FORMATS:
        raise InputError("--format", f"there is no format '{format}'", suggest(format, _FORMATS))
    if template and format != "gadget":
        raise InputError("--template", "it goes with --format gadget", "Give both.")
    if main and not template:
        raise InputError("--main", "it goes with --template", "Give both.")
    loaded = load_study(study, data, with_options(settings, replicates=replicates, seed=seed))
    require_warehouse(loaded)
    if format == "gadget" and not template and (loaded.catch_at_age or loaded.vpa):
        problem = "a whole Gadget2 folder needs a [[stock]], and its model is by age alone"
        raise InputError(loaded.path, problem, "Give --template, or --format csv.")
    folder = RunFolder(output_folder(out, loaded.path, f"extract-{format}"))
    if template and folder.path.resolve().is_relative_to(Path(template).resolve()):
        raise InputError(folder.path, "it lies inside the template", "Give another --out.")
    with holding_warnings() as held:
        extraction = gather(loaded)
        write = _writer(loaded, extraction, format, template, main)
    options, units = loaded.bootstrap, extraction.units
    record = new_record(
        "extract",
        loaded.path,
        loaded.settings_that_matter()
        | {"format": format, "template": template and Path(template).name},
        extraction.input_hash(),
        seed=options.seed,
        resampling=describe(options),
        held_fixed=extraction.held_fixed(),
    )
    numbers, notes = range(options.replicates + 1), []
    with (
        folder.begin(record, resume=True),
        progress_bar("Input sets", 0, len(numbers), progress) as advance,
    ):
        for number in numbers:
            own = folder.path / f"replicate_{number:04d}"
            with writing(own):
                notes.append(write(own, units.draw(options.seed, number, options.draw)))
            advance()
        frames = {
            "draws": by_replicate(
                units.rows(units.draw(options.seed, n, options.draw)) for n in numbers
            ),
            "notes": pd.DataFrame(
                [(n, note) for n in numbers for note in notes[n]], columns=["replicate", "message"]
            ),
        }
        if (folder.path / f"replicate_{len(numbers):04d}").exists():
            held.append(
                f"{folder.path} also holds later replicates from before, which draws.csv does not list."
            )
        for message in held + notes[0]:
            warn(message)
        return publish(folder, frames, held + notes[0])


def _writer(
    study: Study, extraction: Extraction, format: str, template: PathLike | None, main: str | None
) -> Writer:
    if template:
        return TemplateWriter(
            study, extraction.data_sets, read_template(Path(template), main or "main")
        ).write
    if format == "gadget":
        model = assemble(study, extraction)
        # Gadget2's optimisers keep to the bounds only if they are made to pay for leaving them.
        components = (*model.description.components, BoundsPenalty("bounds", 10.0))
        writer = FolderWriter(dataclasses.replace(model.description, components=components))
        return lambda folder, counts: writer.write(folder, model.observations(counts))
    return TidyWriter(study, extraction, format).write
