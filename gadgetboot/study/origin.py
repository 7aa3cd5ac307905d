"""What a run's record needs, beside its settings, for its study to be opened again."""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from gadgetboot.core.errors import InputError
from gadgetboot.study.load import load_study
from gadgetboot.study.study import Study


def origin_of(study: Study) -> dict[str, Any]:
    """It leaves out the sources, whose addresses may hold passwords."""
    tables = _beside(study)
    with suppress(InputError):  # the file may be whole only with its --set
        in_file = _beside(load_study(study.path))
        tables = {key: table for key, table in tables.items() if table != in_file[key]}
    return {
        "data": str(study.data_folder.resolve()),
        "study_hash": file_hash(study.path),
        "settings": tables,  # those that --set changed
    }


def _beside(study: Study) -> dict[str, Any]:
    keys = ("warehouse", "subdivisions", "intervals")
    dumped = study.model_dump(mode="json", include=set(keys), exclude_defaults=True)
    return {key: dumped.get(key, None if getattr(study, key) is None else {}) for key in keys}


def file_hash(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else ""
