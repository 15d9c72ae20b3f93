"""Find totals among the rows of a table, so that none becomes the largest claim.

A row is judged by three signs: a label such as "Total", empty cells where other rows have
values, and a number that is the sum of other rows. One sign alone can be chance: a claim may be
a total loss, lack a date, or equal the two before it.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.io.names import quoted, rows_named

_TOTAL = (
    r"(?:(?:grand|sub|sous|gran)[- ]?)?(?:totals?|totale|totaal|totalt|totaux)(?: g[eé]n[eé]ral)?"
    r"|(?:zwischen|gesamt|end)?summe|gesamt(?:ergebnis)?|insgesamt|sum|summa|suma|somme|soma|i alt"
    r"|razem|celkem|összesen|yhteensä|toplam|итого|всего|合計|合计|总计|小計|小计|합계"
)
_STATISTIC = (
    r"average|avg|mean|median|count|min(?:imum)?|max(?:imum)?|st(?:d\.? ?)?dev|mittelwert|moyenne"
)
_KIND_OF_CLAIM = (
    r"total(?:ly)?[- _](?:loss|theft|perm|temp|disab)|(?:perte|vol|p[eé]r?di?d?a) total|sum insured"
)
_EDGE = 8


def find_totals(
    table: pd.DataFrame,
    numbers: Mapping[str, FloatArray],
    rows: IntArray,
    drop_doubtful: bool,
    notes: list[str],
) -> BoolArray:
    """Which rows are totals. `numbers` are the columns that may be summed, NaN where unreadable."""
    size = len(table)
    found = np.zeros(size, bool)
    if size < 3 or not numbers:
        return found
    sparse = np.zeros(size, bool)
    for _, column in table.items():
        if column.hasnans and (empty := column.isna().to_numpy()).mean() < 0.4:
            sparse |= empty
    sums = {name: np.where(np.isfinite(x), x, 0.0) for name, x in numbers.items()}
    largest = {name: int(np.abs(x).argmax()) for name, x in sums.items()}
    labels = _labels(table, sparse, list(largest.values()))
    exact = _matches(labels, rf"\W*(?:{_TOTAL})\W*")
    labelled = (labels != "") & ~_matches(labels, rf"\W*(?:{_STATISTIC})\W*")
    # A label that also stands on complete rows, and often, is a category of claims.
    common = pd.Series(labels[labelled & ~sparse]).value_counts()
    special = labelled & ~_matches(labels, f".*(?:{_KIND_OF_CLAIM}).*")
    special[special] = ~np.isin(labels[special], common.index[common > 1])
    found |= exact & special & sparse
    found |= _matches(labels, r"\W*(?:(?:grand|sub|sous)[- ]?total|zwischensumme)\W*")
    foot = size
    while foot > 2 and (labels[foot - 1] or found[foot - 1]):
        foot -= 1
    statistic = (labels != "") & ~labelled
    if not statistic[:foot].any():
        found |= statistic

    for x in sums.values():
        for step in (1, -1):  # subtotals stand below their groups, or above them
            view = found[::step]
            view[_subtotals(x[::step], (labelled | sparse)[::step], labelled[::step])] = True
    for name, x in sums.items():
        remaining = np.flatnonzero(~found) if found.any() else range(size)
        x = np.where(found, 0.0, x) if found.any() else x
        if len(remaining) >= 3:
            for n in {remaining[0], remaining[-1], largest[name], int(np.abs(x).argmax())}:
                found[n] |= _is_grand_total(x, n, signs=int(sparse[n]) + 2 * int(special[n]))

    edge = np.arange(size) >= foot
    edge[0] = True
    doubtful = special & ~found & (exact | sparse | edge)
    if doubtful.any() and not drop_doubtful:
        for name, x in sums.items():
            n = int(np.abs(np.where(found, 0.0, x)).argmax())
            if doubtful[n] and abs(x[n]) > np.abs(x[~found & ~doubtful]).max(initial=0):
                raise InputError(
                    f"row {rows[n]} is labelled {quoted(labels[n])} and has the largest "
                    f"{quoted(name)}, but that is not the sum of the other rows. Pass "
                    'totals="drop" if it is a total, or totals="keep" if it is a claim.'
                )
        notes.append(
            f"Kept {rows_named(rows[doubtful])}, labelled {quoted(labels[doubtful][0])} but not a "
            'sum of other rows. To leave such rows out, pass totals="drop".'
        )
    found |= doubtful & drop_doubtful
    if found.any():
        label = next((f" ({quoted(label)})" for label in labels[found] if label), "")
        what = "a total" if found.sum() == 1 else "totals"
        notes.append(
            f'Left out {rows_named(rows[found])} as {what}{label}. If not, pass totals="keep".'
        )
    return found


def _labels(table: pd.DataFrame, sparse: BoolArray, largest: list[int]) -> np.ndarray:
    """For each row, a cell that speaks of a total, or ""."""
    size = len(table)
    labels = np.full(size, "", dtype=object)
    likely = [*range(min(size, _EDGE)), *range(size)[-_EDGE:], *largest]
    likely += np.flatnonzero(sparse)[:1000].tolist()
    pattern = rf"(?:.*[\s(:-])?(?:{_TOTAL})(?:[\s):*-].*)?|\W*(?:{_STATISTIC})\W*"
    for _, column in table.items():
        if column.dtype.kind != "O":
            continue
        # Searching every cell is slow, so only columns that show a label where totals stand.
        if column.iloc[likely].astype(str).str.fullmatch(pattern, case=False, na=False).any():
            text = column.astype(str)
            hit = text.str.fullmatch(pattern, case=False, na=False).to_numpy(bool) & (labels == "")
            labels[hit] = text[hit]
    return labels


def _matches(labels: np.ndarray, pattern: str) -> BoolArray:
    hit = labels.astype(bool)
    hit[hit] = pd.Series(labels[hit], dtype=object).str.fullmatch(f"(?i){pattern}")
    return hit


def _rounding(x: FloatArray) -> float:
    """The unit to which the amounts appear to be rounded."""
    head = x[:1000]
    units = (
        u for u in (1.0, 0.1, 0.01, 0.001) if np.allclose(head / u, np.rint(head / u), 0, 1e-4)
    )
    return next(units, 0.0)


def _is_grand_total(x: FloatArray, n: int, signs: int) -> bool:
    """Whether x[n] is the sum of the rest, too exactly to be chance given the other signs."""
    value = x[n]
    error = abs(x.sum() - 2 * value)
    if value == 0 or error > 0.01 * abs(value):
        return False
    terms, unit = np.count_nonzero(x) - 1, _rounding(x)
    # A total of unrounded amounts differs from the total of their rounded figures.
    slack = min(unit * np.sqrt(terms), 1e-3 * abs(value)) if signs or terms >= 10 else 0.0
    if error > slack + 1e-9 * abs(value):
        return False
    distinctive = len(f"{abs(value):.10g}".replace(".", "").strip("0")) >= 4
    stands_out = abs(value) >= np.abs(x).max()
    if signs >= 2:
        return terms >= 2
    return terms >= 3 and (
        (distinctive and (stands_out or signs > 0)) or (stands_out and (signs > 0 or terms >= 10))
    )


def _subtotals(x: FloatArray, suspects: BoolArray, labelled: BoolArray) -> list[int]:
    """Rows that each sum the group before them, if such groups make up the whole table."""
    at = np.flatnonzero(suspects & (x != 0))
    if at.size < 2:
        return []
    before, unit = np.concatenate([[0.0], np.cumsum(x)]), _rounding(x)
    chain: list[int] = []
    start = 0
    while at.size:
        slack = np.minimum(unit * np.sqrt(at - start), 1e-3 * np.abs(x[at])) + 1e-9 * np.abs(x[at])
        closes = np.abs(before[at] - before[start] - x[at]) <= slack
        closes &= at - start >= np.where(labelled[at], 1, 2)
        if not closes.any():
            break
        first = int(closes.argmax())
        chain.append(int(at[first]))
        start, at = chain[-1] + 1, at[first + 1 :]
    complete = len(chain) >= 2 and suspects[start:].all() and len(x) - start <= _EDGE
    return chain if complete and len(chain) < 0.45 * len(x) else []
