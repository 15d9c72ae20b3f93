"""What `predict` does."""

import re
import sys
from pathlib import Path
from typing import Any

import pandas as pd

from tailstat.cli import terminal
from tailstat.cli.files import claim_outputs
from tailstat.core.errors import InputError
from tailstat.core.names import find_column, listed
from tailstat.core.text import counted
from tailstat.io import output
from tailstat.io.store.archive import load
from tailstat.report.blocks import Table
from tailstat.report.document import format_of
from tailstat.report.prediction import Request, columns_needed, score
from tailstat.report.source import read_source

_WRITERS: dict[str, Any] = {
    ".csv": output.write_csv,
    ".json": output.write_json,
    ".xlsx": output.write_workbook,
}
_ROWS_SHOWN = 20
_CODE = re.compile(r"0|-?[1-9]\d*|True|False")


def run_prediction(
    saved: Path,
    data: str | None,
    reading: dict[str, Any],
    request: Request,
    paths: list[Path],
    *,
    as_json: bool,
    overwrite: bool,
) -> None:
    """Score the rows of `data`, and write or print them with their own columns first."""
    formats = [format_of(path, list(_WRITERS)) for path in paths]
    replaced = claim_outputs(paths, [saved] if data is None else [saved, data], overwrite)
    with terminal.working():
        model = load(saved)
        needed = columns_needed(model)
        if data is not None:
            # A label such as "007" must not be read as the number 7.
            text = [
                name
                for name, labels in needed.items()
                if not all(map(_CODE.fullmatch, labels or ()))
            ]
            table = read_source(data, options={**reading, "text": text})
        elif needed:
            raise InputError(f"this model needs a table with the columns {listed(needed)}.")
        else:
            table = pd.DataFrame(index=[0])
        for note in table.attrs.get("notes", ()):
            terminal.tell_note(note)
        rows = pd.DataFrame({n: table[find_column(n, table.columns)] for n in needed}, table.index)
        answers = score(model, rows, request)
        if taken := [name for name in answers if name in table]:
            raise InputError(
                f"{data} already has the columns {listed(taken)}. Rename or remove them."
            )
        scored = pd.concat([table, answers], axis=1)
        for path, ending in zip(paths, formats, strict=True):
            _WRITERS[ending](scored, path, overwrite=path in replaced)
    if as_json:
        sys.stdout.write(output.to_json(scored))
    elif not paths and not sys.stdout.isatty():
        sys.stdout.write(output.to_csv(scored))
    elif not paths:
        shown = pd.concat([rows, answers], axis=1).head(_ROWS_SHOWN)
        caption = f"{len(shown)} of {counted(len(scored), 'row')}. --out FILE writes them all."
        headings = {name: name.replace("_", " ") for name in answers}
        terminal.print_table(
            Table("rows", shown, caption, headings, absent="refused", optional=list(needed))
        )
    for path in paths:
        terminal.tell_written(path, path in replaced, f" ({counted(len(scored), 'row')})")
