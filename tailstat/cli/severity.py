"""`tailstat severity`: fit and compare severity families."""

from functools import partial
from typing import Any

from tailstat.cli import options, values
from tailstat.cli.flags import Flag, command

_FLAGS = {
    "Claims": [
        options.DATA,
        options.LOSS,
        options.LIMIT,
        options.DEDUCTIBLE,
        options.NET,
        options.MISSING,
        Flag("--zeros", "raise|drop", "Stop at a loss of zero (default), or leave its row out."),
    ],
    "Or counts in bands": [
        Flag("--bands", "FROM,TO", "The columns of each band's ends.", values.listed, list[str]),
        Flag("--counts", "COLUMN", "The number of claims in each band."),
    ],
    "Fit": [
        Flag(
            "--families", "LIST", "Such as lognormal,burr. Default: all.", values.listed, list[str]
        ),
        Flag("--threshold", "AMOUNT", "Where the tail fits start.", values.amount),
        Flag("--use", "NAME", "The fit to report in full and to save. Default: average."),
        options.layers('Price a layer by each fit, such as "1m xs 500k". Repeatable.'),
        options.levels("Default: 0.99,0.999."),
        options.CONFIDENCE,
        options.GATES,
        options.SEED,
    ],
    **options.OUTPUT,
    **options.READING,
}


@command("severity", "Fit the lognormal, Burr and other severities, and compare them.", _FLAGS)
def _severity(data: str, output: dict[str, Any], **settings: Any) -> None:
    from tailstat.cli.delivery import deliver
    from tailstat.report.severity import build_severity_report

    deliver(partial(build_severity_report, data, **settings), [data], whole=True, **output)
