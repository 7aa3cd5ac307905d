"""report.html: one file, which needs no network."""

import base64
import json
from collections.abc import Iterable
from pathlib import Path

import jinja2

from gadgetboot.core.errors import InputError, writing
from gadgetboot.core.names import file_names
from gadgetboot.report import figures, words
from gadgetboot.report.contents import Section, sections
from gadgetboot.report.plate import Plate
from gadgetboot.runs.tables import Run


def write_report(run: Run, folder: Path, whole: bool = False) -> dict[str, Plate]:
    """Write the page, in its short form or whole. Returns its figures, by their file names."""
    if not len(run):
        problem = "this run has no results to report"
        raise InputError(
            run.folder, problem, "If it was stopped, run its command again to finish it."
        )
    contents = sections(run, whole)
    plates = _by_file_name(contents)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gadgetboot.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    header, rows = words.latest(run)
    page = environment.get_template("report.html").render(
        record=run.record,
        species=run.record.get("species")
        or ", ".join(run["scales" if "scales" in run else "summary"]["species"].dropna().unique()),
        header=header,
        rows=rows,
        account=words.account(run),
        figures=[
            (plate.title, base64.b64encode(figures.image(plate.figure)).decode(), plate.caption)
            for plate in plates.values()
        ],
        settings=json.dumps(run.record["settings"], indent=2, ensure_ascii=False),
    )
    path = folder / "report.html"
    with writing(path):
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(page, encoding="utf-8")
    return plates


def _by_file_name(contents: Iterable[Section]) -> dict[str, Plate]:
    plates = [item for own in contents for item in own.items if isinstance(item, Plate)]
    names: list[str] = []
    for plate in plates:
        name = plate.name
        while name in names:
            name += " "  # which `file_names` numbers
        names.append(name)
    return dict(zip(file_names(names).values(), plates, strict=True))
