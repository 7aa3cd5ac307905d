"""Gadget2's `aggregationlevel 1`, which compares a year's data with the year's catch."""

from collections.abc import Iterable

from gadgetboot.core.grids import Calendar


def yearly_periods(calendar: Calendar, steps_with_rows: Iterable[int]) -> list[tuple[int, ...]]:
    """The steps that Gadget2 sums over, for each score that it takes of a distribution.

    Only steps with a row add their data and their catch to the running sums. A row in a year's
    first step restarts the sums, and a row in its last step has them scored.
    """
    periods = []
    running: list[int] = []
    for step in sorted(steps_with_rows):
        season = calendar.year_and_season(step)[1]
        running = [step] if season == 1 else [*running, step]
        if season == calendar.seasons:
            periods.append(tuple(running))
    return periods


def describe_steps(calendar: Calendar, steps: Iterable[int]) -> str:
    """Such as "step 1 of 1984–1990, 1993; step 3 of 1984"."""
    runs: dict[int, list[list[int]]] = {}
    for year, season in map(calendar.year_and_season, sorted(set(steps))):
        own = runs.setdefault(season, [])
        if own and own[-1][1] == year - 1:
            own[-1][1] = year
        else:
            own.append([year, year])
    return "; ".join(
        f"step {season} of " + ", ".join(f"{a}" if a == b else f"{a}–{b}" for a, b in years)
        for season, years in sorted(runs.items())
    )
