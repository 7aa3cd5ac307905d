"""Small text files that people edit: study files, recipes and Gadget2 files."""

import codecs
import re
import unicodedata
from pathlib import Path

from gadgetboot.core.errors import InputError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
NOT_UTF8 = re.compile("[\udc80-\udcff]+")


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes show, if they show one."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for encoding, zeros, letters in (
        ("utf-16-le", start[1:8:2], start[0:8:2]),
        ("utf-16-be", start[0:8:2], start[1:8:2]),
    ):
        if zeros == b"\0\0\0\0" and 0 not in letters:
            return encoding
    return None


def read_text(path: Path) -> str:
    """The text with Unix line ends, plain spaces and composed accents, as the warehouse has them.

    Bytes that are not UTF-8 are read as Windows-1252, with a warning unless they are in a comment.
    """
    try:
        raw = path.read_bytes()
        encoding = marked_encoding(raw)
        text = raw.decode(encoding) if encoding else raw.decode("utf-8", "surrogateescape")
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})", "Check the path.") from None
    except UnicodeError:
        raise InputError(path, f"is not whole text in {encoding}", "Save it as UTF-8.") from None
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    comment, told = "#" if path.suffix.lower() == ".toml" else ";", False
    for index, line in enumerate(lines if NOT_UTF8.search(text) else ()):
        lines[index] = NOT_UTF8.sub(as_western, line)
        if not told and NOT_UTF8.search(line.partition(comment)[0]):
            warn(
                f"{path}, line {index + 1} is not UTF-8, and was read as cp1252. "
                "If a name comes out wrong, save it as UTF-8."
            )
            told = True
    return unicodedata.normalize("NFC", "\n".join(lines)).replace("\xa0", " ").rstrip("\x1a")


def as_western(stray: re.Match[str]) -> str:
    """Bytes that UTF-8 left unread, as Windows-1252."""
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")
