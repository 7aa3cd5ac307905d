"""Users' names, where a name must also be a path."""

import re
from collections.abc import Iterable

_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # on Windows


def file_names(names: Iterable[str]) -> dict[str, str]:
    """For each name a file name that is safe on any system, and unlike the others in any case."""
    chosen: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^\w.+-]+", "_", name).strip("._")[:80] or "unnamed"
        stem = f"_{stem}" if _RESERVED.match(stem) else stem
        safe, number = stem, 1
        while safe.lower() in map(str.lower, chosen.values()):
            number += 1
            safe = f"{stem}_{number}"
        chosen[name] = safe
    return chosen
