"""A progress bar on a terminal, and a line at every tenth in a log."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

_console = Console(stderr=True, markup=False, highlight=False, emoji=False)


def tell(message: str, shown: bool) -> None:
    if shown:
        _console.print(message, soft_wrap=True)


@contextmanager
def progress_bar(label: str, done: int, total: int, shown: bool) -> Iterator[Callable[[], None]]:
    """Gives a function to call as each piece of work ends."""
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TimeRemainingColumn(),
        console=_console,
        refresh_per_second=2,
        speed_estimate_period=600,
        disable=not (shown and _console.is_terminal and done < total),
    )
    task = bar.add_task(label, total=total, completed=done)

    def advance() -> None:
        nonlocal done
        done += 1
        bar.advance(task)
        if not _console.is_terminal and 10 * done // total > 10 * (done - 1) // total:
            tell(f"{label}: {done}/{total}", shown)

    if bar.disable:
        yield advance
    else:
        with bar:
            yield advance
