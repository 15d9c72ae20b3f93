"""What an audit finds, and the rows that it looks at."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tailstat.claims import roles
from tailstat.claims.origin import Origin
from tailstat.core import checks
from tailstat.core.names import quoted
from tailstat.core.result import Frozen
from tailstat.core.types import BoolArray, FloatArray, IntArray

_LARGEST = 200
_LONG = 20_000
_ODD = 0x9E3779B97F4A7C15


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
    """A table under audit. `claim_id` and `date` are the columns that the user has named."""

    table: pd.DataFrame
    loss: str
    origin: Origin
    side: str = "upper"
    claim_id: tuple[str, ...] = ()
    date: str | None = None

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

    @cached_property
    def head(self) -> pd.DataFrame:
        """Enough rows to tell what the columns hold."""
        return self.table.iloc[: roles.PROBED_ROWS]

    def cells(self, positions: IntArray) -> pd.DataFrame:
        """A few rows. pandas would join all the pieces of each long text column to get them."""
        picked = {
            name: [column.array[n] for n in positions]
            if column.dtype.kind == "O"
            else column.array[positions]
            for name, column in self.table.items()
        }
        return pd.DataFrame(picked)

    def cite(self, where: BoolArray | IntArray) -> str:
        """Some rows, for a message."""
        return self.origin.cite(self.table, _positions(where))

    def cite_claims(self, where: BoolArray | IntArray) -> str:
        """The same, with the first one's claim number."""
        return self.origin.cite(self.table, _positions(where), next(iter(self.references), None))

    def finding(
        self, name: str, where: BoolArray | IntArray, text: str, remedy: str, serious: bool = True
    ) -> Finding:
        """A finding about some of the rows."""
        positions = _positions(where)
        return Finding(name, text, remedy, self.origin.rows[positions], positions, serious)


def argument(name: str, text: object) -> str:
    """An argument with a user's text, which may be pasted into a shell and must stay text there.

    >>> argument("valued", "As at"), argument("valued", "$(date)")
    ('valued="As at"', "valued= with '$(date)'")
    """
    active = re.search(r"""["`\\!\x00-\x1f]|\$\S""", str(text))
    return f"{name}= with {quoted(text)}" if active else f'{name}="{text}"'


def claim_codes(table: pd.DataFrame, columns: tuple[str, ...]) -> IntArray:
    """The same code for rows that agree in all the columns, and -1 where the first is empty."""
    codes = roles.reference_codes(table[columns[0]])
    for name in columns[1:]:
        more = pd.factorize(table[name], use_na_sentinel=False)[0]
        codes = np.where(codes < 0, -1, pd.factorize(codes * (more.max() + 1) + more)[0])
    return codes


def _all_differ(column: pd.Series) -> bool:
    """True only if no two cells are equal. Sorting numbers is ten times as fast as hashing text."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fi":
        keys = column.to_numpy()
    elif getattr(column.dtype, "storage", None) == "pyarrow" and len(column) > _LONG:
        keys = _text_keys(column)
    else:
        return len(column) > _LONG and column.is_unique
    keys = np.sort(keys)
    return bool((keys[1:] != keys[:-1]).all())


def _text_keys(column: pd.Series) -> np.ndarray:
    """A number from the last 24 bytes of each text, so that equal texts have equal numbers."""
    import pyarrow as pa

    text = pa.chunked_array(column.array.__arrow_array__()).cast(pa.large_string())
    parts = []
    for chunk in filter(len, text.chunks):
        _, offsets, content = chunk.buffers()
        ends = np.frombuffer(offsets, np.int64, len(chunk) + 1, 8 * chunk.offset)
        raw = np.append(np.zeros(24, np.uint8), np.frombuffer(content or b"", np.uint8))
        words = np.ndarray(raw.size - 7, "<u8", raw, strides=1)
        lengths, keys = np.diff(ends), np.zeros(len(chunk), np.uint64)
        for back in range(8, min(int(lengths.max()), 24) + 8, 8):
            before = (8 * np.clip(back - lengths, 0, 8)).astype(np.uint64)
            keys += (words[ends[1:] + (24 - back)] >> before) * np.uint64(_ODD**back % 2**64)
        parts.append(keys)
    return np.concatenate(parts)


def _positions(where: BoolArray | IntArray) -> IntArray:
    return np.flatnonzero(where) if where.dtype == bool else np.sort(where).astype(np.int64)
