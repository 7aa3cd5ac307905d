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
    if not math.isfinite(lower):
        return "none"
    return f"{rounded(lower)} to {'∞' if upper == math.inf else rounded(upper)}"


def percent(share: float) -> str:
    """Never 0% or 100% by rounding alone."""
    if not math.isfinite(share):
        return ""
    return "<1%" if 0 < share < 0.005 else ">99%" if 0.995 <= share < 1 else f"{share:.0%}"
