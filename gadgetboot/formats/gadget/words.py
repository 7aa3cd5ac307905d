"""A Gadget2 file as a stream of words, each knowing its line."""

import contextlib
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from gadgetboot.core.errors import InputError
from gadgetboot.core.text import read_text

_WORD = re.compile(r"[()]|[^\s()]+")
SEE_SUPPORTED = "docs/gadget2.md lists what is supported."


class Words:
    """Keywords ignore case, and `;` starts a comment. Errors name the line of the last word."""

    def __init__(self, folder: Path, path: Path, problems: list[InputError] | None = None) -> None:
        self.problems = [] if problems is None else problems  # shared with the files that it opens
        self.folder = folder
        self.path = path
        self._words: list[tuple[str, int]] = [
            (word, number)
            for number, line in enumerate(read_text(path).split("\n"), 1)
            for word in _WORD.findall(line.partition(";")[0])
        ]
        self._next: int = 0

    @property
    def place(self) -> str:
        if not self._next:
            return str(self.path)
        return f"{self.path}, line {self._words[self._next - 1][1]}"

    def error(self, problem: str, remedy: str) -> InputError:
        return InputError(self.place, problem, remedy)

    def unsupported(self, what: str) -> InputError:
        return self.error(f"{what} is not supported", f"Remove or replace it; {SEE_SUPPORTED}")

    def refuse(self, what: str) -> None:
        """Add something unsupported to the problems, and read on."""
        self.problems.append(self.unsupported(what))

    @contextlib.contextmanager
    def going_on_at(self, *keywords: str) -> Iterator[None]:
        """Add an error to the problems, and skip to one of these keywords or the next [header]."""
        start = self._next
        try:
            yield
        except InputError as error:
            self.problems.append(error)
            self._next = max(start, self._next - 1)  # the word that was not wanted may be one
            self._next += self._next == start and self.peek() in keywords
            self.skip_to(*keywords)

    @contextlib.contextmanager
    def going_on_at_next_line(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems.append(error)
            while self.on_same_line():
                self._next += 1

    def skip_to(self, *keywords: str) -> None:
        while self.before(*keywords):
            self._next += 1

    def rewind(self) -> None:
        self._next = 0

    def at_end(self) -> bool:
        return self._next == len(self._words)

    def peek(self) -> str:
        """The next word in lower case, or '' at the end."""
        return "" if self.at_end() else self._words[self._next][0].lower()

    def word(self, wanted: str = "a name") -> str:
        if self.at_end():
            raise self.error(f"the file ends where {wanted} should follow", "Complete the file.")
        self._next += 1
        return self._words[self._next - 1][0]

    def accept(self, *keywords: str) -> bool:
        """Take the next word if it is one of these."""
        found = self.peek() in keywords
        self._next += found
        return found

    def expect(self, *keywords: str) -> "Words":
        """Take one of these keywords. Returns the stream, to read the value from."""
        if not self.accept(*keywords):
            wanted = " or ".join(f"'{keyword}'" for keyword in keywords)
            found = self.word(wanted)
            raise self.error(
                f"found '{found}' where {wanted} should be",
                f"Check its spelling and order, or remove it; {SEE_SUPPORTED}",
            )
        return self

    def expect_end(self) -> None:
        if not self.at_end():
            raise self.unsupported(f"'{self.word()}' here")

    def expect_end_of_block(self) -> None:
        if self.before():
            self.expect_end()

    def number(self) -> float:
        word = self.word("a number")
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"'{word}' is not a number", "Write a number, with a decimal point.")
        return value

    def integer(self) -> int:
        value = self.number()
        if not value.is_integer():
            raise self.error(f"{value} is not a whole number", "Write a whole number.")
        return int(value)

    def flag(self, keyword: str) -> bool:
        value = self.expect(keyword).integer()
        if value not in (0, 1):
            raise self.error(f"{keyword} is {value}", "Write 0 or 1.")
        return bool(value)

    def optional_flag(self, keyword: str) -> bool:
        return self.peek() == keyword and self.flag(keyword)

    def choice(self, supported: Iterable[str], what: str) -> str:
        """Read one of the supported words, and return it in lower case."""
        word = self.word(what)
        if word.lower() not in supported:
            raise self.unsupported(f"{what} '{word}'")
        return word.lower()

    def at_number(self) -> bool:
        return bool(re.match(r"[-+]?\.?\d", self.peek()))

    def at_file(self) -> bool:
        return not self.at_number() and find_file(self.folder, self.peek()) is not None

    def integers(self) -> list[int]:
        values = [self.integer()]
        while self.at_number():
            values.append(self.integer())
        return values

    def before(self, *keywords: str) -> bool:
        """Whether a word is left before the end, a [header] and any of these keywords."""
        return not (self.at_end() or self.peek() in keywords or self.peek().startswith("["))

    def on_same_line(self) -> bool:
        return not self.at_end() and self._words[self._next][1] == self._words[self._next - 1][1]

    def left_on_line(self) -> int:
        """The number of words from the next one to the end of its line."""
        end, line = self._next, self._words[self._next][1]
        while end < len(self._words) and self._words[end][1] == line:
            end += 1
        return end - self._next

    def rows(self, columns: str) -> Iterator["Words"]:
        """Yield the stream at the start of each remaining line, which the caller reads whole."""
        if not self._words:
            raise self.error("the file has no rows", f"Its columns are: {columns}.")
        while not self.at_end():
            first = self._next
            yield self
            if self.on_same_line() or self._words[self._next - 1][1] != self._words[first][1]:
                self._next = first + 1
                raise self.error("wrong number of columns", f"The columns are: {columns}.")

    def file(self) -> "Words":
        """Open the file that the next word names."""
        name = self.word("a file name")
        path = find_file(self.folder, name)
        if path is None:
            raise self.error(f"there is no file '{name}'", f"Paths start from {self.folder}.")
        return Words(self.folder, path, self.problems)


def find_file(folder: Path, name: str) -> Path | None:
    """A file as Windows would find it, where either slash serves and case does not matter."""
    path = folder
    for part in Path(name.replace("\\", "/")).parts:
        if not (path / part).exists() and path.is_dir():
            alike = [entry.name for entry in path.iterdir() if entry.name.lower() == part.lower()]
            part = alike[0] if len(alike) == 1 else part
        path = path / part
    return path if path.is_file() else None
