"""List the tables of a database or of files, and write a recipe to edit."""

import os
import re
from pathlib import Path

import pandas as pd

from gadgetboot.core.errors import InputError, writing
from gadgetboot.study.load import PathLike
from gadgetboot.study.sources import holds_password
from gadgetboot.warehouse import drafting
from gadgetboot.workflows.places import path_from


def draft(source: PathLike, *, out: PathLike | None = None) -> pd.DataFrame:
    """Write recipe.toml to `out`, and a study.toml that uses it unless one is there already.

    `source` is a database URL, a file, a folder or a pattern. The frame has a row for each column
    found: table, column, examples, and what it is `guessed` to be.
    """
    text, folder = os.fspath(source), Path(out or ".")
    recipe, study = folder / "recipe.toml", folder / "study.toml"
    if recipe.exists():
        raise InputError(recipe, "it exists already", "Give another --out, or move the file.")
    if drafting.is_sqlite_file(text):
        text = f"sqlite:///{Path(text).as_posix()}"
    is_url = "://" in text or re.fullmatch(r"\$\{\w+\}", text) is not None
    if is_url and holds_password(text):
        remedy = "Write ${DB_PASSWORD} in its place, in single quotes, and set that variable."
        raise InputError("the URL", "it holds a password, which would be saved", remedy)
    found = drafting.tables_in_database(text) if is_url else drafting.tables_in_files(text)
    if not found:
        place = "the database" if is_url else text
        raise InputError(place, "it has no tables", "Check the name, and your right to read it.")
    for table in [] if is_url else found:
        table.keys["files"] = path_from(folder, table.keys["files"])
    url = re.sub("(?<=^sqlite:///)[^$]+$", lambda path: path_from(folder, path[0]), text)
    guesses = drafting.guess_tables(found)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        recipe.write_text(drafting.recipe_text(found, guesses), encoding="utf-8")
        if not study.exists():
            study.write_text(drafting.study_text(url if is_url else None), encoding="utf-8")
    return pd.DataFrame(
        drafting.listing(found, guesses), columns=["table", "column", "examples", "guessed"]
    )
