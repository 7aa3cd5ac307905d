"""Start a study from an example."""

import shutil
from importlib.resources import files
from pathlib import Path

from gadgetboot.core.errors import InputError, suggest
from gadgetboot.study.load import PathLike

DEFAULT_EXAMPLE = "shelf_cod"


def init(folder: PathLike, *, example: str = DEFAULT_EXAMPLE) -> Path:
    """Copy an example's study.toml, and its data if it ships any. Returns the study file.

    No file is overwritten: one that is already there must be the example's own.
    """
    examples = {
        p.parent.name: p.parent
        for p in Path(str(files("gadgetboot.sample_data"))).glob("*/study.toml")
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
    try:
        for path, copy in copies.items():
            if copy.exists() and copy.read_bytes() != path.read_bytes():
                raise InputError(
                    copy, "it exists already", "Give another folder, or move the file."
                )
        for path, copy in copies.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
    except OSError as error:
        raise InputError(
            folder, f"cannot be written ({error.strerror})", "Give another folder."
        ) from None
    return Path(folder) / "study.toml"
