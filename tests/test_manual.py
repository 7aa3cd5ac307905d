"""The manual is checked like code."""

import csv
import re
import shlex
import shutil
import tomllib
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import generate
import pytest
from manual_tables import DOCS, anchor, code_in, output_tables, pages
from study_keys import default_of, explained_keys, key_rows, study_keys
from typer.main import get_command

import gadgetboot
from gadgetboot.cli.main import app
from gadgetboot.report import page

README, TUTORIAL = DOCS.parent / "README.md", DOCS / "tutorial.md"
COMMANDS = get_command(app).commands
FEWER = {"diagnose": "--set diagnose.peels=1 --set diagnose.profile_points=3"}


def blocks(path):
    return re.findall(r"^```(\w+)\n(.*?)^```", pages()[path], re.M | re.S)


@pytest.fixture
def run_block(command, tmp_path, monkeypatch):
    """Runs a block's commands in an empty folder and in this process, with few refits."""
    monkeypatch.chdir(tmp_path)

    def run(text, drawn=()):
        printed = ""
        for line in re.findall(r"^gadgetboot (.*)", text, re.M):
            words = shlex.split(line, comments=True)
            options = {option for p in COMMANDS[words[0]].params for option in p.opts}
            for option, value in (("--replicates", 2), ("--jobs", 1)):
                words += [option, value] if option in options else []
            words += FEWER.get(words[0], "").split()
            with monkeypatch.context() as patch:
                if words[0] not in drawn:
                    patch.setattr(page, "sections", lambda run, whole: [])
                status, said, errors = command(*words)
            assert status == 0, f"{line}: {errors}"
            printed += said
        return printed

    return run


@pytest.fixture
def small_example(small_study, tmp_path_factory, monkeypatch):
    """`init` and `demo` write shelf_cod over fewer years and subdivisions."""
    examples = tmp_path_factory.mktemp("examples")
    shutil.copytree(small_study.parent, examples / "shelf_cod")
    resources = SimpleNamespace(files=lambda package: examples)
    monkeypatch.setattr(import_module("gadgetboot.workflows.init"), "resources", resources)


def assert_outputs_are_documented():
    tables = output_tables()
    written = [*Path().glob("*/runs/*/*.csv"), *Path().glob("*/runs/*/project/*.csv")]
    assert written
    for path in written:
        said = " ".join(cell for row in tables.get(path.name, ()) for cell in row.cells)
        for other in set(code_in(said)) & set(tables):  # "as `summary.csv`, with ..."
            said += " ".join(cell for row in tables[other] for cell in row.cells)
        with path.open(encoding="utf-8") as file:
            columns = next(csv.reader(file))
        words = set(re.findall(r"\w+", said))
        words |= {word + end for word in words for end in words if end.startswith("_")}
        assert set(columns) - words == set(), path


def test_the_readmes_commands_run(run_block):
    printed = "".join(run_block(text) for _, text in blocks(README))
    assert "fit to resample" in printed and "2 of 2 replicates converged" in printed
    assert Path("cod/runs/extract-gadget/replicate_0002/main").exists()
    assert_outputs_are_documented()


def test_the_tutorial_runs(run_block, small_example):
    printed = ""
    for language, text in blocks(TUTORIAL):
        if language == "toml":
            with Path("mine/study.toml").open("a", encoding="utf-8") as study:
                study.write(text)
        elif "datras/" not in text:
            printed += run_block(text, drawn=["report"])
    assert printed.count("2 of 2 replicates converged") == 2 and "90% interval" in printed
    report = Path("mine/runs/bootstrap/report.html").read_text(encoding="utf-8")
    assert "Mohn" in report and "F0.1" in report
    mentioned = [word for word in code_in(pages()[TUTORIAL]) if re.match(r"(cod|mine)/\S*$", word)]
    assert len(mentioned) > 5 and [path for path in mentioned if not Path(path).exists()] == []
    assert_outputs_are_documented()


def test_the_tutorial_gets_from_datras_to_input_sets(run_block, shared):
    Path("datras").mkdir()
    Path("datras/sns.csv.gz").symlink_to(shared / "data/format_samples/datras/SNS_2019-2020.csv.gz")
    (text,) = (text for _, text in blocks(TUTORIAL) if "datras/" in text)
    run_block(text)
    written = {path.name for path in Path("plaice/runs/extract-csv/replicate_0002").iterdir()}
    kinds = ("lengths", "index", "age_given_length")
    assert written == {f"sns_q3.plaice.{kind}.csv" for kind in kinds}


def test_the_generated_parts_are_fresh():
    assert [path.name for path in generate.stale_pages()] == [], "run `make docs`"


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_option_and_function_is_documented(name):
    text, command = pages()[DOCS / "commands.md"], COMMANDS[name]
    assert command.help and re.search(rf"^\| `{name}\b", text, re.M)
    for option in (p for p in command.params if p.param_type_name == "option"):
        assert option.help and re.search(rf"^\| `{option.opts[0]}[ `]", text, re.M)
    assert getattr(gadgetboot, name).__doc__ and f"### `{name}`" in pages()[DOCS / "python.md"]


def test_the_manual_names_only_commands_and_options_that_exist():
    for path, text in pages().items():
        for name, rest in re.findall(r"(?:^|`)gadgetboot ([a-z]+) ([^`\n]*)", text, re.M):
            if name in COMMANDS or f"`gadgetboot {name} " in text:
                known = {option for p in COMMANDS[name].params for option in p.opts}
                assert set(re.findall(r"(?<= )--[\w-]+", f" {rest}")) <= known, (path.name, rest)


def test_every_study_key_is_documented():
    assert sorted(study_keys().keys() - explained_keys().keys()) == []


def test_every_documented_key_exists_and_has_the_stated_default():
    assert [(row.page, key) for row, key, paths in key_rows() if not paths] == []
    compared = 0
    for row, key, paths in key_rows():
        field = study_keys().get(paths[0])
        if field and not field.is_required() and row.header[1] == "default":
            try:
                stated = tomllib.loads(f"value = {row.cells[1].strip('`')}")["value"]
            except tomllib.TOMLDecodeError:
                continue  # it is stated in words
            assert default_of(field) in (stated, [stated], None), f"{row.page}: {key}"
            compared += 1
    assert compared > 40


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for path, text in pages().items():
        for target, section in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
            linked = (path.parent / target).resolve() if target else path
            assert linked.exists(), f"{path.name}: {target}"
            if section:
                headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
                assert section in map(anchor, headings), f"{path.name}: {target}#{section}"
    unlisted = [p.name for p in DOCS.glob("*.md") if f"(docs/{p.name})" not in pages()[README]]
    assert unlisted == []
