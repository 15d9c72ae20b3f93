"""The command line. Only typer is imported until a command runs, so that help is quick."""

import io
import os
import sys
from collections.abc import Sequence

from tailstat.cli import commands, joint, portfolio, price, severity, years  # noqa: F401  (they add commands)
from tailstat.cli.flags import app, as_flags
from tailstat.core.errors import ConvergenceError, InputError, MissingLibraryError
from tailstat.core.text import printable


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit: 0 for a result, even a refusal, 1 for an error, 2 for bad usage."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file or a pipe gets UTF-8 under any code page; a console may lack a name's letters.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    try:
        app(arguments, prog_name="tailstat")
    except Exception as error:
        if os.environ.get("TAILSTAT_DEBUG"):
            raise
        print(f"Error: {printable(_explain(error))}", file=sys.stderr)
        sys.exit(1)


def _explain(error: Exception) -> str:
    if isinstance(error, InputError | ConvergenceError):
        return as_flags(error)
    if isinstance(error, MemoryError):
        return "out of memory. A folder of Parquet files is fitted without loading it whole."
    if isinstance(error, OSError | MissingLibraryError):
        return str(error)
    return (
        f"{type(error).__name__}: {error}. This is a fault in tailstat. Set TAILSTAT_DEBUG=1 to "
        "see where it happened."
    )
