"""What a run's record needs, beside its settings, for its study to be opened again."""

import hashlib
from pathlib import Path
from typing import Any

from gadgetboot.study.study import Study


def origin_of(study: Study) -> dict[str, Any]:
    """It leaves out the sources, whose addresses may hold passwords."""
    beside = {"warehouse", "subdivisions", "intervals"}
    return {
        "data": str(study.data_folder.resolve()),
        "study_hash": file_hash(study.path),
        "settings": study.model_dump(mode="json", include=beside, exclude_defaults=True),
    }


def file_hash(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else ""
