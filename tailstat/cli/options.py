"""Every flag, with its help."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _option(panel: str, flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


Text = str | None
Texts = list[str] | None

Source = Annotated[
    str,
    typer.Argument(
        metavar="DATA",
        show_default=False,
        help="A CSV, Excel, Parquet or R file, a folder of Parquet files, or one of the data sets "
        "fremtpl2, usautobi, danish and portfolio (simulated).",
    ),
]

Loss = Annotated[
    Text,
    _option(
        "Claims",
        "--loss",
        "COLUMN",
        "The column of losses. Needed if several columns hold numbers.",
    ),
]
Limit = Annotated[
    Text,
    _option(
        "Claims",
        "--limit",
        "COLUMN|AMOUNT",
        "The policy limit. A loss that reached it is censored.",
    ),
]
Deductible = Annotated[
    Text,
    _option(
        "Claims",
        "--deductible",
        "COLUMN|AMOUNT",
        "The deductible, below which losses went unreported.",
    ),
]
Net = Annotated[
    bool,
    _option(
        "Claims",
        "--net",
        " ",
        "Losses and limits are payments after the deductible, not ground-up amounts.",
    ),
]
Missing = Annotated[
    str,
    _option(
        "Claims",
        "--missing",
        "raise|drop",
        "Stop at a missing loss (default), or leave its row out.",
    ),
]

Threshold = Annotated[
    str,
    _option(
        "Fit",
        "--threshold",
        "RULE|AMOUNT",
        "Where the tail starts: auto (default), eqd, forwardstop, composite or an amount.",
    ),
]
Side = Annotated[
    str, _option("Fit", "--side", "upper|lower", "The largest values (default), or the lowest.")
]
Levels = Annotated[
    Texts,
    _option(
        "Fit",
        "--levels",
        "LIST",
        "Levels of the quantiles. Default: 0.9,0.99,0.995,0.999, mirrored for a lower tail.",
    ),
]
Confidence = Annotated[
    str, _option("Fit", "--confidence", "LEVEL", "Coverage of the intervals. Default: 0.9.")
]
Gates = Annotated[
    str,
    _option(
        "Fit",
        "--gates",
        "refuse|warn",
        "If a check fails, withhold extrapolated figures (default) or show them with a warning.",
    ),
]
Seed = Annotated[int, _option("Fit", "--seed", "N", "Seed of the resampling. Default: 0.")]
Jobs = Annotated[
    int | None,
    _option("Fit", "--n-jobs", "N", "Cores to use, or -1 for all. Results do not depend on it."),
]

Layers = Annotated[
    Texts,
    _option(
        "Further sections",
        "--layer",
        "LAYER",
        'Price a layer, such as "1m xs 500k" or "unlimited xs 2m". Repeat it for a tower.',
    ),
]
ClaimsPerYear = Annotated[
    Text,
    _option(
        "Further sections",
        "--claims-per-year",
        "N",
        "Claims reported in a year, for annual costs and the 200-year claim.",
    ),
]
By = Annotated[
    Text, _option("Further sections", "--by", "COLUMN", "Fit each segment and compare them.")
]
Features = Annotated[
    Texts,
    _option(
        "Further sections",
        "--features",
        "LIST",
        "Columns that describe a policy: adds a tail for each, and what makes it heavy.",
    ),
]
Treatment = Annotated[
    Text,
    _option(
        "Further sections",
        "--treatment",
        "COLUMN",
        "A continuous dose: adds its effect on the tail, adjusted for the features.",
    ),
]
Categorical = Annotated[
    Texts,
    _option(
        "Further sections",
        "--categorical",
        "LIST",
        "Features whose numbers are codes, not quantities.",
    ),
]

Out = Annotated[
    list[Path] | None,
    _option(
        "Output", "--out", "FILE", "Write a .html, .json, .xlsx or .csv file. May be repeated."
    ),
]
TableOut = Annotated[
    list[Path] | None,
    _option(
        "Output",
        "--out",
        "FILE",
        "Write a .csv, .json or .xlsx file. Without it, rows are printed (as CSV when piped).",
    ),
]
Json = Annotated[bool, _option("Output", "--json", " ", "Print the result as JSON.")]
CsvTable = Annotated[
    str,
    _option("Output", "--table", "NAME", "The table that a .csv file holds. Default: risk_table."),
]
Save = Annotated[
    Path | None,
    _option(
        "Output",
        "--save",
        "FILE",
        "Save the model for predict: that of --treatment, --features or --by, or the one tail.",
    ),
]
Title = Annotated[Text, _option("Output", "--title", "TEXT", "The title of the report.")]
Overwrite = Annotated[
    bool,
    _option("Output", "--overwrite", " ", "Replace files that exist. An input is never replaced."),
]

RowLevels = Annotated[
    Texts,
    _option("Answers", "--levels", "LIST", "Default: 0.99,0.999, or a quantile regressor's own."),
]
RowLayers = Annotated[
    Texts,
    _option(
        "Answers", "--layer", "LAYER", 'Add the cost per claim of a layer, such as "1m xs 500k".'
    ),
]
RowConfidence = Annotated[
    Text,
    _option("Answers", "--confidence", "LEVEL", "Add intervals of this coverage, such as 0.9."),
]

_READING = "Reading a file (detected unless given)"
Sheet = Annotated[
    Text,
    _option(
        _READING, "--sheet", "NAME|N", "The sheet of a workbook, or the object of an .rda file."
    ),
]
Encoding = Annotated[Text, _option(_READING, "--encoding", "NAME", "Such as utf-8 or cp1252.")]
Separator = Annotated[Text, _option(_READING, "--separator", "MARK", 'Such as ";" or tab.')]
DecimalMark = Annotated[
    Text, _option(_READING, "--decimal", "MARK", 'The decimal mark: "." or ",".')
]
DateOrder = Annotated[
    Text, _option(_READING, "--date-order", "dmy|mdy|ymd", "How dates are written.")
]
HeaderRow = Annotated[
    int | None,
    _option(
        _READING, "--header-row", "N", "The row of the column names, from 1; 0 if there is none."
    ),
]
Totals = Annotated[
    Text,
    _option(
        _READING, "--totals", "auto|keep|drop", "What to do with a row that looks like a total."
    ),
]

READER_FLAGS = ("sheet", "encoding", "separator", "decimal", "date_order", "header_row", "totals")
