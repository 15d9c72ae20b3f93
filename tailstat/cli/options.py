"""The flags that commands share."""

from pathlib import Path

from tailstat.cli import values
from tailstat.cli.flags import Flag
from tailstat.core.text import amount_or_name

DATA = Flag(
    "DATA",
    "DATA",
    "A CSV, Excel, Parquet or R file, a folder of Parquet files, or one of the data sets "
    "fremtpl2, usautobi, danish and portfolio (simulated).",
)
LOSS = Flag("--loss", "COLUMN", "The column of losses. Needed if several columns hold numbers.")
LIMIT = Flag(
    "--limit",
    "COLUMN|AMOUNT",
    "The policy limit. A loss that reached it is censored.",
    amount_or_name,
)
MISSING = Flag("--missing", "raise|drop", "Stop at a missing loss (default), or leave its row out.")
CONFIDENCE = Flag(
    "--confidence", "LEVEL", "Coverage of the intervals. Default: 0.9.", values.probability
)
GATES = Flag(
    "--gates",
    "refuse|warn",
    "If a check fails, withhold extrapolated figures (default) or show them with a warning.",
)
SEED = Flag("--seed", "N", "Seed of the resampling. Default: 0.", kind=int, to="random_state")
TITLE = Flag("--title", "TEXT", "The title of the page.")


def layers(text: str) -> Flag:
    """`--layer`, which may be repeated, with its help."""
    return Flag(
        "--layer", "LAYER", text, lambda typed: list(map(values.layer, typed)), list[str], "layers"
    )


def levels(text: str) -> Flag:
    """`--levels`, with its help."""
    return Flag("--levels", "LIST", text, values.probabilities, list[str])


def writing(formats: str = ".html, .json, .xlsx or .csv") -> list[Flag]:
    """The flags of every command that writes files. They fill its argument `output`."""
    replace = "Replace files that exist. An input is never replaced."
    out = f"Write a {formats} file. May be repeated."
    return [
        Flag("--out", "FILE", out, kind=list[Path], to="output.paths"),
        Flag("--json", " ", "Print the result as JSON.", kind=bool, to="output.as_json"),
        Flag("--overwrite", " ", replace, kind=bool, to="output.overwrite"),
    ]


OUTPUT = {
    "Output": [
        *writing(),
        Flag("--table", "NAME", "The table that a .csv file holds.", to="output.table"),
        Flag("--save", "FILE", "Save the most detailed model.", kind=Path, to="output.save"),
        TITLE,
    ]
}

READING = {
    "Reading a file (detected unless given)": [
        Flag(f"--{name.replace('_', '-')}", metavar, text, kind=kind, to=f"read_options.{name}")
        for name, metavar, kind, text in (
            ("sheet", "NAME|N", str, "The sheet of a workbook, or the object of an .rda file."),
            ("encoding", "NAME", str, "Such as utf-8 or cp1252."),
            ("separator", "MARK", str, 'Such as ";" or tab.'),
            ("decimal", "MARK", str, 'The decimal mark: "." or ",".'),
            ("date_order", "dmy|mdy|ymd", str, "How dates are written."),
            ("header_row", "N", int, "The row of the column names, from 1; 0 if there is none."),
            ("totals", "auto|keep|drop", str, "What to do with a row that looks like a total."),
        )
    ]
}
