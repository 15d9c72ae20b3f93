"""A validation as one HTML page, in the frame of tailstat's report."""

import datetime
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import pandas as pd

from r_bridge.validation import aggregate, derived, likelihood, severity
from r_bridge.validation.outcome import DIFFERS, NOT_RUN, SHORT, Validation
from tailstat.report.blocks import Block, Heading, Paragraph, Section, Table
from tailstat.report.page import render_page

_RULES = (
    "R is not always right, so log-likelihoods are compared first. tailstat's may be at most "
    f"{likelihood.LOGLIK_SLACK:g} below R's; otherwise the outcome is “differs”. Where R's is more "
    f"than {likelihood.LOGLIK_LEAD:g} lower, or is lower and has other estimates, the outcome is "
    "“R stopped short”. That outcome needs R's own evidence: in each “re-evaluated” case, evd's "
    "densities recompute the log-likelihood and the standard errors at tailstat's estimates.",
    f"Shapes agree within {likelihood.SHAPE_TOLERANCE:g}. Other estimates, and standard errors, "
    f"agree within {likelihood.SHARE_OF_ERROR:.0%} of the standard error; profile bounds within "
    f"{derived.SHARE_OF_WIDTH:.1%} of the interval's width. Quantile regressions agree within "
    f"{derived.OBJECTIVE_TOLERANCE:g} of the objective and {derived.SANDWICH_TOLERANCE:.0%} of "
    "each standard error. Quantiles of a year's total agree within one step of actuar's lattice, "
    f"and premiums within {aggregate.PREMIUM_TOLERANCE:.2%}. "
    f"Severity families agree within {severity.LOGLIK_TOLERANCE:g} in log-likelihood and "
    f"{severity.PARAMETER_TOLERANCE:.1%} in each parameter. "
    "The tables give each tolerance in the quantity's own unit.",
    "In R's calls, x is the data, u the threshold, npy the number of values in a year, iqr the "
    "interquartile range of the values fitted, and tau the level. A “recorded” fit was made once "
    "by the call shown, because its package is not installed here; a “live” one ran just now.",
)
_TITLE = "tailstat beside R"
_PLACE = ["data", "model", "package"]


def to_html(validation: Validation) -> str:
    """The page: the result and the exceptions first, then every comparison by data set."""
    table = validation.summary()
    versions = pd.DataFrame(validation.versions.items(), columns=["software", "version"])
    sections = [
        Section("Result", list(_result(validation, table))),
        Section("How outcomes are judged", [Paragraph(rule) for rule in _RULES]),
        *(
            Section(str(data), list(_cases(rows)))
            for data, rows in table.groupby("data", sort=False)
        ),
        Section("Versions", [Table("versions", versions)]),
    ]
    return render_page(_TITLE, f"Validation of {datetime.date.today()}", sections)


def is_page(path: Path) -> bool:
    """Whether the file is an earlier validation, which a new one may replace."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                return f"<title>{_TITLE}</title>".encode() in stream.read(2000)
    return False


def _result(validation: Validation, table: pd.DataFrame) -> Iterator[Block]:
    yield Paragraph(validation.headline(), "lead" if validation.passed else "warning")
    for outcome in (DIFFERS, NOT_RUN, SHORT):
        rows = table[table["outcome"] == outcome]
        if len(rows):
            yield Heading(outcome[0].upper() + outcome[1:])
            first = rows.drop_duplicates(_PLACE)[[*_PLACE, "quantity", "note"]]
            yield Table("exceptions", first)


def _cases(table: pd.DataFrame) -> Iterator[Block]:
    for _, rows in table.groupby(["model", "package", "call"], sort=False):
        case = rows.iloc[0]
        yield Heading(f"{case['model']}: {case['package']}, {case['source']}")
        yield Paragraph(case["call"], "note")
        shown = rows[["quantity", "tailstat", "r", "tolerance", "outcome"]].copy()
        for column, digits in (("tailstat", 10), ("r", 10), ("tolerance", 2)):
            shown[column] = [f"{v:.{digits}g}" if pd.notna(v) else "n/a" for v in shown[column]]
        yield Table("comparisons", shown, headings={"tailstat": "tailstat", "r": "R"})
        yield from (Paragraph(note, "note") for note in rows["note"].unique() if note)
