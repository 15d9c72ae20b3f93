"""The inputs of experience rating: the listing, what is known of each year, and the fit."""

from tailstat.pricing.inputs import kinds
from tailstat.pricing.inputs.declare import Input, Range

LISTING = (
    Input("date", kinds.COLUMN, "The dates of loss, or their years.", column="dates"),
    Input("to_year", kinds.YEAR, "The year to price. Default: the one after the period."),
    Input(
        "period",
        kinds.PERIOD,
        "The first and the last year observed. Other years' claims are left out. Default: all.",
        findings=("empty_years", "part_years"),
    ),
    Input(
        "year_start",
        kinds.DAY,
        "The day on which treaty years start, such as 1 July. Each is named by the year in which "
        "it starts. Default: 1 January.",
    ),
    Input(
        "reporting_threshold",
        kinds.AMOUNT,
        "The nominal amount above which all claims are listed, or one by year.",
        allowed=Range(least=0),
        by_year="may",
        step=Range(above=0.1, below=10),
        headings="(largeloss)?threshold|meldegrenze|(reporting|notification|observation)(limit|level|point)",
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

SELECTION = (
    Input(
        "below_threshold",
        kinds.WORD,
        "Stop at a claim under the reporting threshold (default), or leave it out.",
        words=("raise", "drop"),
    ),
    Input(
        "exclude",
        kinds.TEXT,
        'Claims to leave out, by number, perhaps with a reason: "CL1003: commuted".',
        many=True,
        metavar="CLAIM",
    ),
    Input("exclude_years", kinds.YEAR, "Years to leave out, with their exposure.", many=True),
)

EACH_YEAR = (
    Input(
        "index",
        kinds.RATE,
        "Claims inflation: a yearly rate such as 5%, or a level by year, the priced year included.",
        by_year="may",
        yearly_kind=kinds.NUMBER,
        priced_year=True,
        findings=("inflation", "indexed_claims"),
        headings="(claims?|loss|wage|price|cost|severity)?(inflation(index|rate)?|index(level)?)"
        "|cpi|rpi",
    ),
    Input(
        "index_as",
        kinds.WORD,
        "What an index by year holds: levels (100, 105; the default), yearly rates (5%), links "
        "from the year before (1.05), or factors to the priced year.",
        words=("levels", "rates", "links", "factors"),
    ),
    Input(
        "exposure",
        kinds.VOLUME,
        "The size of the book by year, the priced year included. Zero marks a year not observed.",
        allowed=Range(least=0),
        by_year="must",
        priced_year=True,
        step=Range(above=2 / 3, below=1.5),
        headings="(earned)?exposures?|volume|(vehicle|policy)years|gnpi|ognpi|gnepi|egnpi|gnwpi"
        "|epi|gwp|gep|spi|(subject|gross|net|earned|written)*premiums?(income)?",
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
        headings="(share|percent|pct)reported|reported(share|percent|pct)",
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
        "open_statuses",
        kinds.TEXT,
        "The statuses that mean open. Default: the usual words, or a flag as its heading says.",
        many=True,
        metavar="LIST",
    ),
    Input(
        "development",
        kinds.FACTOR,
        "Open claims' ultimate over incurred, on average, or one factor by year. Default: 1.",
        allowed=Range(above=0.5, below=50),  # a larger factor is a percentage that lost its sign
        by_year="may",
        absent=1.0,
        usual=Range(least=0.9, most=5),
        step=Range(above=0.4, below=2.5),
        words=("triangle",),
        findings=("fallen", "reform", "stopped"),
        headings="developmentfactor|ldf|ibner(factor)?",
        label="Development factor",
    ),
    Input(
        "development_sigma",
        kinds.NUMBER,
        "The standard deviation of the log of that factor, such as 0.4, or one by year.",
        allowed=Range(least=0, most=2),
        usual=Range(most=1),
        by_year="may",
        absent=0.0,
    ),
)

FIT = (
    Input(
        "threshold",
        kinds.AMOUNT,
        "Only claims above this, in the priced year's money, shape the tail.",
        default="auto",
        words=("auto",),
    ),
    Input(
        "law",
        kinds.WORD,
        "The severity distribution. Default: auto, a piecewise Pareto that needs no threshold.",
        default="auto",
        words=("auto", "pareto", "gpd"),
    ),
    Input(
        "market_alpha",
        kinds.NUMBER,
        "The Pareto alpha of the market, as a prior.",
        allowed=Range(above=0),
        usual=Range(least=0.8, most=5),
    ),
    Input(
        "market_alpha_cv",
        kinds.SHARE,
        "Its coefficient of variation c. It counts for 1 / c**2 claims. Default: 15%.",
        default=0.15,
        allowed=Range(above=0, below=1),
        usual=Range(least=0.02),
    ),
    Input(
        "dispersion",
        kinds.NUMBER,
        "The variance of the yearly count over its mean. Under 1 is binomial. Default: estimated.",
        allowed=Range(above=0),
        usual=Range(most=50),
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
