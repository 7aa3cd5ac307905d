"""The run folder: run.json, one file for each replicate, and the tables made from them."""

import dataclasses
import hashlib
import json
import os
import platform
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout
from pydantic_core import from_json, to_json

from gadgetboot.core.errors import InputError, warn, writing
from gadgetboot.core.version import VERSION
from gadgetboot.fitting.fitter import Fit
from gadgetboot.runs.job import Replicate

FORMAT_VERSION = 1
RECORD = "run.json"
ADVICE = "project"  # the folder in a run that holds its projection
Record = dict[str, Any]
_REQUIRED = {"kind": str, "model": str, "input_hash": str, "versions": dict, "settings": dict}
_ANOTHER_FOLDER = "Give another folder with --out, or delete this one to start again."


def new_record(kind: str, model: Path, settings: Record, input_hash: str, **more: Any) -> Record:
    """`settings` holds all that the results depend on, beside the data behind `input_hash`."""
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "duckdb")}
    return {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "model": str(model),
        "input_hash": input_hash,
        "versions": {"gadgetboot": VERSION, "python": platform.python_version(), **libraries},
        **more,
        "settings": settings,
    }


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def record(self) -> Record:
        path = self.path / RECORD
        if not path.is_file():
            raise InputError(self.path, "this is not a run folder", "Give the --out of a run.")
        try:
            record: Record = json.loads(path.read_text(encoding="utf-8"))
            written = int(record["format_version"])
        except (ValueError, KeyError, TypeError):
            raise InputError(path, "the file is damaged", _ANOTHER_FOLDER) from None
        if written > FORMAT_VERSION:
            problem = f"a newer release wrote this run, in format {written}"
            raise InputError(self.path, problem, "Upgrade gadgetboot.")
        if not all(isinstance(record.get(key), kind) for key, kind in _REQUIRED.items()):
            raise InputError(path, "the file is damaged", _ANOTHER_FOLDER)
        return record

    def fingerprint(self) -> str:
        """Changes with the run's results, as when it gets more replicates."""
        summary = self.path / "summary.csv"
        return hashlib.sha256(summary.read_bytes()).hexdigest() if summary.is_file() else ""

    def write_record(self, record: Record) -> None:
        _write_whole(self.path / RECORD, json.dumps(record, indent=2, ensure_ascii=False) + "\n")

    @contextmanager
    def begin(self, record: Record, resume: bool) -> Iterator[None]:
        """Hold the folder for a run: a new one, the same one again, or, unless it `resume`s, one
        of the same kind in place of the last."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self.check(record, resume)
            lock = FileLock(self.path / ".lock", blocking=False)
            lock.acquire()
        except Timeout:
            problem = "another process is writing this run"
            raise InputError(self.path, problem, "Wait for it, or give another --out.") from None
        except OSError as error:
            problem = f"cannot be written ({error.strerror})"
            raise InputError(self.path, problem, "Give another folder with --out.") from None
        try:
            self.check(record, resume)  # again, now that no other process can change it
            if (self.path / RECORD).exists():
                earlier = self.record()
                if not resume:
                    self._remove(earlier.get("outputs", []))
                elif earlier["versions"] != record["versions"]:
                    warn(
                        f"{self.path} was begun with other versions of gadgetboot or its libraries."
                    )
            places = {"run": self.path, "model": Path(record["model"])}
            origin = {name: str(path.resolve()) for name, path in places.items()}
            self.write_record(record | {"origin": origin | record.get("origin", {})})
            yield
        finally:
            lock.release()

    def check(self, record: Record, resume: bool) -> None:
        """Refuse a folder that holds something else."""
        if not (self.path / RECORD).exists():
            if any(not entry.name.startswith(".") for entry in self.path.glob("*")):
                raise InputError(self.path, "it holds other files", "Give an empty or new --out.")
            return
        earlier = self.record()
        if earlier["kind"] != record["kind"]:
            raise InputError(self.path, f"it holds a run of {earlier['kind']}", _ANOTHER_FOLDER)
        if resume and (changed := differences(earlier["settings"], record["settings"])):
            problem = f"it holds a run with other settings: {'; '.join(changed[:5])}"
            raise InputError(self.path, problem, _ANOTHER_FOLDER)
        if resume and earlier["input_hash"] != record["input_hash"]:
            raise InputError(self.path, "it holds a run on other data", _ANOTHER_FOLDER)

    def _remove(self, outputs: list[str]) -> None:
        for entry in self.path.iterdir():
            if entry.name in (*outputs, "replicates", "report.html"):
                with writing(entry):
                    if entry.is_dir() and not entry.is_symlink():
                        shutil.rmtree(entry)
                    else:
                        entry.unlink()

    def save(self, replicate: Replicate) -> None:
        text = to_json(vars(replicate), inf_nan_mode="constants", fallback=_plain).decode()
        _write_whole(self._file(replicate.replicate), text)

    def load(self, number: int) -> Replicate | None:
        """None if it has not been run, or if a power cut left its file incomplete."""
        try:
            stored = from_json(self._file(number).read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        fits = {
            name: Fit(**{key: _array_if_list(value) for key, value in fit.items()})
            for name, fit in stored.pop("fits").items()
        }
        return Replicate(**stored, fits=fits)

    def _file(self, number: int) -> Path:
        return self.path / "replicates" / f"{number:06d}.json"


def _array_if_list(value: Any) -> Any:
    return np.array(value) if isinstance(value, list) else value


def _plain(value: Any) -> Any:
    return vars(value) if dataclasses.is_dataclass(value) else value.tolist()


def _write_whole(path: Path, text: str) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(exist_ok=True)
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    except OSError as error:
        remedy = "Make room, and run the same command to resume."
        raise InputError(path, f"cannot be written ({error.strerror})", remedy) from None


def differences(earlier: Any, now: Any, key: str = "") -> list[str]:
    """Settings are recorded without their defaults, so a key that a later release adds is no change."""
    if isinstance(earlier or now, dict) and isinstance(now or earlier, dict):
        earlier, now = earlier or {}, now or {}
        keys = earlier | now
        return [
            change
            for inner in keys
            for change in differences(
                earlier.get(inner), now.get(inner), f"{key}.{inner}".lstrip(".")
            )
        ]
    if (
        isinstance(earlier, list)
        and isinstance(now, list)
        and all(isinstance(e, dict) for e in earlier + now)
    ):
        return differences(_by_name(earlier), _by_name(now), key)
    was, is_now = ("not set" if value is None else json.dumps(value) for value in (earlier, now))
    return [] if earlier == now else [f"{key} was {was} and is now {is_now}"]


def _by_name(entries: list[Record]) -> Record:
    return {str(entry.get("name", position)): entry for position, entry in enumerate(entries)}
