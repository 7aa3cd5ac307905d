"""Write the parts of the manual that come from the code: `make docs` runs this file.

Each part stands in its page between `<!-- generated: NAME -->` and `<!-- end -->`, where NAME is a
function of this file.
"""

import inspect
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import duckdb
from manual_tables import DOCS, output_tables, pages
from study_keys import describe, explained_keys, study_keys
from typer.main import get_command

import gadgetboot
from gadgetboot.cli.main import app
from gadgetboot.warehouse.connection import migrations

_PART = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_COMMANDS = get_command(app).commands


def commands() -> str:
    rows = []
    for name, command in _COMMANDS.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        words = [p.metavar if p.required else f"[{p.metavar}]" for p in arguments]
        rows.append((f"`{' '.join([name, *words])}`", command.help))
    return _table(("command", "does"), rows)


def options() -> str:
    """The most widely shared first."""
    users: dict[tuple[str, str], list[str]] = {}
    for name, command in _COMMANDS.items():
        for option in (p for p in command.params if p.param_type_name == "option"):
            usage = " ".join(filter(None, [option.opts[0], option.metavar]))
            default = f" Default: {option.default}." if option.default else ""
            users.setdefault((f"`{usage}`", f"{option.help}{default}"), []).append(name)
    rows = []
    for (usage, meaning), names in sorted(users.items(), key=lambda item: -len(item[1])):
        others = [name for name in _COMMANDS if name not in names]
        is_rule = len(others) < len(names) - 2
        rows.append(
            (usage, meaning, f"all but {', '.join(others)}" if is_rule else ", ".join(names))
        )
    return _table(("option", "meaning", "commands"), rows)


def functions() -> str:
    sections = []
    for name in gadgetboot.__all__:
        function = getattr(gadgetboot, name)
        if inspect.isfunction(function):
            signature = inspect.signature(function)
            plain = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
            returned = signature.return_annotation
            returned = getattr(returned, "__name__", returned)
            call = f"{name}{inspect.Signature(plain)} -> {returned}"
            sections.append(f"### `{name}`\n\n`{call}`\n\n{inspect.getdoc(function)}\n")
    return "\n".join(sections)


def warehouse_columns() -> str:
    with duckdb.connect() as connection:
        for script in migrations():
            connection.execute(script)
        rows = connection.execute(
            """SELECT '`' || table_name || '`', string_agg(
                   if(is_nullable, column_name, '**' || column_name || '**'), ', '
                   ORDER BY column_index
               )
               FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (table_oid)
               GROUP BY table_name ORDER BY table_name"""
        ).fetchall()
    return _table(("table", "columns"), rows)


def key_index() -> str:
    explained = explained_keys()
    rows = []
    for path, field in study_keys().items():
        link = explained[path].link if path in explained else None
        rows.append((f"[`{path}`]({link})" if link else f"`{path}`", *describe(field)))
    return _table(("path", "takes", "default"), rows)


def output_index() -> str:
    links = [f"[`{name}`]({rows[0].link})" for name, rows in sorted(output_tables().items())]
    return ",\n".join(links) + "\n"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(" ".join(c.split()).replace("|", r"\|") for c in cells) + " |\n"

    return line(header) + "|---" * len(header) + "|\n" + "".join(map(line, rows))


def stale_pages() -> dict[Path, str]:
    """The pages whose generated parts are out of date, with their new text."""
    fresh = {
        path: _PART.sub(lambda part: part[1] + globals()[part[2]]() + part[3], text)
        for path, text in pages().items()
    }
    return {path: text for path, text in fresh.items() if text != pages()[path]}


if __name__ == "__main__":
    for page, content in stale_pages().items():
        page.write_text(content, encoding="utf-8")
        print(f"Wrote {page.relative_to(DOCS.parent)}")
