"""The manual is checked like code."""

import re
import shlex
import typing
from pathlib import Path

import pytest
from pydantic import BaseModel
from typer.main import get_command

from gadgetboot.cli.main import app
from gadgetboot.study.study import Study

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text("utf-8") for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))}
MANUAL = "\n".join(PAGES.values())


def test_the_readmes_commands_run(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = re.findall(r"^gadgetboot (\w+ cod\b.*)", PAGES[ROOT / "README.md"], re.MULTILINE)
    assert len(lines) >= 5
    for line in lines:
        status, _, errors = command(
            *shlex.split(line.replace("--replicates 20", "--replicates 1"), comments=True)
        )
        assert status == 0, errors
    status, printed, _ = command("demo", "cod", "--replicates", 2, "--jobs", 1)
    assert status == 0 and "2 of 2 replicates converged" in printed and "90% interval" in printed
    assert (tmp_path / "cod" / "runs" / "bootstrap" / "report.html").exists()


@pytest.mark.parametrize("name", get_command(app).commands)
def test_every_command_and_option_is_documented(name):
    assert f"`{name}" in PAGES[ROOT / "docs" / "commands.md"]
    options = [
        word
        for p in get_command(app).commands[name].params
        for word in p.opts
        if word.startswith("--")
    ]
    assert [option for option in options if option not in MANUAL] == []


def keys_of(annotation):
    if (
        typing.get_origin(annotation) is None
        and isinstance(annotation, type)
        and issubclass(annotation, BaseModel)
    ):
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from keys_of(field.annotation)
    for part in typing.get_args(annotation):
        yield from keys_of(part)


def test_every_study_key_is_documented():
    in_code = set(
        re.findall(r"\w+", " ".join(re.findall(r"```.*?```|`[^`\n]+`", MANUAL, re.DOTALL)))
    )
    assert set(keys_of(Study)) - in_code == set()


def test_links_lead_somewhere():
    for path, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
            page = (path.parent / target).resolve() if target else path
            assert page.exists(), f"{path.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
                slugs = [
                    re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
                    for heading in headings
                ]
                assert anchor in slugs, f"{path.name}: {target}#{anchor}"
