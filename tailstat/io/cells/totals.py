"""What a typed table shows of its totals, so that none becomes the largest claim.

A row is judged by three signs: a label such as "Total", empty cells where other rows have
values, and a number that is the sum of other rows. One sign alone can be chance: a claim may be
a total loss, lack a date, or equal the two before it.
"""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from tailstat.claims.sums import KIND_OF_CLAIM, LABEL, STATISTIC, TOTAL
from tailstat.claims.totals import COMPLETE, GAPPY, LABELLED, UNNAMED, find_sums
from tailstat.core.errors import InputError
from tailstat.core.names import quoted, rows_named
from tailstat.core.types import BoolArray, FloatArray, IntArray

_ONLY_A_TOTAL = r"(?:grand|sub|sous)[- ]?totals?|zwischensumme"
_EDGE = 8


def left_out_as_totals(rows: IntArray, label: str) -> str:
    """The note on rows that are left out as totals, with the label of one."""
    what = ("a total" if len(rows) == 1 else "totals") + f" ({quoted(label)})" * bool(label)
    return f'Left out {rows_named(rows)} as {what}. If not, pass totals="keep".'


def find_totals(
    table: pd.DataFrame,
    numbers: Mapping[str, FloatArray],
    amounts: Collection[str],
    rows: IntArray,
    drop_doubtful: bool,
    notes: list[str],
) -> BoolArray:
    """Which rows are totals.

    `numbers` are the columns that are mostly numbers, with NaN where unreadable. Sums are tried on
    those that are known to be `amounts`, or else on all.
    """
    found = np.zeros(len(table), bool)
    if len(table) < 3 or not numbers:
        return found
    sums = {name: _summable(x) for name, x in numbers.items() if name in amounts or not amounts}
    largest = {name: _largest(x) for name, x in sums.items()}
    signs = _Signs(table, numbers, sums, list(largest.values()))
    found |= signs.certain
    for name, x in sums.items():
        found |= _sums(x, largest[name], signs, found)
    if drop_doubtful:
        found |= signs.doubtful
    elif (doubtful := signs.doubtful & ~found).any():
        notes.append(_keep_doubtful(doubtful, found, sums, signs.labels, rows))
    if found.any():
        label = next((text for n, text in signs.labels.items() if found[n]), "")
        notes.append(left_out_as_totals(rows[found], label))
    return found


def _sums(x: FloatArray, largest: int, signs: "_Signs", known: BoolArray) -> BoolArray:
    """The sums among the suspects, or else among the first, the last and the largest row."""
    found, at = np.zeros_like(known), np.flatnonzero(signs.suspect | known)
    looks = np.where(signs.special[at], UNNAMED + signs.sparse[at], GAPPY)
    looks[known[at]] = LABELLED
    found[find_sums(x, at, looks)] = True
    if found.sum() > 1:  # among other totals, that of a single claim is one too
        found[find_sums(x, at, np.where(signs.special[at], LABELLED, looks))] = True
    ends = [0, len(x) - 1, largest]
    if (gone := found | known).any():
        x, left = np.where(gone, 0.0, x), np.flatnonzero(~gone)
        ends = [*left[:1], *left[-1:], _largest(x)]
    at = np.unique(ends)
    found[find_sums(x, at, np.full(at.size, COMPLETE))] = True
    return found


def _summable(x: FloatArray) -> FloatArray:
    finite = x.dtype.kind != "f" or np.isfinite(x).all()
    return x if finite else np.nan_to_num(x, posinf=0, neginf=0)


def _largest(x: FloatArray) -> int:
    return int((x == x.max()).argmax())  # argmax would first copy a read-only array


class _Signs:
    """What the labels and the empty cells say of each row, before any sum is tried."""

    def __init__(
        self,
        table: pd.DataFrame,
        numbers: Mapping[str, FloatArray],
        sums: Mapping[str, FloatArray],
        largest: list[int],
    ) -> None:
        self.sparse = np.zeros(len(table), bool)
        last_is_empty = []
        for name, column in table.items():
            if name in sums and sums[name] is numbers[name]:
                continue  # no cell needed replacing, so none is empty
            counted = name in numbers and table.shape[1] > 1
            empty = pd.isna(numbers[name]) if counted else column.isna().to_numpy()
            if np.count_nonzero(empty) < 0.4 * len(table):
                self.sparse |= empty
                last_is_empty += [empty[-1] and not empty[:-1].any()] * (name not in numbers)
        self.labels = _labels(table, [*largest, *np.flatnonzero(self.sparse)[:1000]])
        statistic, exact = self._saying(STATISTIC), self._saying(TOTAL)
        self.labelled = self._saying(".*") & ~statistic
        self.suspect = self.labelled | self.sparse | statistic
        of_claims = self._saying(f".*(?:{KIND_OF_CLAIM}).*") | self._categories(sums)
        self.special = self.labelled & ~of_claims
        foot = int(np.cumprod((self.labelled | statistic)[::-1][:_EDGE]).sum())
        edge = np.zeros_like(self.sparse)
        edge[len(table) - foot :] = True
        self.certain = (exact & self.special & self.sparse) | self._saying(_ONLY_A_TOTAL)
        if not (statistic & ~edge).any():  # Max, alone on a complete row, is a claimant
            self.certain |= statistic & (self.sparse | (foot > 1) | ~self._saying("m(?:ax|in)"))
        edge[0] = True
        self.doubtful = self.special & (exact | self.sparse | edge)
        # A last row that alone has numbers and nothing else may be the total of a filtered sheet.
        self.doubtful[-1] |= bool(last_is_empty) and all(last_is_empty)

    def _categories(self, sums: Mapping[str, FloatArray]) -> BoolArray:
        """Rows whose label stands on several complete rows, not all of them among the largest."""
        complete = self.labels[~self.sparse[self.labels.index]]
        repeated = complete[complete.duplicated(keep=False)]
        towering = set()
        for x in sums.values() if len(repeated) and not self.labelled.all() else ():
            least = pd.Series(x[repeated.index]).groupby(repeated.to_numpy()).min()
            towering |= set(least.index[least > np.quantile(x[~self.labelled], 0.75)])
        return self._rows(self.labels.isin(set(repeated) - towering))

    def _saying(self, pattern: str) -> BoolArray:
        return self._rows(self.labels.str.fullmatch(rf"(?is)\W*(?:{pattern})\W*"))

    def _rows(self, chosen: pd.Series) -> BoolArray:
        mask = np.zeros_like(self.sparse)
        mask[chosen.index[chosen.to_numpy(bool)]] = True
        return mask


def _labels(table: pd.DataFrame, suspects: list[int]) -> pd.Series:
    """By position, the cells that speak of a total."""
    likely = [*range(len(table))[:_EDGE], *range(len(table))[-_EDGE:], *suspects]
    labels: dict[int, str] = {}
    for _, column in table.items():
        # Searching every cell is slow, so only columns that show a label where totals stand.
        if column.dtype.kind == "O" and any(
            re.fullmatch(LABEL, str(cell)[:200], re.I)
            for cell in map(column.array.__getitem__, likely)
        ):
            text = column.astype(str)
            labels = {**text[text.str.fullmatch(LABEL, case=False, na=False)], **labels}
    return pd.Series(labels.values(), np.array(list(labels), int), object).sort_index()


def _keep_doubtful(
    doubtful: BoolArray,
    found: BoolArray,
    sums: dict[str, FloatArray],
    labels: pd.Series,
    rows: IntArray,
) -> str:
    """A note on rows that are only labelled as totals; an error if one would be the largest."""
    for name, x in sums.items():
        n = int(np.where(doubtful, x, -np.inf).argmax())
        if x[n] > x[~found & ~doubtful].max(initial=0) and (np.diff(x[~found]) != 1).any():
            raise InputError(
                f"row {rows[n]} {_sign(labels, n)} and has the largest {quoted(name)}, but that is "
                'not the sum of the other rows. Pass totals="drop" if it is a total, or '
                'totals="keep" if it is a claim.'
            )
    return (
        f"Kept {rows_named(rows[doubtful])}, which {_sign(labels, int(doubtful.argmax()))} but is "
        'not a sum of other rows. To leave such rows out, pass totals="drop".'
    )


def _sign(labels: pd.Series, n: int) -> str:
    return f"is labelled {quoted(labels[n])}" if n in labels else "holds only numbers"
