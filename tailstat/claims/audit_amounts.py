"""Amounts that are not losses in one currency: placeholders, sums, zeros and credits."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from tailstat.claims import roles
from tailstat.claims.findings import Finding, Rows, argument
from tailstat.claims.sums import rounding, speaks_of_a_total
from tailstat.claims.totals import COMPLETE, UNNAMED, find_sums, leading_sums
from tailstat.claims.units import parse_unit
from tailstat.core.names import listed, quoted
from tailstat.core.text import counted, figure
from tailstat.core.types import BoolArray, FloatArray, IntArray

# An amount is called a placeholder only if a real claim would match it more rarely.
_BY_CHANCE = 1e-4
# Typical claims in two currencies differ by less, unless they are counted in different money.
OTHER_MONEY = 20
_NEGATIVE_MARKS = [-1.0, *(1.0 - 10**digits for digits in range(1, 11))]
_MARKS = np.array(
    [10**n - 1 for n in range(3, 16)]
    + [d * (10**n - 1) // 9 for n in range(7, 16) for d in (1, 7, 8)]
)
# A look at the last 16 bits sorts out nearly all other amounts at once.
_ENDS_LIKE_A_MARK = np.bincount(_MARKS % 2**16, minlength=2**16) > 0
_NOMINAL = (0.01, 1.0)
_SUMS_TRIED = 30
# In a longer table, some run or group would match the largest claim by chance.
_MOST_ROWS_TO_GROUP = 50_000


def placeholders(rows: Rows) -> Iterator[Finding]:
    """Amounts that systems write for "not known": 9999999, -1, or a nominal reserve of 1."""
    x = rows.amounts
    marks = [*_repeated_digits(x), *_small_marks(x)]
    if marks:
        marked = np.isin(x, marks)
        values = " and ".join(f"{mark:,.15g}" for mark in marks[:3])
        yield rows.finding(
            "placeholders",
            marked,
            f"{quoted(rows.loss)} is {values} in {counted(int(marked.sum()), 'row')} "
            f"({rows.cite(marked)}), which looks like a placeholder for an unknown amount.",
            'To leave such rows out, pass drop="placeholders". '
            'If the amounts are real, pass accept="placeholders".',
        )


def _repeated_digits(x: FloatArray) -> Iterator[float]:
    with np.errstate(invalid="ignore"):
        pieces = np.array_split(x, 1 + x.size // 2**15)  # each fits in the processor's cache
        ends = (_ENDS_LIKE_A_MARK.take(piece.astype(np.int64) & 0xFFFF) for piece in pieces)
        suspects = np.concatenate([piece[like] for piece, like in zip(pieces, ends, strict=True)])
    for value in np.unique(suspects[np.isin(np.floor(suspects), _MARKS)]):
        if round(value % 1, 2) not in (0, 0.9, 0.99) or (value < 9999 and value < x.max()):
            continue
        near, digits = x[(x > 0.99 * value) & (x < 1.01 * value)], len(str(int(value)))
        count, near = np.count_nonzero(near == value), near[near != value]
        # How many claims should have this very amount, to judge from those around it.
        expected = (near.size + 0.1) * (rounding(near) if near.size > 9 else 1) / (0.02 * value)
        telling = digits >= 6 or (digits >= 4 and (count >= 3 or value == x.max()))
        if (telling and (expected / count) ** min(count, 5) < 10 * _BY_CHANCE) or (
            count >= 3 and value == x.max()
        ):
            yield float(value)


def _small_marks(x: FloatArray) -> Iterator[float]:
    small = x[x <= 1]
    if not small.size or (small < 0).sum() == np.count_nonzero(x):
        return
    negative, rest = small[small < 0], x[:: max(1, x.size // 20_000)]
    marked = np.isin(negative, _NEGATIVE_MARKS)
    rest = rest[rest > 1]
    # Temperatures and returns pass through -1 as through any other value.
    if marked.any() and rest.size and (marked.mean() > 0.5 or np.median(rest) > 1000):
        for value, count in zip(*np.unique(negative[marked], return_counts=True), strict=True):
            if marked.mean() > 0.5 or count > max(2, 0.1 * negative.size):
                yield float(value)
    for value in _NOMINAL if rest.size else ():
        many = np.count_nonzero(small == value) >= max(3, 0.01 * x.size)
        if many and np.quantile(rest, 0.05) >= 100:
            yield value


def sums(rows: Rows) -> Iterator[Finding]:
    """Largest rows that add up the rest, the rows beside them, or a group of rows."""
    x, top = rows.amounts, rows.largest[:_SUMS_TRIED]
    if top.size < 5:
        return
    looks = np.where(_look_like_totals(rows, top), UNNAMED, COMPLETE)
    if not (found := leading_sums(x, top, looks)).size:
        tried = (looks > COMPLETE) | ((top == top[0]) & (x.size <= _MOST_ROWS_TO_GROUP))
        # A subtotal may follow any run of claims, but one payment may well undo a run of others.
        anywhere = np.full(x.size, rows.claims is None or looks.any())
        found = find_sums(x, top[tried], looks[tried], anywhere, partial(_groupings, rows))
    if found.size:
        one = found.size == 1
        yield rows.finding(
            "sums",
            found,
            f"{'The amount' if one else 'The amounts, up to'} {figure(x[found].max())} in "
            f"{rows.cite(found)} {'is the sum' if one else 'are sums'} of other rows.",
            'To leave totals out, pass drop="sums". If they are claims, pass accept="sums".',
        )


def _look_like_totals(rows: Rows, positions: IntArray) -> BoolArray:
    """Rows that lack half of what the others have, or that say "Total" in place of a reference."""
    part, first = rows.cells(positions), rows.amounts[: len(rows.head)]
    head = rows.head[first <= np.quantile(first, 0.8)]
    regular = (head.notna().mean() > 0.95).to_numpy() & (part.columns != rows.loss)
    empty = part.isna().to_numpy()[:, regular].sum(axis=1)
    found = empty >= max(1, regular.sum() / 2)
    for name, column in part.items():
        if column.dtype.kind == "O":
            said = np.array([speaks_of_a_total(str(cell)) for cell in column])
            if said.any() and head[name].isin(column[said]).mean() < 0.05:
                found |= said & ((empty > 0) | (name in rows.references) | (not rows.references))
    return found


def _groupings(rows: Rows) -> Iterator[IntArray]:
    for _, column in rows.table.iloc[:, :50].items():
        labels = column.dt.year if column.dtype.kind == "M" else column
        if labels.iloc[:500].astype(str).nunique() <= 50:
            yield pd.factorize(labels.astype(str))[0] + 1


def zeros(rows: Rows) -> Iterator[Finding]:
    """A table of policies, most of which had no loss."""
    if np.count_nonzero(rows.amounts) >= len(rows.amounts) / 2 or not rows.amounts.any():
        return
    nil = (rows.table[rows.loss] == 0).to_numpy(bool, na_value=False)
    dates = [rows.table[name] for name in roles.date_columns(rows.table)[:1]]
    series = any(
        d.dtype.kind == "M" and d.diff().value_counts().max() > 0.7 * len(d) for d in dates
    )
    if nil.mean() > 0.5 and not series:  # a dry day is an observation
        whole = _total_that_holds(rows)
        cause = f"in this part of {quoted(whole)}" if whole else "as in a table of policies"
        yield rows.finding(
            "zeros",
            nil,
            f"{nil.sum():,} of {counted(nil.size, 'row')} have no loss ({rows.cite(nil)}), "
            f"{cause}, so the levels would be per row and not per claim.",
            'For the tail of the claims, pass drop="zeros". '
            'For the tail of all rows, pass accept="zeros".',
            serious=whole is None,
        )


def _total_that_holds(rows: Rows) -> str | None:
    """A column that the losses and others add up to in every row, which is then a claim."""
    amounts = rows.head.select_dtypes("number").iloc[:, :30].astype(float).fillna(0)
    for name, total in amounts.items():
        parts = amounts.loc[:, amounts.le(1.001 * total, axis=0).all() & (amounts.columns != name)]
        if rows.loss in parts and total.all() and np.allclose(parts.sum(axis=1), total, 1e-3):
            return str(name)
    return None


def missing(rows: Rows) -> Iterator[Finding]:
    """Rows without an amount, which stop a fit."""
    if not (known := np.isfinite(rows.table[rows.loss].to_numpy(float, na_value=np.nan))).all():
        text = f"{quoted(rows.loss)} has no finite amount in {rows.cite(~known)}."
        remedy = 'A fit needs them filled in, or missing="drop".'
        yield rows.finding("missing", ~known, text, remedy, serious=False)


def negative(rows: Rows) -> Iterator[Finding]:
    """Losses that a ledger shows as credits, or a few recoveries among the claims."""
    below = rows.amounts < 0
    if rows.side == "lower" or not below.any():
        return
    share = below.sum() / np.count_nonzero(rows.amounts)
    if share > 0.8:
        how_many = "Every amount" if share == 1 else "Nearly every amount"
        yield rows.finding(
            "negative",
            below,
            f"{how_many} in {quoted(rows.loss)} is negative ({rows.cite(below)}), so the upper "
            "tail holds the smallest losses.",
            'To turn their sign, pass negate=True. If they are meant so, pass accept="negative".',
        )
    elif share < 0.2 and not np.isin(rows.amounts[below], _NEGATIVE_MARKS).all():
        text = f"{quoted(rows.loss)} is negative in {rows.cite(below)}, counted as claims."
        remedy = 'To leave such rows out, pass drop="negative".'
        yield rows.finding("negative", below, text, remedy, serious=False)


def currencies(rows: Rows) -> Iterator[Finding]:
    """Amounts in several currencies."""
    name = roles.currency_column(rows.table, rows.loss)
    if name is None:
        return
    held = roles.currencies_in(rows.table[name])
    counts = held[rows.amounts != 0].value_counts().sort_values(ascending=False, kind="stable")
    counts = counts[counts > 0]
    if len(counts) < 2:
        return
    # "Incurred USD" beside the currency of the policy has been converted already.
    stated = parse_unit(rows.loss).currency or roles.is_named(rows.loss, "converted")
    if stated and name != f"{rows.loss} currency" and spread(rows.amounts, held) < OTHER_MONEY:
        return
    main, other = counts.index[:2]
    rate = argument("exchange_rates", f"RATE {other} = 1 {main}")
    foreign = np.asarray(held != main) & (held.codes >= 0)
    shares = ", ".join(f"{n:,} in {listed([code])}" for code, n in counts.iloc[:8].items())
    yield rows.finding(
        "currencies",
        foreign,
        f"The rows are in {len(counts)} currencies, by {quoted(name)}: {shares} "
        f"({rows.cite(foreign)}).",
        f"To convert them, pass {rate} with your rate"
        f"{', for each other currency' * (len(counts) > 2)}."
        + ' If the amounts are converted already, pass accept="currencies".'
        * (name != f"{rows.loss} currency" and spread(rows.amounts, held) < OTHER_MONEY),
    )


def spread(amounts: FloatArray, held: pd.Categorical) -> float:
    """The ratio of the largest currency's typical amount to the smallest's."""
    sizes = pd.Series(abs(amounts)).where(np.isfinite(amounts) & (amounts != 0))
    typical = sizes.groupby(held, observed=True).median()
    return float(typical.max() / typical.min())
