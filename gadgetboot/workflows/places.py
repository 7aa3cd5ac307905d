"""Where the verbs write, and how their shared options reach the study."""

import os
from pathlib import Path

from gadgetboot.study.load import PathLike, Settings


def output_folder(out: PathLike | None, model: Path, name: str) -> Path:
    """runs/NAME beside a study. A Gadget2 folder is left alone: its runs go under the current one."""
    if out is not None:
        return Path(out)
    return (Path() if model.is_dir() else model.parent) / "runs" / name


def path_from(folder: PathLike, path: str) -> str:
    """A path or pattern that starts in the current folder, as a study in `folder` must spell it."""
    if Path(path).is_absolute() or path.startswith("~"):
        return path
    return Path(os.path.relpath(Path(path), Path(folder).resolve())).as_posix()


def with_options(
    settings: Settings | None, table: str = "bootstrap", /, **options: int | str | None
) -> Settings:
    """Options such as `--replicates` and `--seed` are short for keys of the command's table."""
    given = {f"{table}.{key}": value for key, value in options.items() if value is not None}
    return {**(settings or {}), **given}
