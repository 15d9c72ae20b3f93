"""What an audit finds, and the rows that it looks at."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tailstat.claims import roles
from tailstat.claims.origin import Origin
from tailstat.core import checks
from tailstat.core.result import Frozen
from tailstat.core.types import BoolArray, FloatArray, IntArray

_LARGEST = 200


@dataclass(frozen=True, eq=False)
class Finding(Frozen):
    """One doubt about a table of claims.

    Attributes:
        name: What `accept=` and `drop=` call it.
        text: What was found, and where.
        remedy: The arguments that settle it.
        rows: The rows as the file numbers them, or else from 1.
        positions: The same rows for `table.iloc`; empty if they have since been combined.
        serious: Whether it can change the answer, and so fails a check until it is accepted.
        accepted: Whether the user has said that the rows are right as they are.
    """

    name: str
    text: str
    remedy: str
    rows: IntArray
    positions: IntArray
    serious: bool = True
    accepted: bool = False

    @property
    def status(self) -> str:
        """Whether it is "open", "accepted" or only a "note"."""
        return "accepted" if self.accepted else "open" if self.serious else "note"


@dataclass(frozen=True, eq=False)
class Rows:
    """A table under audit. `claim_id` names its claims, if the user has said what does."""

    table: pd.DataFrame
    loss: str
    origin: Origin
    side: str = "upper"
    claim_id: tuple[str, ...] = ()

    @cached_property
    def amounts(self) -> FloatArray:
        """The losses, with 0 where they are missing."""
        given = checks.as_vector(self.table[self.loss], f"the column {self.loss!r}")
        known = np.isfinite(given)
        return given if known.all() else np.where(known, given, 0.0)

    @cached_property
    def largest(self) -> IntArray:
        """The positions of the largest positive amounts, from the top."""
        x = self.amounts
        # A first cut from a sample spares sorting a long column.
        sample = np.sort(x[:: max(1, x.size // 20_000)])
        above = np.flatnonzero(x >= max(sample[-_LARGEST:][0], np.finfo(float).tiny))
        return above[np.argsort(-x[above], kind="stable")[:_LARGEST]]

    @cached_property
    def references(self) -> tuple[str, ...]:
        """The columns that name a claim."""
        found = self.claim_id or (roles.claim_column(self.table, self.loss),)
        return tuple(name for name in found if name is not None)

    @cached_property
    def claims(self) -> IntArray | None:
        """Each row's claim as a code, or -1; None unless some claim has several rows."""
        if not self.references or _all_differ(self.table[self.references[0]]):
            return None
        codes = claim_codes(self.table, self.references)
        return codes if np.bincount(codes[codes >= 0]).max(initial=0) > 1 else None

    def cite(self, where: BoolArray | IntArray) -> str:
        """Some rows, for a message."""
        return self.origin.cite(self.table, _positions(where))

    def finding(
        self, name: str, where: BoolArray | IntArray, text: str, remedy: str, serious: bool = True
    ) -> Finding:
        """A finding about some of the rows."""
        positions = _positions(where)
        return Finding(name, text, remedy, self.origin.rows[positions], positions, serious)


def claim_codes(table: pd.DataFrame, columns: tuple[str, ...]) -> IntArray:
    """The same code for rows that agree in all the columns, and -1 where the first is empty."""
    codes = roles.reference_codes(table[columns[0]])
    for name in columns[1:]:
        more = pd.factorize(table[name], use_na_sentinel=False)[0]
        codes = np.where(codes < 0, -1, pd.factorize(codes * (more.max() + 1) + more)[0])
    return codes


def _all_differ(column: pd.Series) -> bool:
    try:  # a listing is often in the order of its references, which is quick to see
        if (column.array[1:] > column.array[:-1]).all() and not column.hasnans:
            return True
    except (TypeError, ValueError):
        pass
    return column.is_unique


def _positions(where: BoolArray | IntArray) -> IntArray:
    return np.flatnonzero(where) if where.dtype == bool else np.sort(where).astype(np.int64)
