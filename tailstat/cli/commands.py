"""`demo`, `fit`, `report`, `audit` and `predict`. Each imports the library only when it runs."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from tailstat import __version__
from tailstat.cli import options, values
from tailstat.cli.flags import Flag, app, as_flags, command, running
from tailstat.core.text import amount_or_name, printable

_ANALYSIS = {
    "Claims": [
        options.DATA,
        options.LOSS,
        options.LIMIT,
        options.DEDUCTIBLE,
        options.NET,
        Flag("--date", "COLUMN", "Dates or years: tests for drift, and gives the claims a year."),
        Flag("--exposure", "COLUMN", "Each policy's exposure, if the rows are policies."),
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
        Flag(
            "--limit-factors",
            "LIST",
            "Increased limit factors, such as 100k,500k,1m. The first is the basic limit.",
            values.limits,
            list[str],
        ),
        Flag(
            "--caps",
            "LIST",
            "Capping points, such as 100k,250k: the cost above each, and its loading.",
            values.limits,
            list[str],
        ),
        Flag("--by", "COLUMN", "Fit each segment and compare them."),
        Flag(
            "--features",
            "LIST",
            "Columns that describe a policy: adds a tail for each, relativities and drivers.",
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
        Flag("[DATA]", "POLICIES", "A file or Parquet folder with the model's columns, if any."),
        options.levels("Default: 0.99,0.999, or a quantile regressor's own."),
        options.layers('Add the cost per claim of a layer, such as "1m xs 500k".'),
        Flag("--exposure", "COLUMN|N", "Each policy's exposure. Default: 1.", amount_or_name),
        Flag("--confidence", "LEVEL", "Add intervals of this coverage.", values.probability),
    ],
    "Output": options.writing(".csv, .parquet, .json or .xlsx"),
    **options.FILE,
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
    "Write two pages from simulated claims: the tail of a portfolio, and the price of a tower.",
    {"Output": [Flag("[JOB]", "tail|price", "One of the two alone."), *options.writing()]},
)
def _demo(output: dict[str, Any], job: str | None = None) -> None:
    from tailstat.cli.delivery import deliver, is_page
    from tailstat.cli.terminal import tell
    from tailstat.core.checks import as_choice
    from tailstat.report.demos import DEMOS

    if job is None and output.keys() & {"paths", "as_json"}:
        job = "tail"  # a file or the JSON has room for one
    demos = DEMOS.values() if job is None else [DEMOS[as_choice(job, "job", list(DEMOS))]]
    for demo in demos:
        paths = output.get("paths", [Path(demo.file)])
        # An earlier demo's page is no loss, so it is replaced.
        usual = {"paths": paths, "overwrite": all(is_page(path, demo.title) for path in paths)}
        running.set(demo.command)
        deliver(partial(demo.build, demo.title), [], **usual | output)
    tell("For your own claims:")
    for demo in demos:
        tell(f"  tailstat {demo.command} claims.csv {demo.flags}")


@command("fit", "Fit the tail, and print the answer, the verdict and the risk table.", _ANALYSIS)
def _fit(data: str, output: dict[str, Any], **settings: Any) -> None:
    from tailstat.cli.delivery import deliver
    from tailstat.report.document import format_of
    from tailstat.report.tail.build import build_report

    brief = ".html" not in map(format_of, output.get("paths", ()))
    deliver(partial(build_report, data, brief=brief, **settings), [data], whole=True, **output)


@command("report", "Write the whole report, with figures, to report.html or --out.", _ANALYSIS)
def _report(data: str, output: dict[str, Any], **settings: Any) -> None:
    from tailstat.cli.delivery import deliver
    from tailstat.report.tail.build import build_report

    output.setdefault("paths", [Path("report.html")])
    deliver(partial(build_report, data, **settings), [data], **output)


@command(
    "audit",
    "Look for repeated claims, mixed currencies, placeholders and sums, without fitting.",
    {
        "Claims": [
            options.DATA,
            options.LOSS,
            Flag("--date", "COLUMN", "Dates or years of loss, among which to look for slips."),
            options.JSON,
        ],
        **options.READING,
    },
)
def _audit(data: str, output: dict[str, Any], read_options: dict[str, Any], **columns: str) -> None:
    from tailstat.claims.audit import audit_table, with_gaps
    from tailstat.cli import terminal
    from tailstat.io.output import to_json
    from tailstat.report.source import claims_from

    with terminal.working():
        claims = claims_from(data, **columns, **read_options)
        found = with_gaps(audit_table(claims, claims.attrs["loss"]), claims)
    terminal.tell_notes(claims)
    if output:
        print(to_json(found.to_dict()), end="")
    else:
        print(*(printable(as_flags(line)) for line in found.describe().splitlines()), sep="\n")


@command(
    "predict",
    "Add a saved model's quantiles, expected shortfall and layer costs to each row of a table.",
    _PREDICTION,
)
def _predict(model: Path, output: dict[str, Any], data: str | None = None, **asked: Any) -> None:
    from tailstat.cli.scores import deliver_scores

    deliver_scores(model, data, asked, **output)
