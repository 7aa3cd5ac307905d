"""Bytes to text: byte-order marks, code pages and line ends."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from itertools import chain

import charset_normalizer

from gadgetboot.core.errors import InputError
from gadgetboot.core.text import NOT_UTF8, as_western, marked_encoding
from gadgetboot.formats import limits
from gadgetboot.formats.batch import plain

_WESTERN = re.compile("[\xa0-\xffŠšŽžŒœŸ‘’„“”–—…€‰]{1,3}")
_REMEDY = 'Set `encoding`, such as encoding = "cp1252", or save the file as UTF-8.'


def text_blocks(
    blocks: Iterator[bytes],
    label: str,
    encoding: str | None,
    note: Callable[[str], None],
    longest: int = limits.LINE_CHARACTERS,
) -> Iterator[str]:
    """Whole lines of plain text, each ending in a line feed, a block at a time."""
    first = next(blocks, b"")
    encoding = marked_encoding(first) or encoding
    errors = "strict" if encoding else "surrogateescape"
    decoder = io.IncrementalNewlineDecoder(
        codecs.getincrementaldecoder(encoding or "utf-8")(errors), translate=True
    )
    line, rest, told = 1, "", False
    for block in chain([first], blocks, [b""]):
        try:
            text = rest + decoder.decode(block, final=not block)
        except UnicodeError as error:
            problem = f"is not text in {encoding}: {getattr(error, 'reason', error)}"
            raise InputError(f"{label}, from line {line}", problem, _REMEDY) from None
        if not block and text:
            text += "\n"
        end = text.rfind("\n") + 1
        text, rest = text[:end], text[end:]
        if not text.isascii() and (stray := NOT_UTF8.search(text)):
            where = f"{label}, line {line + text.count(chr(10), 0, stray.start())}"
            text = _mended(text, where)
            if not told:
                word = text[max(stray.start() - 12, 0) : stray.end() + 12]
                note(
                    f"{where} is not UTF-8 and was read as cp1252, giving {word!r}."
                    " If that is wrong, set `encoding`."
                )
            told = True
        line += text.count("\n")
        if len(rest) > longest:
            problem = f"the line is longer than the limit of {longest:,} characters"
            raise InputError(f"{label}, line {line}", problem, "Check that the file is a table.")
        if text:
            yield plain(text)


def whole_text(
    content: bytes, label: str, encoding: str | None, note: Callable[[str], None]
) -> str:
    """A file whose lines may be of any length."""
    return "".join(text_blocks(iter([content]), label, encoding, note, len(content)))


def _mended(text: str, where: str) -> str:
    """Read stray bytes as Windows-1252. Western words have few in a row; other scripts, many."""
    runs = {run for run in re.findall("[^\0-\x7f]+", text) if NOT_UTF8.search(run)}
    if not all(_WESTERN.fullmatch(NOT_UTF8.sub(as_western, run)) for run in runs):
        guess = charset_normalizer.from_bytes(text.encode("utf-8", "surrogateescape")).best()
        hint = f"; it may be {guess.encoding}" if guess else ", and may not be text at all"
        raise InputError(where, f"is not in the encoding UTF-8{hint}", _REMEDY)
    return NOT_UTF8.sub(as_western, text)
