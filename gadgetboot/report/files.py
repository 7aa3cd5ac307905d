"""Each figure and its data as files, in the page and in the folder figures/."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gadgetboot.core.errors import writing
from gadgetboot.core.names import file_names
from gadgetboot.formats.output import read_csv, write_csv
from gadgetboot.report.figures import image
from gadgetboot.report.plate import Plate

FORMATS = ("svg", "png")
_CAPTIONS, _COLUMNS = "captions", ["figure", "file", "title", "caption"]


@dataclass(frozen=True)
class Rendered:
    plate: Plate
    number: int
    name: str  # safe as a file name, and unlike the others
    svg: bytes
    csv: bytes

    @property
    def width(self) -> int:
        return round(100 * self.plate.figure.get_figwidth())

    @property
    def height(self) -> int:
        return round(100 * self.plate.figure.get_figheight())


def render(plates: Sequence[Plate]) -> list[Rendered]:
    # Spaces tell equal names apart, and `file_names` then drops them and numbers the repeats.
    wanted = [_CAPTIONS, *(plate.name + " " * number for number, plate in enumerate(plates, 1))]
    _, *names = file_names(wanted).values()
    return [
        Rendered(plate, number, name, image(plate.figure), _as_csv(plate.data))
        for number, (name, plate) in enumerate(zip(names, plates, strict=True), 1)
    ]


def save(rendered: Sequence[Rendered], folder: Path, format: str) -> None:
    listed = [(own.number, own.name, own.plate.title, own.plate.caption) for own in rendered]
    write_csv(pd.DataFrame(listed, columns=_COLUMNS), folder / f"{_CAPTIONS}.csv")
    with writing(folder):
        for own in rendered:
            picture = own.svg if format == "svg" else image(own.plate.figure, format)
            (folder / f"{own.name}.{format}").write_bytes(picture)
            (folder / f"{own.name}.csv").write_bytes(own.csv)


def remove_saved(folder: Path) -> None:
    """Remove an earlier report's figures, which may show older results, and no other file."""
    listing = folder / f"{_CAPTIONS}.csv"
    with writing(folder):
        if not listing.is_file() or not listing.read_bytes().startswith(
            ",".join(_COLUMNS).encode()
        ):
            return
        stems = {*read_csv(listing)["file"], _CAPTIONS}
        for path in folder.iterdir():
            if path.stem in stems and path.suffix[1:] in (*FORMATS, "csv"):
                path.unlink()
        if not any(folder.iterdir()) and not folder.is_symlink():
            folder.rmdir()


def _as_csv(data: pd.DataFrame) -> bytes:
    with writing(tempfile.gettempdir(), "Make room there."), tempfile.TemporaryDirectory() as own:
        write_csv(data, path := Path(own) / "data.csv")
        return path.read_bytes()
