"""Rows that are not one claim each: duplicates, transactions, valuations and strays."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailstat.claims import roles
from tailstat.claims.findings import Finding, Rows, argument
from tailstat.claims.wide import (
    FALL,
    FEW_FALLS,
    LATEST,
    MANY_FALLS,
    are_increments,
    families,
    last_filled,
)
from tailstat.core.names import quoted
from tailstat.core.text import counted
from tailstat.core.types import BoolArray, IntArray

# Chance ties make at most 31% of the distinct rows appear exactly twice, whatever the rounding.
_MOSTLY_TWICE = 0.75
_PASTED_ROWS = 5
_JUDGED_ROWS = 50_000
_DAY = r"\d\d-?(?:0[1-9]|1[0-2])-?[0-3]\d"


def duplicates(rows: Rows) -> Iterator[Finding]:
    """Rows that say again what another has said."""
    what = "an earlier row in every column"
    if rows.claims is not None:
        again = _same_rows(rows.table) & (rows.claims >= 0)
        if (restated := _restated(rows)).sum() > again.sum():
            again, what = restated, "the claim number and the amount of an earlier row"
    elif rows.references:
        again = np.zeros(len(rows.table), bool)
    elif len(rows.table) <= _JUDGED_ROWS and roles.has_codes_and_dates(rows.table):
        again = _same_rows(rows.table)
    else:
        again = _beyond_chance(rows)
    if (merged := rows.origin.marked(f"merged {rows.loss}")).any():
        again, what = again | merged, "an earlier row, or share its merged cell of losses"
    if again.any():
        yield rows.finding(
            "duplicates",
            again,
            f"{again.sum():,} of {counted(again.size, 'row')} repeat {what} ({rows.cite(again)}).",
            'To count each once, pass drop="duplicates". '
            'If they are separate amounts, pass accept="duplicates".',
        )


def _same_rows(table: pd.DataFrame) -> BoolArray:
    """Rows equal to an earlier one, but for a column that only numbers the rows."""
    counters = [
        name
        for name, column in table.items()
        if column.dtype.kind in "iu" and (np.diff(column.to_numpy(float, na_value=0)) == 1).all()
    ]
    compared = table.drop(columns=counters)
    try:
        return compared.duplicated().to_numpy()
    except TypeError:  # cells that hold lists
        return compared.astype(str).duplicated().to_numpy()


def _restated(rows: Rows) -> BoolArray:
    """The later rows of each claim, if all give its one amount, as for each of its claimants."""
    assert rows.claims is not None
    later = _later(rows.claims)
    same = pd.DataFrame({"claim": rows.claims, "amount": rows.amounts}).duplicated().to_numpy()
    if not same[later].all():
        return np.zeros_like(later)
    varying = _varying(_repeated(rows)[0], rows.loss)
    apart = ("transaction", "loss date")
    return later & (not any(roles.is_named(name, role) for name in varying for role in apart))


def _beyond_chance(rows: Rows) -> BoolArray:
    """Without claim numbers, equal rows are normal. They are judged among the largest amounts."""
    top, x = np.sort(rows.largest), rows.amounts
    none = np.zeros(len(x), bool)
    if np.unique(x[top]).size == top.size:
        return none
    kinds = _row_codes(rows.table.iloc[top])
    counts, later = np.bincount(kinds), pd.Series(kinds).duplicated().to_numpy()
    if not later.any():
        return none
    firsts = top[~later]  # in the order of `counts`
    leading = counts[np.argsort(-x[firsts], kind="stable")[:20]]
    times = int(np.median(leading))
    if times > 1 and leading.size >= 10 and np.mean(leading == times) >= _MOSTLY_TWICE:
        every = pd.Series(_row_codes(rows.table))
        if not (every.value_counts() % times).any():  # rows that are equal by chance stay
            return (
                every.groupby(every).cumcount() >= every.map(every.value_counts()) // times
            ).to_numpy()
    if (pasted := _pasted(rows.table, top, kinds)).any():
        return pasted
    # One day seldom has two large claims of the same odd amount.
    if dates := roles.date_columns(rows.table):
        days = rows.table[dates[0]].iloc[firsts]
        tied = pd.Series(x[firsts]).duplicated(keep=False).to_numpy()
        odd = np.array([len(f"{v:.12g}".replace(".", "").strip("0")) >= 4 for v in x[firsts]])
        large = x[firsts] >= x[rows.largest[min(top.size - 1, len(x) // 10)]]
        many = np.mean(counts > 1) >= 0.1 and np.count_nonzero(counts > 1) >= _PASTED_ROWS
        if days.nunique() > len(days) / 2 and (many or ((counts > 1) & odd & large & ~tied).any()):
            return _same_rows(rows.table)
    return none


def _pasted(table: pd.DataFrame, top: IntArray, kinds: IntArray) -> BoolArray:
    """A block of different rows that repeats at one distance, as the `top` rows suggest it."""
    later, earlier = np.nonzero(np.tril(kinds[:, None] == kinds, -1))
    support = pd.Series(kinds[later]).groupby(top[later] - top[earlier]).nunique()
    if support.max() < _PASTED_ROWS:
        return np.zeros(len(table), bool)
    every, step = _row_codes(table), int(support.idxmax())
    equal = np.append(np.zeros(step, bool), every[step:] == every[:-step])
    runs = np.cumsum(~equal)
    variety = pd.Series(every[equal]).groupby(runs[equal]).nunique()
    return equal & np.isin(runs, variety.index[variety > _PASTED_ROWS])


def _row_codes(table: pd.DataFrame) -> IntArray:
    plain = table.astype({name: str for name, kind in table.dtypes.items() if kind.kind == "O"})
    return pd.factorize(pd.util.hash_pandas_object(plain, index=False))[0]


class Repeats(NamedTuple):
    """Why claims have several rows: "parts", "valuations", "reused" numbers, or "unclear".

    `order` is the column that could say which row is the latest.
    """

    kind: str
    order: str | None = None


def explain_repeats(rows: Rows) -> Repeats | None:
    """Why some claims have several different rows; None if none has."""
    if rows.claims is None:
        return None
    single = ~_same_rows(rows.table)
    distinct = Rows(
        rows.table[single], rows.loss, rows.origin.take(single), claim_id=rows.references
    )
    return None if distinct.claims is None else _explain(distinct)


def _explain(rows: Rows) -> Repeats:
    """Whether a claim's rows add up to it or each restate it. Names alone can mislead."""
    groups, amounts = _repeated(rows)
    varying = _varying(groups, rows.loss)
    if any(roles.is_named(name, "loss date") for name in varying):
        return Repeats("reused")
    named = [name for name in varying if roles.is_named(name, "valuation")]
    dated = [name for name in roles.date_columns(groups) if name in varying]
    periods = [name for name in varying if roles.is_named(name, "year")]
    order = next(iter([*(n for n in named if n in dated), *named, *dated, *periods]), None)
    steps = pd.DataFrame({"claim": groups.index, "amount": amounts})
    if order is None:
        sums = steps.set_index("claim")["amount"]
    else:
        steps["order"] = groups[order].to_numpy()
        sums = steps.groupby(["claim", "order"], observed=True)["amount"].sum()
    sums = sums * (np.sign(sums.sum()) or 1)
    before = sums.groupby(level=0).shift()
    falls = (sums < FALL * before)[before.notna()]
    share = falls.mean() if len(falls) >= 10 else np.nan
    if order is None:
        return Repeats("parts" if varying or share > MANY_FALLS else "unclear")
    if order in named:
        return Repeats("unclear" if share > MANY_FALLS else "valuations", order)
    if share > MANY_FALLS:
        return Repeats("parts", order)
    few_days = groups[order].nunique() <= groups.index.nunique() / 4
    steady = share < FEW_FALLS and few_days and not roles.is_named(order, "transaction")
    return Repeats("valuations" if steady else "unclear", order)


def _repeated(rows: Rows) -> tuple[pd.DataFrame, np.ndarray]:
    """The rows of claims that have several, indexed by claim, and their amounts."""
    assert rows.claims is not None
    shared = np.flatnonzero(_shared(rows.claims))
    shared = shared[np.argsort(rows.claims[shared], kind="stable")[:_JUDGED_ROWS]]
    return rows.table.iloc[shared].set_axis(rows.claims[shared]), rows.amounts[shared]


def _shared(claims: IntArray) -> BoolArray:
    return (claims >= 0) & (np.bincount(claims + 1)[claims + 1] > 1)


def _varying(groups: pd.DataFrame, loss: str) -> list[str]:
    """The columns that differ within most claims."""
    text = groups.drop(columns=loss)
    text = text.astype({name: str for name, kind in text.dtypes.items() if kind.kind == "O"})
    differs = (text.groupby(level=0).nunique() > 1).mean()
    return [str(name) for name in differs.index[differs > 0.5]]


def repeats(rows: Rows) -> Iterator[Finding]:
    """Claim numbers on several rows that are not mere duplicates."""
    if rows.claims is None:
        yield from _numbered_parts(rows)
        return
    single = ~(_same_rows(rows.table) | _restated(rows))
    shared = _shared(np.where(single, rows.claims, -1))
    if not shared.any() or (why := explain_repeats(rows)) is None:
        return
    name, count = rows.references[0], np.unique(rows.claims[shared]).size
    first = rows.table[name].iloc[int(shared.argmax())]
    text = (
        f"{counted(count, 'claim number')} in {quoted(name)} {'are' if count > 1 else 'is'} on "
        f"several rows, such as {quoted(first)} ({rows.cite(shared)}), so one claim counts as many."
    )
    yield rows.finding("repeats", shared, text, repeats_remedy(why, name))


def _numbered_parts(rows: Rows) -> Iterator[Finding]:
    """References such as CL7-01 and CL7-02. In 2020/14 and 2020/15, the dates differ."""
    name, dates = next(iter(rows.references), None), roles.date_columns(rows.head)
    if name is None or not dates or rows.head[name].dtype.kind != "O":
        return
    stems = roles.stems(rows.head[name])
    shared = stems.duplicated(keep=False) & stems.notna()
    if not shared.any():
        return
    days = rows.head[dates[0]][shared].groupby(stems[shared]).nunique()
    # A number that starts with its date, as 20200115-01 does, has one stem for each day.
    by_day = stems.nunique() == rows.head[dates[0]].nunique() and stems.str.contains(_DAY).all()
    if len(days) < 3 or (days == 1).mean() < 0.9 or by_day:
        return
    parts = _shared(pd.factorize(roles.stems(rows.table[name]))[0])
    whole = f"{name}{roles.WITHOUT_SUFFIX}"
    add = (
        argument("event", whole)
        if rows.claim_id
        else f'{argument("claim_id", whole)} and combine="sum"'
    )
    yield rows.finding(
        "repeats",
        parts,
        f"Numbers in {quoted(name)} that differ only in a suffix share their date, as "
        f"{quoted(rows.table[name].iloc[int(parts.argmax())])} does ({rows.cite(parts)}).",
        f'If they are parts of one claim, pass {add}. If each is a claim, pass accept="repeats".',
    )


def repeats_remedy(why: Repeats, claim_id: str) -> str:
    """Only the way of combining that suits the rows is offered without a condition."""
    claims, order = argument("claim_id", claim_id), argument("valued", why.order)
    add = f'pass {claims} and combine="sum".'
    latest = f'pass {claims}, combine="latest" and {order}.'
    if why.kind == "unclear":
        other = latest if why.order else "keep only the latest."
        return (
            f"If a claim's rows are payments or parts that add up to it, {add} "
            f"If each gives its value to date, {other}"
        )
    return {
        "parts": f"The rows look like transactions or parts. To add them up, {add}",
        "valuations": f"The rows look like successive valuations. To keep the last, {latest}",
        "reused": "Their dates of loss differ, so the numbers may have been reused. "
        'If the rows are different claims, pass accept="repeats".',
    }[why.kind]


def occurrences(rows: Rows) -> Iterator[Finding]:
    """A row for each claimant, where a treaty applies to all of one occurrence together."""
    by_claimant = any(roles.is_named(name, "claimant") for name in rows.table)
    dates = [rows.date] if rows.date else roles.date_columns(rows.head)[:1]
    for name in map(str, rows.table):
        certain = roles.is_named(name, "occurrence")
        if not (certain or roles.is_named(name, "event")) or name in (rows.loss, *rows.references):
            continue
        if name == rows.table.attrs.get("event") or not roles.are_references(rows.head[name]):
            continue
        codes = roles.reference_codes(rows.table[name])
        # Several rows of one claim are another finding's.
        again = np.zeros(codes.size, bool) if rows.claims is None else _later(rows.claims)
        shared = _shared(np.where(again, -1, codes))
        if not shared.any():
            continue
        days = [rows.table[day][shared].groupby(codes[shared]).nunique() for day in dates]
        if certain and days and (days[0] > 1).mean() > 0.5:
            continue  # the numbers start again each year, or count a policy's accidents
        add = argument("event", name)
        if rows.table.attrs.get("terms"):  # a limit cannot be kept for an event
            add = f'{argument("claim_id", name)} and combine="sum"'
        yield rows.finding(
            "occurrences",
            shared,
            f"{shared.sum():,} rows share {counted(np.unique(codes[shared]).size, 'number')} in "
            f"{quoted(name)} ({rows.cite(shared)}), so one occurrence counts as several claims.",
            f"To add up each occurrence, pass {add}. "
            'If the cover applies to each row alone, pass accept="occurrences".',
            serious=certain or by_claimant,
        )
        return


def _later(claims: IntArray) -> BoolArray:
    return pd.Series(claims).duplicated().to_numpy() & (claims >= 0)


def development(rows: Rows) -> Iterator[Finding]:
    """Losses taken from one valuation of several, which is not every claim's latest."""
    numeric = (str(name) for name, kind in rows.table.dtypes.items() if kind.kind in "fiu")
    for wide in (wide for wide in families(numeric) if rows.loss in wide.columns):
        values = wide.values(rows.table)
        latest = values[np.arange(len(values)), last_filled(values != 0, values)]
        other = (np.nan_to_num(latest) != rows.amounts) & (
            (rows.amounts != 0) | (wide.kind != "dates") | (rows.loss != wide.columns[-1])
        )
        if other.any() and not are_increments(values):
            yield rows.finding(
                "development",
                other,
                f"{quoted(rows.loss)} is one of {len(wide.columns)} valuations, and not the latest "
                f"in {rows.cite(other)}.",
                f"For each claim's latest, pass {argument('loss', wide.family or LATEST)}. "
                'If this one is meant, pass accept="development".',
            )


def strays(rows: Rows) -> Iterator[Finding]:
    """Rows with an amount that the reader could neither take for claims nor explain."""
    if (odd := rows.origin.marked("stray") & (rows.amounts != 0)).any():
        yield rows.finding(
            "strays",
            odd,
            f"The amount in {rows.cite(odd)} lacks the reference or date that the claims have, or "
            "stands under another header.",
            'If these are no part of any claim, pass drop="strays". '
            'If each is a claim, pass accept="strays".',
        )


def hidden(rows: Rows) -> Iterator[Finding]:
    """Rows that a filter or the user has hidden. They count like any other."""
    if (unseen := rows.origin.marked("hidden")).any():
        text = (
            f"The sheet has {counted(int(unseen.sum()), 'hidden row')}, counted like the others "
            f"({rows.cite(unseen)})."
        )
        remedy = 'For the visible rows alone, pass drop="hidden".'
        yield rows.finding("hidden", unseen, text, remedy, serious=False)
