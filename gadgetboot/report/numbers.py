"""Numbers as the report and the terminal write them."""

import math


def rounded(value: float) -> str:
    """To three significant digits, written out unless that would take too many zeros."""
    if not math.isfinite(value):
        return ""
    decimals = 2 - math.floor(math.log10(abs(value))) if value else 0
    return (
        f"{round(value, decimals):,.{max(decimals, 0)}f}" if -12 < decimals < 9 else f"{value:.3g}"
    )


def interval(lower: float, upper: float) -> str:
    return f"{rounded(lower)} to {rounded(upper)}" if math.isfinite(lower) else "none"
