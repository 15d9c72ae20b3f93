"""The inputs of experience rating: the listing, what is known of each year, and the fit."""

from tailstat.pricing.inputs import kinds
from tailstat.pricing.inputs.declare import Input, Range

LISTING = (
    Input("date", kinds.COLUMN, "The dates of loss, or their years.", column="dates"),
    Input("to_year", kinds.YEAR, "The year to price. Default: the one after the period."),
    Input("period", kinds.PERIOD, "The first and the last year observed. Default: the claims'."),
    Input(
        "reporting_threshold",
        kinds.AMOUNT,
        "The nominal amount above which all claims are listed, or one by year.",
        allowed=Range(least=0),
        by_year="may",
        headings="(largeloss)?threshold|(reporting|notification|observation)(limit|level|point)",
    ),
    Input(
        "limit",
        kinds.LIMIT,
        "The nominal policy limit from the ground up. A loss that reached it is censored.",
        column="amounts",
    ),
    Input(
        "censored",
        kinds.COLUMN,
        "True where a claim reached a limit that is not given.",
        column="any",
    ),
    Input(
        "missing",
        kinds.WORD,
        "Stop at a claim without an amount (default), or leave it out and count it.",
        default="raise",
        words=("raise", "drop"),
    ),
)

EACH_YEAR = (
    Input(
        "index",
        kinds.RATE,
        "Claims inflation: a yearly rate such as 5%, or a level by year, the priced year included.",
        by_year="may",
        yearly_kind=kinds.NUMBER,
        priced_year=True,
    ),
    Input(
        "exposure",
        kinds.VOLUME,
        "The size of the book by year, the priced year included. Zero marks a year not observed.",
        allowed=Range(least=0),
        by_year="must",
        priced_year=True,
    ),
    Input(
        "monetary_exposure",
        kinds.SWITCH,
        "The exposure is in the money of its day, and so is to be indexed.",
        default=False,
    ),
    Input(
        "reported",
        kinds.SHARE,
        "The share of each year's claims reported so far, such as 2024=80%,2025=45%. Default: all.",
        allowed=Range(above=0, most=1),
        by_year="must",
        absent=1.0,
        headings="reportedshare",
        label="Reported share",
    ),
    Input(
        "report_date",
        kinds.COLUMN,
        "When each claim was reported, to estimate those shares from.",
        column="dates",
    ),
    Input(
        "valuation_date",
        kinds.DATE,
        "When the listing was drawn up, such as 2025-12-31. Default: its last report.",
    ),
    Input(
        "open_claims",
        kinds.COLUMN,
        "Each claim's status, such as Open or Closed. Default: all claims develop.",
        column="any",
    ),
    Input(
        "development",
        kinds.FACTOR,
        "Open claims' ultimate over incurred, on average, or one factor by year. Default: 1.",
        allowed=Range(above=0.5, below=50),  # a larger factor is a percentage that lost its sign
        by_year="may",
        absent=1.0,
        label="Development factor",
    ),
    Input(
        "development_sigma",
        kinds.NUMBER,
        "The standard deviation of the log of that factor, such as 0.4, or one by year.",
        allowed=Range(least=0, most=2),
        by_year="may",
        absent=0.0,
    ),
)

FIT = (
    Input(
        "threshold",
        kinds.AMOUNT,
        "Where the fitted distribution starts, in the priced year's money.",
        default="auto",
        words=("auto",),
    ),
    Input(
        "law",
        kinds.WORD,
        "The severity distribution. Default: auto, which leans towards Pareto as far as the "
        "claims allow.",
        default="auto",
        words=("auto", "pareto", "gpd"),
    ),
    Input(
        "market_alpha",
        kinds.NUMBER,
        "The Pareto alpha of the market, as a prior.",
        allowed=Range(above=0),
    ),
    Input(
        "market_alpha_cv",
        kinds.SHARE,
        "Its coefficient of variation c. It counts for 1 / c**2 claims. Default: 15%.",
        default=0.15,
        allowed=Range(above=0, below=1),
    ),
    Input(
        "dispersion",
        kinds.NUMBER,
        "The variance of the yearly count over its mean. Default: estimated.",
        allowed=Range(least=1),
    ),
    Input(
        "gates",
        kinds.WORD,
        "If a check fails, withhold extrapolated figures (default) or give them with a warning.",
        default="refuse",
        words=("refuse", "warn"),
    ),
    Input(
        "random_state",
        kinds.SEED,
        "Seeds the intervals. Default: 0.",
        default=0,
        flag="--seed",
        label="Seed",
    ),
)
