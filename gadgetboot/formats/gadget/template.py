"""What a user's own Gadget2 folder says about its data files.

Only the time file, the likelihood files and their aggregation files are read, so the model may use
anything that Gadget2 has.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from gadgetboot.core.errors import InputError
from gadgetboot.core.text import read_text
from gadgetboot.formats.gadget.words import Words, find_file


@dataclass(frozen=True)
class Block:
    """A [component]: the words after each keyword, which is in lower case."""

    folder: Path
    place: str
    words: dict[str, list[str]]

    def word(self, keyword: str) -> str:
        return (self.words.get(keyword) or [""])[0].lower()

    def path(self, keyword: str) -> Path | None:
        return find_file(self.folder, self.words[keyword][0]) if self.words.get(keyword) else None

    def file(self, keyword: str) -> Words:
        path = self.path(keyword)
        if path is None:
            raise InputError(self.place, f"its {keyword} is missing", "Correct the template.")
        return Words(self.folder, path)


@dataclass(frozen=True)
class Template:
    folder: Path
    months: tuple[float, ...]  # of each step of a year
    blocks: tuple[Block, ...]


def read_template(folder: Path, main: str = "main") -> Template:
    path = find_file(folder, main)
    if path is None:
        raise InputError(
            folder, f"there is no file '{main}'", "Give a Gadget2 folder, and its --main."
        )
    listing = Block(folder, str(path), {line[0].lower(): line[1:] for _, line in _lines(path)})
    time = listing.file("timefile")
    while not time.accept("notimesteps"):
        time.word("notimesteps")
    months = tuple(time.number() for _ in range(time.integer()))
    blocks: list[Block] = []
    for name in listing.words.get("likelihoodfiles", []):
        file = find_file(folder, name)
        if file is None:
            raise InputError(path, f"there is no file '{name}'", "Correct the template.")
        for number, (keyword, *words) in _lines(file):
            if keyword.lower() == "[component]":
                blocks.append(Block(folder, f"{file}, line {number}", {}))
            elif blocks:
                blocks[-1].words[keyword.lower()] = words
    return Template(folder, months, tuple(blocks))


def _lines(path: Path) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if words := line.partition(";")[0].split():
            yield number, words
