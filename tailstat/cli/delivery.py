"""A command's result, written and printed. Where it may go is settled before the work starts."""

import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import typer

from tailstat.cli import terminal
from tailstat.cli.flags import as_flags
from tailstat.core.errors import InputError
from tailstat.io import output
from tailstat.io.atomic import as_path, require_writable, write_files
from tailstat.report.document import Document, format_of
from tailstat.report.terminal import print_document

Inputs = Sequence[str | Path | None]


def deliver(
    build: Callable[[], Document],
    inputs: Inputs,
    *,
    whole: bool = False,
    paths: Sequence[Path] = (),
    as_json: bool = False,
    overwrite: bool = False,
    table: str | None = None,
    save: Path | None = None,
    job: Path | None = None,
) -> None:
    """Build a document, write it to each path, and print its gist, or with `whole` its tables."""
    formats = {path: format_of(path) for path in paths}
    replaced = claim_paths([*paths, *filter(None, (save, job))], inputs, overwrite)
    with terminal.working():
        document = build().reworded(as_flags)
        table = table or document.main_table
        contents = {path: document.render(ending, table) for path, ending in formats.items()}
        if save:
            from tailstat.io.store.archive import dumps

            contents[save] = dumps(document.model_to_save())
        if job:
            contents[job] = document.job_file(job)
        write_files(contents, replaced)
    if as_json:
        sys.stdout.write(output.to_json(document.to_dict()))
    else:
        print_document(document, whole)
    others = ", ".join(name for name in document.tables() if name != table)
    remarks = {".csv": f" ({table}; --table picks another of {others})", "": " (the model)"}
    for path in contents:
        remark = " (the job)" if path == job else remarks.get(formats.get(path, ""), "")
        terminal.tell_written(path, path in replaced, remark)


def is_page(path: Path, title: str) -> bool:
    """Whether `path` is a page of ours with this title."""
    if not as_path(path).is_file():
        return False
    with as_path(path).open("rb") as stream:
        return f"<title>{title}</title>".encode() in stream.read(1000)


def claim_paths(paths: Sequence[Path], inputs: Inputs, overwrite: bool) -> set[Path]:
    """Check that each path can be written, and return those whose file may be replaced."""
    places = [os.path.realpath(as_path(path)) for path in paths]
    replaced = set()
    for path, place in zip(paths, places, strict=True):
        if places.count(place) > 1:
            raise InputError(f"{path} is named for two outputs. Give each its own name.")
        for source in map(as_path, filter(None, inputs)):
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
