"""From transactions, parts or valuations to claims, and from claims to events."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError
from tailstat.core.names import quoted
from tailstat.core.types import BoolArray, IntArray


def groups_of(codes: IntArray) -> IntArray:
    """Groups numbered in order of appearance. A row without a code is a group of its own."""
    return pd.factorize(np.where(codes < 0, -1 - np.arange(codes.size), codes))[0]


def latest_rows(groups: IntArray, valued: pd.Series) -> BoolArray:
    """The rows at each group's last valuation."""
    order = valued.reset_index(drop=True)
    if order.dtype.kind not in "fiuM":
        order = _in_order(order)
    alone = np.bincount(groups)[groups] == 1
    if undated := int((order.isna() & ~alone).sum()):
        raise InputError(
            f"{quoted(valued.name)} is empty in {undated:,} of the rows to be combined, so the "
            "latest is not known. Fill it in."
        )
    return (order == order.groupby(groups).transform("max")).to_numpy(bool, na_value=False) | alone


def _in_order(text: pd.Series) -> pd.Series:
    """Numbers or ISO dates. Other text sorts by its letters, which says nothing of time."""
    plain = text.astype(str).where(text.notna())
    for values in (
        pd.to_numeric(plain, errors="coerce"),
        pd.to_datetime(plain, format="ISO8601", errors="coerce"),
    ):
        if values.count() == text.count():
            return values
    raise InputError(
        f"valued= must name a column of dates or numbers, but {quoted(text.name)} holds text such "
        f"as {quoted(text.dropna().iloc[0])}. Write its dates as 2024-12-31."
    )


def summed(
    table: pd.DataFrame, groups: IntArray, amounts: Sequence[str], needed: Sequence[str]
) -> tuple[pd.DataFrame, list[str]]:
    """One row for each group, and those of the `needed` columns that differ within one.

    `amounts` are added. A date is the earliest. Any other column that differs within a group is
    left out, or if it is needed, taken from the row with the largest first amount.
    """
    largest = np.argsort(-table[amounts[0]].abs().to_numpy(float, na_value=0), kind="stable")
    grouped = table.iloc[largest].groupby(groups[largest])
    columns, differing = {}, []
    for name, kind in table.dtypes.items():
        if name in amounts:
            columns[name] = table[name].astype(float).groupby(groups).sum(min_count=1)
        elif kind.kind == "M":
            columns[name] = grouped[name].min()
        elif (same := grouped[name].nunique().max() <= 1) or name in needed:
            columns[name] = grouped[name].first()
            differing += [] if same else [str(name)]
    return pd.DataFrame(columns).reset_index(drop=True), differing
