"""Where a command may write, settled before its work starts."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

import typer

from tailstat.core.errors import InputError
from tailstat.io.atomic import as_path, require_writable


def claim_outputs(
    paths: Sequence[Path], inputs: Sequence[str | Path], overwrite: bool
) -> set[Path]:
    """Check that each path can be written, and return those whose file may be replaced."""
    places = [os.path.realpath(as_path(path)) for path in paths]
    replaced = set()
    for path, place in zip(paths, places, strict=True):
        if places.count(place) > 1:
            raise InputError(f"{path} is named for two outputs. Give each its own name.")
        for source in map(as_path, inputs):
            if source.is_file() and as_path(path).is_file() and source.samefile(place):
                raise InputError(f"{path} is an input, and is never replaced. Choose another name.")
            if source.is_dir() and Path(place).is_relative_to(source.resolve()):
                raise InputError(f"{path} is inside the input folder. Write it somewhere else.")
        if as_path(path).is_file() and (overwrite or _agreed(path)):
            replaced.add(path)
        require_writable(path, overwrite=path in replaced)
    return replaced


def _agreed(path: Path) -> bool:
    someone = sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()
    return someone and typer.confirm(f"{path} exists. Replace it?", err=True)
