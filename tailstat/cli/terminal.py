"""Notes, warnings and progress, on stderr."""

import logging
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from rich import progress
from rich.console import Console

from tailstat.cli.flags import as_flags
from tailstat.core.errors import TailWarning
from tailstat.core.progress import listening
from tailstat.core.text import printable

_QUIET_SECONDS = 3


def tell(message: str) -> None:
    """A line for the person, on stderr, so that stdout holds only the result."""
    print(printable(message), file=sys.stderr)


def tell_notes(table: pd.DataFrame) -> None:
    """Say what the reader of a table left out or assumed."""
    for note in table.attrs.get("notes", ()):
        tell(f"Note: {as_flags(note)}")


def tell_written(path: Path, replaced: bool, remark: str = "") -> None:
    """Say that a file was written, and whether it took the place of another."""
    tell(f"{'Replaced' if replaced else 'Wrote'} {path}{remark}")


@contextmanager
def working() -> Iterator[None]:
    """Show progress and warnings on stderr: bars in a terminal, an occasional line in a log."""
    console, logger = Console(stderr=True), logging.getLogger("tailstat")
    bars = progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
    )
    tasks: dict[str, progress.TaskID] = {}
    spoke = time.monotonic()

    def listen(label: str, done: int, total: int) -> None:
        nonlocal spoke
        if label not in tasks:
            tasks[label] = bars.add_task(printable(label), total=total if total > 1 else None)
        bars.update(tasks[label], completed=done)
        if done >= total:
            bars.remove_task(tasks.pop(label))
        elif not console.is_terminal and time.monotonic() - spoke > _QUIET_SECONDS:
            spoke = time.monotonic()
            tell(f"{label}: {done:,} of {total:,}" if total > 1 else f"{label}...")

    level = logger.level
    logger.setLevel(logging.ERROR)  # the readers' notes are printed with the result
    try:
        with warnings.catch_warnings(), listening(listen):
            warnings.simplefilter("default", TailWarning)
            warnings.showwarning = lambda text, *_, **__: tell(f"Warning: {as_flags(text)}")
            if console.is_terminal:
                bars.start()
            yield
    finally:
        if console.is_terminal:
            bars.stop()
        logger.setLevel(level)
