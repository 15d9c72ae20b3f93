"""`demo`, `fit`, `report` and `predict`. Each imports the library only when it runs."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from tailstat import __version__
from tailstat.cli import options, values
from tailstat.cli.flags import Flag, app, command
from tailstat.core.text import amount_or_name

_DEMO_TITLE = "Demo: a simulated motor portfolio"
_ANALYSIS = {
    "Claims": [
        options.DATA,
        options.LOSS,
        options.LIMIT,
        Flag(
            "--deductible",
            "COLUMN|AMOUNT",
            "The deductible, below which losses went unreported.",
            amount_or_name,
        ),
        Flag("--net", " ", "Losses and limits are payments after the deductible.", kind=bool),
        options.MISSING,
    ],
    "Fit": [
        Flag(
            "--threshold",
            "RULE|AMOUNT",
            "Where the tail starts: auto (default), eqd, forwardstop, composite or an amount.",
            amount_or_name,
        ),
        Flag("--side", "upper|lower", "The largest values (default), or the lowest."),
        options.levels("Default: 0.9,0.99,0.995,0.999, mirrored for a lower tail."),
        options.CONFIDENCE,
        options.GATES,
        options.SEED,
        Flag("--n-jobs", "N", "Cores to use; -1 for all. Results do not depend on it.", kind=int),
    ],
    "Further sections": [
        options.layers('Price a layer, such as "1m xs 500k" or "unlimited xs 2m". Repeatable.'),
        Flag(
            "--claims-per-year",
            "N",
            "Claims reported in a year, for annual costs and return periods.",
            values.amount,
        ),
        Flag("--by", "COLUMN", "Fit each segment and compare them."),
        Flag(
            "--features",
            "LIST",
            "Columns that describe a policy: adds a tail for each, and what makes it heavy.",
            values.listed,
            list[str],
        ),
        Flag(
            "--treatment",
            "COLUMN",
            "A continuous dose: adds its effect on the tail, adjusted for the features.",
        ),
        Flag(
            "--categorical",
            "LIST",
            "Features whose numbers are codes, not quantities.",
            values.listed,
            list[str],
            "read_options.text",
        ),
    ],
    **options.OUTPUT,
    **options.READING,
}
_PREDICTION = {
    "Answers": [
        Flag("MODEL", "MODEL", "A file from --save or tailstat.save.", kind=Path),
        Flag("[DATA]", "POLICIES", "A table with the model's columns, if it has any."),
        options.levels("Default: 0.99,0.999, or a quantile regressor's own."),
        options.layers('Add the cost per claim of a layer, such as "1m xs 500k".'),
        Flag("--confidence", "LEVEL", "Add intervals of this coverage.", values.probability),
    ],
    "Output": options.writing(".csv, .json or .xlsx"),
    **options.READING,
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"tailstat {__version__}")
        raise typer.Exit


@app.callback()
def _tailstat(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    pass


@command(
    "demo",
    "Write the report of a simulated motor portfolio to tailstat-demo.html.",
    {"Output": options.writing()},
)
def _demo(output: dict[str, Any]) -> None:
    from tailstat.cli.delivery import deliver, is_page
    from tailstat.cli.terminal import tell
    from tailstat.report.build import build_report
    from tailstat.report.source import named_data

    paths = output.setdefault("paths", [Path("tailstat-demo.html")])
    # An earlier demo's page is no loss, so it is replaced.
    output.setdefault("overwrite", all(is_page(path, _DEMO_TITLE) for path in paths))
    layers = [(5e4, 5e4), (1e5, 1.5e5), (2.5e5, 7.5e5)]
    settings: dict[str, Any] = {"title": _DEMO_TITLE, "by": "Vehicle", "claims_per_year": 2000}
    deliver(partial(build_report, named_data("portfolio"), layers=layers, **settings), [], **output)
    tell("For your own claims: tailstat report claims.csv --loss Amount")


@command("fit", "Fit the tail, and print the answer, the verdict and the risk table.", _ANALYSIS)
def _fit(data: str, output: dict[str, Any], **settings: Any) -> None:
    from tailstat.cli.delivery import deliver
    from tailstat.report.build import build_report
    from tailstat.report.document import format_of

    brief = ".html" not in map(format_of, output.get("paths", ()))
    deliver(partial(build_report, data, brief=brief, **settings), [data], whole=True, **output)


@command("report", "Write the whole report, with figures, to report.html or --out.", _ANALYSIS)
def _report(data: str, output: dict[str, Any], **settings: Any) -> None:
    from tailstat.cli.delivery import deliver
    from tailstat.report.build import build_report

    output.setdefault("paths", [Path("report.html")])
    deliver(partial(build_report, data, **settings), [data], **output)


@command(
    "predict",
    "Add a saved model's quantiles, expected shortfall and layer costs to each row of a table.",
    _PREDICTION,
)
def _predict(model: Path, output: dict[str, Any], data: str | None = None, **asked: Any) -> None:
    from tailstat.cli.delivery import deliver_rows
    from tailstat.report.prediction import predict_table

    deliver_rows(partial(predict_table, model, data, **asked), [model, data], **output)
