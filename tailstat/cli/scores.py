"""The rows that `tailstat predict` scores, written or printed."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from tailstat.cli import terminal
from tailstat.cli.delivery import claim_paths
from tailstat.cli.flags import as_flags
from tailstat.core.text import counted
from tailstat.io import output, parts
from tailstat.io.atomic import write_files
from tailstat.report import prediction
from tailstat.report.blocks import Table
from tailstat.report.document import format_of
from tailstat.report.prediction import Scorer, is_streamed, scored_parts, write_scores
from tailstat.report.terminal import print_table

_FORMATS: dict[str, Callable[[pd.DataFrame], str | bytes]] = {
    ".csv": output.csv_file,
    ".parquet": parts.to_parquet,
    ".json": output.to_json,
    ".xlsx": output.to_workbook,
}


def deliver_scores(
    model: Path,
    data: str | None,
    asked: dict[str, Any],
    *,
    paths: Sequence[Path] = (),
    as_json: bool = False,
    overwrite: bool = False,
) -> None:
    """Write the rows to each path, or else print them: as CSV, unless to a terminal.

    Parquet goes to CSV or Parquet part by part. The other forms need every row at once.
    """
    endings = {path: format_of(path, list(_FORMATS)) for path in paths}
    replaced, reading = (
        claim_paths(paths, [model, data], overwrite),
        asked.pop("read_options", None),
    )
    shown = not paths and sys.stdout.isatty()
    whole = as_json or shown or not set(endings.values()) <= set(parts.WRITERS)
    notes: list[str] = []
    rows, count = None, 0
    with terminal.working():
        if whole or not is_streamed(data, reading):
            rows = prediction.predict_table(model, data, read_options=reading, **asked)
            write_files({path: _FORMATS[end](rows) for path, end in endings.items()}, replaced)
            count, notes = len(rows), rows.attrs["notes"]
        elif paths:
            count, notes = write_scores(Scorer.of(model, **asked), data, reading, paths, replaced)
        else:
            for at, part in enumerate(
                scored_parts(Scorer.of(model, **asked), data, reading, notes)
            ):
                sys.stdout.write(output.to_csv(parts.as_pandas(part), header=not at))
    for note in notes:
        terminal.tell(f"Note: {as_flags(note)}")
    if as_json:
        sys.stdout.write(output.to_json(rows))
    elif shown and rows is not None:
        read, answers = rows.attrs["read"], rows.attrs["answers"]
        headings = {name: name.replace("_", " ") for name in answers}
        frame = rows[[*read, *answers]]
        print_table(Table("rows", frame, "", headings, absent="refused", optional=read))
    elif not paths and rows is not None:
        sys.stdout.write(output.to_csv(rows))
    for path in paths:
        terminal.tell_written(path, path in replaced, f" ({counted(count, 'row')})")
