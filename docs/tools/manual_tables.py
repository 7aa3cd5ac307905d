"""The manual's tables, read back from its pages."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

DOCS = Path(__file__).parents[1]


@dataclass(frozen=True)
class Row:
    page: str
    headings: tuple[str, ...]  # that it stands under, the nearest first
    header: list[str]
    cells: list[str]

    @property
    def link(self) -> str:
        return self.page + (f"#{anchor(self.headings[0])}" if len(self.headings) > 1 else "")


@cache
def pages() -> dict[Path, str]:
    paths = (DOCS.parent / "README.md", *sorted(DOCS.glob("*.md")))
    return {path: path.read_text(encoding="utf-8") for path in paths}


def anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def code_in(text: str) -> list[str]:
    return re.findall(r"`([^`\n]+)`", text)


def rows() -> Iterator[Row]:
    """The rows of all tables that are not generated."""
    for path, text in pages().items():
        headings: list[str] = []
        header: list[str] = []
        for line in re.sub(r"```.*?```|<!-- generated.*?<!-- end", "", text, flags=re.S).split(
            "\n"
        ):
            if heading := re.match(r"(#+) (.*)", line):
                headings[len(heading[1]) - 1 :] = [heading[2]]
            cells = [cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
            if not line.startswith("|"):
                header = []
            elif not header:
                header = cells
            elif not line.startswith("|--"):
                yield Row(path.name, tuple(reversed(headings)), header, cells)


def output_tables() -> dict[str, list[Row]]:
    """The rows that describe each output file: those of the tables headed `file`."""
    found: dict[str, list[Row]] = {}
    for row in sorted(rows(), key=lambda row: row.page != "outputs.md"):
        if row.header[0] in ("file", "table") and row.header[1] != "content":  # that is an input
            for name in code_in(row.cells[0]):
                if re.fullmatch(r"\w+\.(csv|nc|out|html)", name):
                    found.setdefault(name, []).append(row)
    return found
