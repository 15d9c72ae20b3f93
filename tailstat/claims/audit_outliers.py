"""A few dates or amounts that lie far from all the others, as after a slip of the keyboard."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tailstat.claims import roles
from tailstat.claims.clock import RARE_WAIT
from tailstat.claims.findings import Finding, Rows
from tailstat.core.dates import in_years
from tailstat.core.errors import InputError
from tailstat.core.names import quoted
from tailstat.core.text import figure
from tailstat.core.types import BoolArray, FloatArray

_FEWEST_ROWS = 10
_MOST_ROWS_UNASKED = 100_000  # in a longer table, a mere note would cost half as much as reading it
# More than a few rows beyond a gap are a part of the record, unless they all have one date.
_MOST_OUTLYING, _SHARE_OUTLYING = 3, 0.02
# Two years without a claim happen in a thin book, whatever its other years suggest.
_LEAST_GAP = 3.0
_NEIGHBOURS = 30
# A slip of the decimal mark is at least tenfold, and a real tail seldom leaves so wide a gap.
_LEAST_RATIO, _BY_CHANCE = 10.0, 1e-3


def dates(rows: Rows) -> Iterator[Finding]:
    """Dates such as 1900-01-01 or 2052, which would stretch the record over empty years."""
    unasked = roles.date_columns(rows.head) if len(rows.table) <= _MOST_ROWS_UNASKED else ()
    guessed = (name for name in unasked if roles.is_named(name, "loss date"))
    if (name := rows.date or next(guessed, None)) is None:
        return
    codes, distinct = pd.factorize(column := rows.table[name])
    try:
        years = (
            np.asarray(distinct, float) if column.dtype.kind in "fiu" else in_years(distinct, name)
        )
    except InputError:  # whatever uses them says so
        return
    counts = np.bincount(codes + 1, minlength=years.size + 1)[1:]
    far = _beyond_a_gap(years, counts) | _beyond_a_gap(-years, counts)
    if not far.any() or far.all():
        return
    marked, rest = np.append(far, False)[codes], years[~far]
    first = str(column.iloc[int(marked.argmax())]).removesuffix(" 00:00:00").removesuffix(".0")
    yield rows.finding(
        "dates",
        marked,
        f"{quoted(name)} is {first[:30]} in {rows.cite_claims(marked)}, far from the other claims' "
        f"{int(rest.min())} to {int(rest.max())}, so the years between count as without claims.",
        'Correct the date in the file. If it is right, pass accept="dates".',
        serious=rows.date is not None,
    )


def _beyond_a_gap(years: FloatArray, counts: np.ndarray) -> BoolArray:
    """Which of the distinct times are early ones that a long wait parts from the rest."""
    far, total = np.zeros(years.size, bool), int(counts.sum())
    if total < _FEWEST_ROWS:
        return far
    order = np.argsort(years)
    times, before = years[order], np.cumsum(counts[order])
    few = before <= max(_MOST_OUTLYING, _SHARE_OUTLYING * total)
    few[0] |= before[0] < total / 2
    for n in np.flatnonzero(few[:-1] & (np.diff(times) > _LEAST_GAP)):
        # The usual wait is that of the nearest claims, since a book may have started small.
        near = min(np.searchsorted(before, before[n] + _FEWEST_ROWS), times.size - 1)
        if (others := before[near] - before[n]) < _FEWEST_ROWS / 2:
            continue
        span = max(times[near] - times[n + 1], float(not (times % 1).any()))
        # A wait beside `others` of the same mean has a Pareto tail.
        if (others - 1) * np.log1p((times[n + 1] - times[n]) / max(span, 1e-9)) > RARE_WAIT:
            far[order[: n + 1]] = True
    return far


def outliers(rows: Rows) -> Iterator[Finding]:
    """Largest amounts that no tail as heavy as that of the next ones would give.

    Under a Pareto tail, k log(X_k / X_{k+1}) are independent and exponential (Rényi), so one of
    them over the mean of m others passes s with probability (1 + s / m)^-m.
    """
    top = rows.largest[: _MOST_OUTLYING + _NEIGHBOURS + 1]
    if rows.side == "lower" or top.size < _FEWEST_ROWS + _MOST_OUTLYING:
        return
    x = rows.amounts[top]
    ratios = x[:-1] / x[1:]
    spacings = np.arange(1, top.size) * np.log(ratios)
    for k in range(_MOST_OUTLYING, 0, -1):
        rest = spacings[k:]
        chance = (1 + spacings[k - 1] / max(rest.sum(), 1e-9)) ** -rest.size
        if ratios[k - 1] >= _LEAST_RATIO and chance < _BY_CHANCE / k:
            yield rows.finding(
                "outliers",
                top[:k],
                f"{quoted(rows.loss)} is {figure(x[k - 1])}{' or more' * (k > 1)} in "
                f"{rows.cite_claims(top[:k])}, {ratios[k - 1]:,.0f} times the next largest.",
                "Check its unit, its currency and its decimal mark in the file. If it is right, "
                'pass accept="outliers".',
            )
            return
