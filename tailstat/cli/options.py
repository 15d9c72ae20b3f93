"""The flags that commands share."""

from pathlib import Path
from typing import Any

from tailstat.cli import values
from tailstat.cli.flags import Flag
from tailstat.core.text import amount_or_name

DATA = Flag(
    "DATA",
    "DATA",
    "A CSV, Excel, Parquet or R file, a folder of Parquet files, or one of the data sets "
    "fremtpl2, usautobi, danish and portfolio (simulated).",
)
LOSS = Flag("--loss", "COLUMN", 'The column of losses, or such as "Paid + Reserve - Recoveries".')
LIMIT = Flag(
    "--limit",
    "COLUMN|AMOUNT",
    "The policy limit. A loss that reached it is censored.",
    amount_or_name,
)
DEDUCTIBLE = Flag(
    "--deductible",
    "COLUMN|AMOUNT",
    "The deductible, below which losses went unreported.",
    amount_or_name,
)
NET = Flag("--net", " ", "Losses and limits are payments after the deductible.", kind=bool)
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
JSON = Flag("--json", " ", "Print the result as JSON.", kind=bool, to="output.as_json")
TITLE = Flag("--title", "TEXT", "The title of the page.")


def layers(text: str) -> Flag:
    """`--layer`, which may be repeated, with its help."""
    return Flag("--layer", "LAYER", text, kind=list[str], to="layers")


def levels(text: str) -> Flag:
    """`--levels`, with its help."""
    return Flag("--levels", "LIST", text, values.probabilities, list[str])


def writing(formats: str = ".html, .json, .xlsx or .csv") -> list[Flag]:
    """The flags of every command that writes files. They fill its argument `output`."""
    replace = "Replace files that exist. An input is never replaced."
    out = f"Write a {formats} file. May be repeated."
    return [
        Flag("--out", "FILE", out, kind=list[Path], to="output.paths"),
        JSON,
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


def _reading(name: str, metavar: str, text: str, **options: Any) -> Flag:
    return Flag(f"--{name.replace('_', '-')}", metavar, text, to=f"read_options.{name}", **options)


_FINDINGS: dict[str, Any] = {"parse": values.listed, "kind": list[str]}

FILE = {
    "Reading a file (detected unless given)": [
        _reading("sheet", "NAME|N|all", "The sheet of a workbook, or the object of an .rda file."),
        _reading("encoding", "NAME", "Such as utf-8 or cp1252."),
        _reading("separator", "MARK", 'Such as ";" or tab.'),
        _reading("decimal", "MARK", 'The decimal mark: "." or ",".'),
        _reading("date_order", "dmy|mdy|ymd", "How dates are written."),
        _reading("header_row", "N", "The row of the column names, from 1; 0 for none.", kind=int),
        _reading("totals", "auto|keep|drop", "What to do with a row that looks like a total."),
    ]
}
READING = {
    "From rows to claims": [
        _reading("claim_id", "COLUMN", "The claim number. Repeatable.", kind=list[str]),
        _reading("combine", "sum|latest", "Add a claim's rows, or take its latest valuation."),
        _reading("valued", "COLUMN", "The date of valuation, for --combine latest."),
        _reading("event", "COLUMN", "Add the claims of each event."),
        _reading("currency", "COLUMN", "Each row's currency."),
        Flag(
            "--exchange-rate",
            "RATE",
            'Such as "150 JPY = 1 USD". Repeatable.',
            kind=list[str],
            to="read_options.exchange_rates",
        ),
        _reading("unit", "TEXT", 'Shown with every amount, such as "thousand EUR".'),
        _reading("negate", " ", "The losses are written as negative amounts.", kind=bool),
        _reading("drop", "LIST", "Leave out the rows of these findings of the audit.", **_FINDINGS),
        _reading("accept", "LIST", "Keep the rows of these findings as they are.", **_FINDINGS),
    ],
    **FILE,
}
