"""`tailstat portfolio`: several lines, joined from their job files."""

from functools import partial
from pathlib import Path
from typing import Any

from tailstat.cli import options
from tailstat.cli.flags import Flag, command

_FLAGS = {
    "Portfolio": [
        Flag("DATA", "FILE", "A .toml file with the lines and their correlation.", kind=Path),
        Flag("--predictive", " ", "Allocate with the error of the fits.", kind=bool),
    ],
    **options.OUTPUT,
}


@command("portfolio", "Join several lines: VaR, TVaR, diversification and allocation.", _FLAGS)
def _portfolio(data: Path, output: dict[str, Any], **settings: Any) -> None:
    from tailstat.cli.delivery import deliver
    from tailstat.report.price.portfolio_file import portfolio_inputs
    from tailstat.report.price.portfolio_report import build_portfolio_report

    build = partial(build_portfolio_report, data, **settings)
    deliver(build, portfolio_inputs(data), whole=True, **output)
