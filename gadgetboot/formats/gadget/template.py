"""What a user's own Gadget2 folder says about its data files.

Only the time steps, the stocks' ages and lengths, and the likelihood files with their aggregation
files are read, so the model may use anything that Gadget2 has.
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

    def seasons(self) -> set[int]:
        """The steps of the year that its data file has rows in."""
        path = self.path("datafile")
        rows = [words for _, words in _lines(path)] if path else []
        return {int(row[1]) for row in rows if len(row) > 1 and row[1].isdigit()}


@dataclass(frozen=True)
class Template:
    folder: Path
    months: tuple[float, ...]  # of each step of a year
    blocks: tuple[Block, ...]
    stocks: dict[str, tuple[int, int, float]]  # by lower-case name: minage, maxage and maxlength

    def extent(self, names: list[str], place: str) -> tuple[range, float]:
        """The ages that these stocks have between them, and their greatest length."""
        unknown = [name for name in names if name.lower() not in self.stocks]
        if unknown or not names:
            raise InputError(
                place, "its stocknames are not those of the stock files", "Correct the template."
            )
        youngest, oldest, longest = zip(*(self.stocks[name.lower()] for name in names), strict=True)
        return range(min(youngest), max(oldest) + 1), max(longest)


def read_template(folder: Path, main: str = "main") -> Template:
    path = find_file(folder, main)
    if path is None:
        raise InputError(
            folder, f"there is no file '{main}'", "Give a Gadget2 folder, and its --main."
        )
    listing = Block(folder, str(path), {line[0].lower(): line[1:] for _, line in _lines(path)})
    stocks = {}
    for file in listing.words.get("stockfiles", []):
        stock = Block(folder, str(path), {"stockfile": [file]}).file("stockfile")
        name = _after(stock, "stockname").word().lower()
        youngest, oldest = (_after(stock, keyword).integer() for keyword in ("minage", "maxage"))
        stocks[name] = youngest, oldest, _after(stock, "maxlength").number()
    time = _after(listing.file("timefile"), "notimesteps")
    months = tuple(time.number() for _ in range(time.integer()))
    blocks: list[Block] = []
    for name in listing.words.get("likelihoodfiles", []):
        likelihood = find_file(folder, name)
        if likelihood is None:
            raise InputError(path, f"there is no file '{name}'", "Correct the template.")
        for number, (keyword, *words) in _lines(likelihood):
            if keyword.lower() == "[component]":
                blocks.append(Block(folder, f"{likelihood}, line {number}", {}))
            elif blocks:
                blocks[-1].words[keyword.lower()] = words
    return Template(folder, months, tuple(blocks), stocks)


def _after(words: Words, keyword: str) -> Words:
    while not words.accept(keyword):
        words.word(keyword)
    return words


def _lines(path: Path) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if words := line.partition(";")[0].split():
            yield number, words
