"""A fit's estimates as a Gadget2 parameter file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from gadgetboot.core.problem import Parameter
from gadgetboot.formats.output import writing_whole


def write_parameters(
    path: Path, parameters: Sequence[Parameter], values: Mapping[str, float]
) -> None:
    rows = [
        f"{p.name}\t{float(values[p.name])!r}\t{p.lower!r}\t{p.upper!r}\t{p.estimated:d}\n"
        for p in parameters
    ]
    with writing_whole(path) as partial:
        partial.write_text(
            "".join(["switch\tvalue\tlower\tupper\toptimise\n", *rows]), encoding="utf-8"
        )
