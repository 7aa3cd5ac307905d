"""The commands of the page on recipes, and the reference's claims."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from gadgetboot.study.sources import Source, Subdivisions, Table
from gadgetboot.warehouse.recipes import built_in_recipes
from gadgetboot.warehouse.standard import STANDARD

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page):
    return re.findall(
        r"^```(\w+)\n(.*?)^```", (DOCS / page).read_text(encoding="utf-8"), re.M | re.S
    )


@pytest.mark.skipif(sys.platform == "win32", reason="the page is written for a POSIX shell")
def test_the_page_on_recipes_runs_and_shows_what_it_says(command, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    printed, shown = "", []
    for language, text in blocks("own-data.md"):
        if text.startswith("gadgetboot"):
            for line in text.splitlines():
                status, said, errors = command(*shlex.split(line)[1:])
                assert status == 0, errors
                printed += said
        elif language == "sh":
            printed += subprocess.check_output(["sh", "-ec", text], text=True)
        elif text.startswith("[scale]"):
            Path("study.toml").write_text(Path("study.toml").read_text() + text)
        elif language == "toml":
            drafted = re.sub(r" *#.*", "", Path("recipe.toml").read_text()).splitlines()
            assert set(drafted) - set(text.splitlines()) <= {'columns.age = "age"'}
            Path("recipe.toml").write_text(text)
        else:
            shown.append(text)
    assert shown[0] in printed
    assert shown[1] == Path("runs/inspect/units.csv").read_text()

    names = {}
    exec(dict(blocks("warehouse.md"))["python"], names)
    assert names["catch_rates"].to_numpy().tolist() == [[2021, pytest.approx(25 / 1.75)]]


def test_the_reference_names_every_key_recipe_table_and_column():
    page = (DOCS / "sources.md").read_text(encoding="utf-8")
    keys = {*Source.model_fields, *Table.model_fields, *Subdivisions.model_fields}
    names = {*keys, *built_in_recipes(), *STANDARD}
    assert {name for name in names if not re.search(f"`{name}\\b", page)} == set()
    explained = {"date", "year", "month", "latitude", "longitude", "cell", "subdivision"}
    for name, table in STANDARD.items():
        row = re.search(f"^\\| `{name}` \\|.*", page, re.M)[0]
        assert set(table.columns) - explained <= set(re.findall(r"\w+", row))
