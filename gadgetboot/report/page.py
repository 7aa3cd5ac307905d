"""report.html: one file, which needs no network."""

import base64
import json
from pathlib import Path

import jinja2

from gadgetboot.core.errors import InputError, writing
from gadgetboot.report import files, words
from gadgetboot.report.contents import sections
from gadgetboot.report.plate import Plate
from gadgetboot.runs.tables import Run


def write_report(
    run: Run, folder: Path, whole: bool = False, format: str = "svg"
) -> dict[str, Plate]:
    """Write the page's short form, or the whole with figures/ beside it.

    Returns its figures, by the names of their files.
    """
    if not len(run):
        remedy = "If it was stopped, run its command again to finish it."
        raise InputError(run.folder, "this run has no results to report", remedy)
    if run.record["kind"] == "extract":
        raise InputError(
            run.folder, "it holds input sets, and no fit", "Report a run of `bootstrap`."
        )
    path = folder / "report.html"
    with writing(path):
        folder.mkdir(parents=True, exist_ok=True)
    contents = sections(run, whole)
    rendered = files.render([i for own in contents for i in own.items if isinstance(i, Plate)])
    of_plate = {id(own.plate): own for own in rendered}
    header, rows = words.latest(run, every_method=False)
    page = _template().render(
        record=run.record,
        heading=words.heading(run),
        header=header,
        rows=rows,
        account=words.account(run),
        warnings=words.warnings(run),
        glossary=words.glossary(run),
        whole=whole,
        sections=contents,
        embedded=lambda plate: of_plate[id(plate)],
        settings=json.dumps(run.record["settings"], indent=2, ensure_ascii=False),
    )
    files.remove_saved(folder / "figures")
    with writing(path):
        path.write_text(page, encoding="utf-8")
    if whole:
        files.save(rendered, folder / "figures", format)
    return {own.name: own.plate for own in rendered}


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gadgetboot.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return environment.get_template("report.html")
