"""The example studies, ingested in a scratch folder."""

import os
import statistics
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import gadgetboot

SHARED = Path(os.environ.get("GADGETBOOT_SHARED", Path(__file__).parents[2] / "shared"))


@contextmanager
def example(name: str) -> Iterator[Path]:
    """The study file. Warnings about the study are not shown meanwhile."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", gadgetboot.GadgetbootWarning)
        study = gadgetboot.init(folder, example=name)
        gadgetboot.ingest(study, data=SHARED / "data" / name if name == "north_sea_cod" else None)
        yield study


def spread(values: Sequence[float], digits: int = 0) -> str:
    low, middle, high = min(values), statistics.median(values), max(values)
    return f"{middle:,.{digits}f} ({low:,.{digits}f} to {high:,.{digits}f})"
