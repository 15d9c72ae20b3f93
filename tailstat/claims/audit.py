"""The audit: whether each row of a table is one claim, in one currency, with a real amount."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims import audit_amounts, audit_outliers, audit_rows, error_cells, roles
from tailstat.claims.columns import as_frame, columns_named
from tailstat.claims.findings import Finding, Rows
from tailstat.claims.origin import Origin, as_runs, from_runs
from tailstat.claims.units import Unit, unit_of
from tailstat.core.checks import as_choice
from tailstat.core.names import quoted
from tailstat.core.result import Result
from tailstat.core.text import counted
from tailstat.core.verdict import Check, Verdict

FINDERS = {
    "errors": error_cells.errors,
    "development": audit_rows.development,
    "negative": audit_amounts.negative,
    "strays": audit_rows.strays,
    "duplicates": audit_rows.duplicates,
    "repeats": audit_rows.repeats,
    "occurrences": audit_rows.occurrences,
    "currencies": audit_amounts.currencies,
    "placeholders": audit_amounts.placeholders,
    "sums": audit_amounts.sums,
    "outliers": audit_outliers.outliers,
    "dates": audit_outliers.dates,
    "zeros": audit_amounts.zeros,
    "hidden": audit_rows.hidden,
}
# Only the reader can see that parts of a file are in different units, or differ in sign.
# Only a fit can see piles, and a limit that caps expenses.
NAMES = (*FINDERS, "units", "signs", "piles", "expenses")
ACCEPT_PILES = 'accept="piles"'
FIXED_PAYMENTS = Finding(
    "piles",
    "Piles of equal losses short of the largest are fixed payments, and not limits.",
    "",
    rows=np.zeros(0, dtype=np.intp),
    positions=np.zeros(0, dtype=np.intp),
    accepted=True,
)


@dataclass(frozen=True, eq=False, repr=False)
class Audit(Result):
    """What an audit found in the `n` rows of a table. `unit` is that of the column `loss`."""

    loss: str
    n: int
    findings: tuple[Finding, ...] = ()
    unit: str | None = None

    _plotter = "verdict.plot_verdict"

    @property
    def passed(self) -> bool:
        """Whether nothing that can change the answer is left open."""
        return all(check.passed for check in self.checks)

    @property
    def checks(self) -> tuple[Check, ...]:
        """A check for each finding that can change the answer. It fails until that is accepted."""
        return tuple(
            Check(f"data: {f.name}", f.accepted, len(f.rows), 0, _said(f), f.remedy)
            for f in self.findings
            if f.serious
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """The findings that fail no check."""
        return tuple(
            _said(f) if f.accepted else f"{f.text} {f.remedy}"
            for f in self.findings
            if f.status != "open"
        )

    def applied_to(self, verdict: Verdict) -> Verdict:
        """A fit's verdict, with the open findings as its first checks and the rest as notes."""
        if not self.findings:
            return verdict
        failed = [check for check in self.checks if not check.passed]
        own = [settled(check, self.checks) for check in verdict.checks]
        return replace(verdict, checks=(*failed, *own), notes=(*self.notes, *verdict.notes))

    def summary(self) -> pd.DataFrame:
        """One row per finding."""
        rows = [(f.name, f.status, len(f.rows), f.text, f.remedy) for f in self.findings]
        return pd.DataFrame(rows, columns=["finding", "status", "rows", "text", "remedy"])

    def to_dict(self) -> dict[str, Any]:
        """The audit as plain values, with every row of each finding."""
        lines = zip(self.summary().to_dict("records"), self.findings, strict=True)
        findings = [{**line, "rows": finding.rows.tolist()} for line, finding in lines]
        facts = {"loss": self.loss, "n": self.n, "unit": self.unit, "passed": self.passed}
        return {**facts, "findings": findings}

    def describe(self) -> str:
        """The outcome in a line, followed by each finding and what settles it."""
        still_open = sum(f.status == "open" for f in self.findings)
        outcome = (
            f"{counted(still_open, 'finding')} to settle" if still_open else "nothing to settle"
        )
        if gaps := sum(len(f.rows) for f in self.findings if f.name == "missing"):
            absent = counted(gaps, "missing loss", "missing losses")
            outcome = f"{outcome}, and {absent}" if still_open else absent
        unit = f" ({self.unit})" if self.unit else ""
        lines = [f"{f.name}: {f.text} {f.remedy}" for f in self.findings if f.status == "open"]
        lines += [f"note: {note}" for note in self.notes]
        heading = f"Audit of {quoted(self.loss)}{unit} in {counted(self.n, 'row')}: {outcome}."
        return "\n  ".join([heading, *lines])

    def plot(self, *args: Any, **options: Any) -> Any:
        """The findings as a matplotlib figure."""
        clean = Check("data", True, 0, 0, "The audit found nothing that can change the answer.")
        return Verdict(self.checks or (clean,), self.notes).plot(*args, **options)

    def __repr__(self) -> str:
        return self.describe()

    def _headline(self) -> str:
        return self.describe().partition("\n")[0]


def audit_table(
    table: Any,
    loss: str,
    *,
    accept: str | Sequence[str] | None = (),
    expected: Sequence[str] = (),
    side: str = "upper",
    date: str | None = None,
) -> Audit:
    """Audit a table in memory. Every fit from a table does; users call `tailstat.audit`.

    Args:
        table: The table, before any row is left out.
        loss: Its column of losses.
        accept: Findings that fail no check, beside those that the table was read with.
        expected: Findings not to look for, as "zeros" where the rows are meant to be policies.
        side: "lower" expects negative values.
        date: The column of dates or years that will be used; by default, as the table was read.
    """
    frame = as_frame(table)
    frame = frame if frame.columns.is_unique else frame.loc[:, ~frame.columns.duplicated()]
    (loss,) = columns_named(loss, frame)
    accepted = {*finding_names(accept, "accept"), *frame.attrs.get("accepted", ())}
    date = columns_named(date, frame)[0] if date else frame.attrs.get("date")
    date = date if date in frame else None
    rows = Rows(frame, loss, Origin.of(frame), side, tuple(_claim_id(frame)), date)
    earlier = list({kept[1]: _restored(kept) for kept in frame.attrs.get("findings", ())}.values())
    skipped = {*expected, *(finding.name for finding in earlier)}
    found = [*earlier, *find(rows, (name for name in FINDERS if name not in skipped))]
    found = [f for f in found if f.name != "outliers" or not _is_explained(f, found)]
    findings = tuple(replace(f, accepted=f.name in accepted) for f in found)
    findings += (FIXED_PAYMENTS,) * ("piles" in accepted)
    return Audit(loss, len(frame), findings, shown_unit(frame, loss))


def settled(check: Check, findings: Sequence[Check]) -> Check:
    """A fit's check, passed if it failed on piles that the `findings` call fixed payments."""
    if ACCEPT_PILES in check.remedy and any(found.name == "data: piles" for found in findings):
        finding = f"{check.finding} They were declared to be fixed payments."
        return replace(check, passed=True, finding=finding, remedy="")
    return check


def declared(accept: Any, n: int) -> Audit | None:
    """What `accept` says of `n` losses that came without a table."""
    if "piles" not in finding_names(accept, "accept"):
        return None
    return Audit("losses", n, (FIXED_PAYMENTS,))


def with_gaps(found: Audit, table: pd.DataFrame) -> Audit:
    """The audit, with a note on the missing losses. A fit names those in its error."""
    gaps = audit_amounts.missing(Rows(table, found.loss, Origin.of(table)))
    return replace(found, findings=(*found.findings, *gaps))


def _is_explained(outlier: Finding, found: list[Finding]) -> bool:
    causes = ("sums", "placeholders", "currencies", "strays", "units")
    return any(f.name in causes and np.isin(outlier.rows, f.rows).all() for f in found)


def find(rows: Rows, names: Iterable[str]) -> list[Finding]:
    """The findings of those names."""
    return [finding for name in names if len(rows.table) for finding in FINDERS[name](rows)]


def finding_names(names: Any, argument: str, choices: Sequence[str] = NAMES) -> list[str]:
    """The findings that an argument names: a list, or text with commas."""
    given = [] if names is None else [names] if not isinstance(names, list | tuple | set) else names
    split = [part.strip() for name in given for part in str(name).split(",")]
    return [as_choice(name, argument, choices) for name in split if name]


def carry(table: pd.DataFrame, findings: Iterable[Finding]) -> None:
    """Let a table carry findings that can no longer be made from its rows."""
    plain = [[f.name, f.text, f.remedy, as_runs(f.rows), f.serious] for f in findings]
    if plain:
        table.attrs["findings"] = [*table.attrs.get("findings", ()), *plain]


def shown_unit(table: pd.DataFrame, loss: str) -> str | None:
    """The currency and the unit of a column, as they are shown with its amounts."""
    if table.attrs.get("loss") == loss and "unit" in table.attrs:
        return table.attrs["unit"]
    unit = unit_of(table, loss)
    if (column := roles.currency_column(table, loss)) is not None:
        held = roles.currencies_in(table[column]).categories
        if len(held) == 1 and not unit.currency:
            unit = Unit(held[0][:12], unit.scale)
    return str(unit) or None


def _claim_id(table: pd.DataFrame) -> list[str]:
    names = table.attrs.get("claim_id", [])
    return names if set(names) <= set(table) else []


def _restored(kept: Sequence[Any]) -> Finding:
    name, text, remedy, runs, serious = kept
    return Finding(name, text, remedy, from_runs(runs), np.empty(0, np.int64), serious)


def _said(finding: Finding) -> str:
    return f"{finding.text} This was accepted." if finding.accepted else finding.text
