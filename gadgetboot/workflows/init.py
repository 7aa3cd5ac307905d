"""Start a study from an example."""

import shutil
from collections.abc import Sequence
from importlib import resources
from pathlib import Path

from gadgetboot.core.errors import InputError, suggest, writing
from gadgetboot.study.load import PathLike

DEFAULT_EXAMPLE = "shelf_cod"


def init(
    folder: PathLike,
    *,
    example: str = DEFAULT_EXAMPLE,
    files: PathLike | Sequence[PathLike] | None = None,
    recipe: str | None = None,
    species: str | None = None,
) -> Path:
    """Write folder/study.toml: an example with its data, or a first study of your own `files`.

    Those are read by `recipe`, which for DATRAS and Biotic files need not be given. `species` is a
    name, a code or NAME=CODE; by default the one with most aged fish. No file is overwritten.
    Returns the study file.
    """
    if files and example != DEFAULT_EXAMPLE:
        raise InputError("--example", "it cannot go with --files", "Give one of them.")
    if files:
        from gadgetboot.workflows.starting import start_from_files  # DuckDB is slow to import

        return start_from_files(folder, files, recipe, species)
    if recipe or species:
        raise InputError(
            "--files", "it is needed for --recipe and --species", "Give your data files."
        )
    examples = {
        p.parent.name: p.parent
        for p in Path(str(resources.files("gadgetboot.sample_data"))).glob("*/study.toml")
    }
    if example not in examples:
        raise InputError(
            "--example", f"there is no example '{example}'", suggest(example, examples)
        )
    origin = examples[example]
    copies = {
        path: Path(folder) / path.relative_to(origin)
        for pattern in ("study.toml", "truth.csv", "*.geojson", "*/*.csv.gz", "tables/*.csv")
        for path in origin.glob(pattern)
    }
    with writing(folder, "Give another folder."):
        for path, copy in copies.items():
            if copy.exists() and copy.read_bytes() != path.read_bytes():
                raise InputError(
                    copy, "it exists already", "Give another folder, or move the file."
                )
        for path, copy in copies.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
    return Path(folder) / "study.toml"
