"""Small text files that people edit: study files, recipes and Gadget2 files."""

import codecs
from pathlib import Path

from gadgetboot.core.errors import InputError


def read_text(path: Path) -> str:
    """The file's text with Unix line ends, in UTF-8 or UTF-16 or else Windows-1252."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})", "Check the path.") from None
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16", errors="replace")
    else:
        try:
            text = raw.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = raw.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
