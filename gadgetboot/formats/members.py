"""The files behind a path: itself, unpacked, or the members of an archive."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa

from gadgetboot.core.errors import InputError
from gadgetboot.formats import limits

BLOCK_BYTES = 4_000_000
_SMALL_BYTES = 2_000_000

_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ\0": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
}
_PACKED_SUFFIXES = {".gz", ".bz2", ".xz", ".zst"}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


@dataclass(frozen=True)
class Member:
    """One file. `label` is how messages and the warehouse name it."""

    path: Path
    label: str
    inner: str | None = None  # its name in an archive

    @property
    def stem(self) -> str:
        name = PurePosixPath(self.inner or self.path.name)
        if name.suffix.lower() in _PACKED_SUFFIXES:
            name = name.with_suffix("")
        return name.stem

    def blocks(self, size: int | None = None) -> Iterator[bytes]:
        """The unpacked content, a block at a time."""
        with _refusing_damage(self.label), ExitStack() as stack:
            room = limits.unpacked_bytes(self.path.stat().st_size)
            stream = self._open(stack)
            while block := stream.read(size or BLOCK_BYTES):
                room -= len(block)
                if room < 0:
                    raise _too_large(self.label, self.path)
                yield block

    def start(self) -> bytes:
        return next(self.blocks(1024), b"")

    def whole(self) -> io.BytesIO:
        content = io.BytesIO()
        for block in self.blocks():
            if content.write(block) and content.tell() > limits.WHOLE_FILE_BYTES:
                problem = f"is larger than the limit of {limits.WHOLE_FILE_BYTES:,} bytes"
                raise InputError(self.label, problem, "Save it as CSV, or unpack it.")
        content.seek(0)
        return content

    def _open(self, stack: ExitStack) -> Any:
        stream: Any = stack.enter_context(self.path.open("rb"))
        if self.inner is not None and _is_zip(self.path):
            stream = stack.enter_context(zipfile.ZipFile(stream)).open(self.inner)
        elif self.inner is not None:
            tape = stack.enter_context(tarfile.open(fileobj=stream))  # noqa: SIM115
            stream = tape.extractfile(self.inner)
        start = stream.peek(10)
        for magic, unpack in _UNPACKERS.items():
            if start.startswith(magic):
                return stack.enter_context(unpack(stream))
        return stream


def members_of(path: Path, label: str) -> list[Member]:
    """The file itself, or what it holds if it is a zip or tar archive. Nothing is written out."""
    itself = Member(path, label)
    with _refusing_damage(label):
        if _is_zip(path):
            with zipfile.ZipFile(path) as archive:
                if _WORKBOOK_PARTS.intersection(archive.namelist()):
                    return [itself]
                if any(entry.flag_bits & 1 for entry in archive.infolist()):
                    raise InputError(label, "is protected by a password", "Unpack it first.")
                entries = [(e.filename, e.file_size) for e in archive.infolist() if not e.is_dir()]
            names = _within_limits(iter(entries), label, path)
        elif itself.start()[257:262] == b"ustar":
            with tarfile.open(path) as tape:
                names = _within_limits(((e.name, e.size) for e in tape if e.isfile()), label, path)
        else:
            if path.stat().st_size < _SMALL_BYTES:  # unpacking is far quicker than reading rows
                deque(itself.blocks(), maxlen=0)
            return [itself]
    visible = [name for name in names if not is_clutter(PurePosixPath(name).name)]
    return [Member(path, f"{label}/{name}", name) for name in sorted(set(visible))]


def is_clutter(name: str) -> bool:
    """Files that macOS, Windows and spreadsheets leave beside the real ones."""
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini")


def check_workbook(content: io.BytesIO, label: str) -> None:
    """Refuse a workbook that unpacks beyond the limits."""
    if bytes(content.getbuffer()[:2]) != b"PK":
        return
    with _refusing_damage(label), zipfile.ZipFile(content) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
    limit = min(limits.WHOLE_FILE_BYTES, limits.unpacked_bytes(content.getbuffer().nbytes))
    if size > limit:
        problem = f"unpacks to more than the limit of {limit:,} bytes"
        raise InputError(label, problem, "Save its sheets as CSV.")
    content.seek(0)


def _is_zip(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(4) in (b"PK\3\4", b"PK\5\6")


def _within_limits(entries: Iterator[tuple[str, int]], label: str, path: Path) -> list[str]:
    names: list[str] = []
    room = limits.unpacked_bytes(path.stat().st_size)
    for name, size in entries:
        room -= size
        names.append(name)
        if room < 0:
            raise _too_large(label, path)
        if len(names) > limits.ARCHIVE_MEMBERS:
            problem = f"holds more than the limit of {limits.ARCHIVE_MEMBERS:,} files"
            raise InputError(label, problem, "Unpack it, and name the files that you need.")
    return names


def _too_large(label: str, path: Path) -> InputError:
    limit = limits.unpacked_bytes(path.stat().st_size)
    problem = f"unpacks to more than the limit of {limit:,} bytes for a file of its size"
    return InputError(label, problem, "If it is sound, unpack it yourself and name the result.")


@contextmanager
def _refusing_damage(label: str) -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, NotImplementedError) as error:
        cause = getattr(error, "strerror", None) or error
        remedy = "Check that it is whole and that you may read it, or fetch it again."
        raise InputError(label, f"cannot be read: {cause}", remedy) from None
