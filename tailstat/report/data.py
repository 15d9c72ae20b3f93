"""The claims behind a report: what a reader should recognise before trusting the fit."""

import numpy as np
import pandas as pd

from tailstat.claims import roles
from tailstat.claims.audit import Audit
from tailstat.claims.findings import Rows
from tailstat.claims.origin import Origin
from tailstat.core import checks
from tailstat.core.text import counted, figure
from tailstat.report.blocks import Block, Paragraph, Section, Table

_SHOWN = 10


def data_section(
    table: pd.DataFrame, loss: str, found: Audit, date: str | None = None, side: str = "upper"
) -> Section:
    """Counts, totals, the period and the largest claims, of a table as `claims_from` gave it."""
    amounts = checks.as_vector(table[loss], f"the column {loss!r}")
    known = np.flatnonzero(np.isfinite(amounts))
    date = date or _date_of_loss(table)
    unit = f" {found.unit}" if found.unit else ""
    total = f"{figure(amounts[known].sum())}{unit}"
    sentences = [f"The table has {counted(known.size, 'amount')}, {total} in all."]
    extreme = known[np.argsort(-checks.as_sign(side) * amounts[known], kind="stable")[:_SHOWN]]
    if known.size > 2 * _SHOWN and side == "upper" and amounts[known].min() >= 0:
        share = amounts[extreme].sum() / amounts[known].sum()
        sentences.append(f"The {_SHOWN} largest make up {100 * share:.3g}% of that.")
    sentences += _period(table, date)
    if empty := amounts.size - known.size:
        sentences.append(f"Another {counted(empty, 'row has', 'rows have')} no amount.")
    if not found.findings:
        sentences.append(
            "The audit found no repeated claim, duplicate, second currency, placeholder or total."
        )
    blocks: list[Block] = [Paragraph(" ".join(sentences))]
    if found.findings:
        findings = found.summary()[["finding", "status", "text"]]
        blocks.append(Table("audit", findings, "What the audit found.", {"text": "Where"}))
    blocks.append(_largest(table, loss, extreme, date, side))
    return Section("The data", blocks, key="data")


def _date_of_loss(table: pd.DataFrame) -> str | None:
    """A valuation date or a date of birth would give another period than the claims'."""
    dates = roles.date_columns(table)
    years = [n for n in table if roles.is_named(n, "year") and table[n].dtype.kind in "fi"]
    years = [name for name in years if table[name].between(1900, 2100).mean() > 0.9]
    named = [name for name in (*dates, *years) if roles.is_named(name, "loss date")]
    return next(iter(named or (dates if len(dates) == 1 else years)), None)


def _period(table: pd.DataFrame, date: str | None) -> list[str]:
    if date is None or (times := table[date].dropna()).empty:
        return []
    text = _as_text(times.astype(str) if times.dtype.kind == "O" else times.agg(["min", "max"]))
    return [f"{date} runs from {text.min()} to {text.max()}."]


def _as_text(values: pd.Series) -> pd.Series:
    if values.dtype.kind == "M":
        return values.dt.strftime("%Y-%m-%d").fillna("")
    text = values.astype(str).where(values.notna(), "")
    return text.str.removesuffix(".0") if values.dtype.kind == "f" else text


def _largest(
    table: pd.DataFrame, loss: str, positions: np.ndarray, date: str | None, side: str
) -> Table:
    origin, part = Origin.of(table), table.iloc[positions].reset_index(drop=True)
    references = table.attrs.get("claim_id") or Rows(table, loss, origin).references
    named = {"sheet": origin.sheet, "claim": next(iter(references), None), "date": date}
    named = {key: name for key, name in named.items() if name in table}
    frame = pd.DataFrame({key: _as_text(part[name]) for key, name in named.items()})
    frame.insert(int("sheet" in named), "row", origin.rows[positions].astype(str))
    frame["amount"] = checks.as_vector(part[loss], "losses")
    counting = "as in the file" if origin.in_file else "from 1"
    caption = (
        f"The {'largest' if side == 'upper' else 'smallest'} amounts. Rows are numbered {counting}."
    )
    return Table("largest_claims", frame, caption, {**named, "amount": loss}, amounts=["amount"])  # type: ignore[dict-item]


def findings(audit: Audit | None) -> list[str]:
    """The findings that can change the answer and are not settled, each with its remedy."""
    return [f"{c.finding} {c.remedy}" for c in (audit.checks if audit else ()) if not c.passed]
