"""`tailstat price`: from a listing of large claims to next year's treaty price."""

import re
from functools import partial
from typing import Any

from tailstat.cli import options, values
from tailstat.cli.flags import Flag, command
from tailstat.core.errors import InputError
from tailstat.core.text import amount_or_name


def _period(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"\s*(\d+)\s*(?:[-:,]|to)\s*(\d+)\s*", text)):
        raise InputError(f"needs the first and the last year, such as 2016-2025, not {text!r}.")
    return int(found[1]), int(found[2])


def _number(text: str) -> float:
    return values.probability(text) if text.strip().endswith("%") else values.amount(text)


def _by_year(texts: list[str]) -> dict[str, float]:
    pairs = [item.partition("=") for text in texts for item in re.split(r",(?=\s*\d+\s*=)", text)]
    years = [year.strip() for year, _, _ in pairs]
    if not all(value for _, _, value in pairs) or len(set(years)) < len(years):
        raise InputError("needs one value for each year, such as 2024=80%,2025=45%.")
    return {year: _number(value) for year, (_, _, value) in zip(years, pairs, strict=True)}


_FLAGS = {
    "Listing": [
        options.DATA,
        options.LOSS,
        Flag("--date", "COLUMN", "The dates of loss, or their years."),
        Flag("--to-year", "YEAR", "The year to price. Default: the next.", kind=int),
        Flag("--period", "FIRST-LAST", "The years observed. Default: the claims' own.", _period),
        Flag(
            "--reporting-threshold",
            "AMOUNT",
            "The nominal amount above which all claims are listed.",
            values.amount,
        ),
        options.LIMIT,
        options.MISSING,
    ],
    "Treaty": [
        Flag(
            "--layer",
            "LAYER",
            'Such as "5m xs 5m, 2@100%, aad 1m, share 50%" or "stop loss 20m xs 60m". Repeatable.',
            kind=list[str],
            to="layers",
        ),
        Flag(
            "--next-limit",
            "LIST",
            "Next year's policy limits, equally likely, or unlimited. Default: --limit, indexed.",
            values.limits,
            list[str],
        ),
    ],
    "Each year": [
        Flag("--index", "RATE", "Claims inflation a year, such as 5%.", _number),
        Flag(
            "--years",
            "FILE",
            "A table of year and any of index (levels), exposure, reported, reporting_threshold "
            "and development. Index and exposure need the priced year too.",
        ),
        Flag("--exposure", "YEAR=N,...", "Exposure by year, without --years.", _by_year, list[str]),
        Flag("--monetary-exposure", " ", "Exposure is in the money of its day.", kind=bool),
        Flag("--reported", "YEAR=SHARE,...", "Such as 2024=80%,2025=45%.", _by_year, list[str]),
        Flag("--report-date", "COLUMN", "Dates of report, to estimate those shares from."),
        Flag("--valuation-date", "DATE", "Such as 2025-12-31. Default: the last report."),
        Flag("--open-claims", "COLUMN", "Open or Closed. Default: all claims develop."),
        Flag(
            "--development", "FACTOR", "Open claims' ultimate over incurred, on average.", _number
        ),
        Flag("--development-sigma", "N", "The standard deviation of that factor's log.", _number),
    ],
    "Fit": [
        Flag("--threshold", "auto|AMOUNT", "Where the fitted law starts.", amount_or_name),
        Flag("--law", "auto|pareto|gpd", "Default: auto, which leans towards Pareto."),
        Flag("--market-alpha", "N", "The market's Pareto alpha, as a prior.", _number),
        Flag("--market-alpha-cv", "N", "Its coefficient of variation. Default: 15%.", _number),
        Flag("--dispersion", "N", "The yearly count's variance over its mean.", _number),
        options.CONFIDENCE,
        options.GATES,
        options.SEED,
    ],
    **options.OUTPUT,
    **options.READING,
}


@command("price", "Price next year's layers from a listing of large claims.", _FLAGS)
def _price(data: str, output: dict[str, Any], **settings: Any) -> None:
    from tailstat.cli.delivery import deliver
    from tailstat.report.price.build import build_price_report

    build = partial(build_price_report, data, **settings)
    deliver(build, [data, settings.get("years")], whole="paths" not in output, **output)
