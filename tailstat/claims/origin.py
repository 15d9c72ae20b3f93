"""Where each row of a table stood in its file.

It travels in the table's `attrs`, as plain text: pandas copies `attrs` at every step, and writes
them to Parquet as JSON.
"""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core.names import quoted, rows_named
from tailstat.core.types import BoolArray, IntArray

_NAMED_ROWS = 5
_CHECKED_CELLS = 20


@dataclass(frozen=True)
class Origin:
    """Each row's number as a spreadsheet shows it, or else its place in the table from 1.

    `marks` are what only the file could show of a row: "hidden", "stray", and for a column C,
    "merged C" and "unknown C". `sheet` is the column that names each row's sheet.
    """

    rows: IntArray
    in_file: bool = False
    marks: Mapping[str, BoolArray] = field(default_factory=dict)
    sheet: str | None = None

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Origin":
        """The origin that a table carries, unless its rows have been sorted or filtered since."""
        kept, size = table.attrs.get("origin"), len(table)
        if isinstance(kept, dict) and kept["size"] == size:
            same = [kept["checks"][c] == _check(table[c]) for c in kept["checks"] if c in table]
            if same and all(same):
                marks = {
                    name: np.isin(np.arange(size), from_runs(runs))
                    for name, runs in kept["marks"].items()
                }
                sheet = kept["sheet"] if kept["sheet"] in table else None
                return cls(from_runs(kept["rows"]), kept["in_file"], marks, sheet)
        return cls(np.arange(1, size + 1))

    def attach(self, table: pd.DataFrame) -> None:
        """Let the table carry this origin."""
        names = table.columns[~table.columns.duplicated(keep=False)]
        table.attrs["origin"] = {
            "size": len(table),
            "checks": {name: _check(table[name]) for name in (*names[:3], *names[-1:])},
            "rows": as_runs(self.rows),
            "in_file": self.in_file,
            "marks": {k: as_runs(np.flatnonzero(v)) for k, v in self.marks.items() if v.any()},
            "sheet": self.sheet,
        }

    def take(self, keep: Any) -> "Origin":
        """The origin of some of the rows."""
        marks = {name: mask[keep] for name, mask in self.marks.items()}
        return replace(self, rows=self.rows[keep], marks=marks)

    def marked(self, mark: str) -> BoolArray:
        """Which rows have a mark."""
        return self.marks.get(mark, np.zeros(len(self.rows), bool))

    def cite(self, table: pd.DataFrame, positions: IntArray) -> str:
        """Some rows, for a message."""
        if self.sheet is None:
            return ("" if self.in_file else "data ") + rows_named(self.rows[positions])
        sheets = table[self.sheet].iloc[positions[:_NAMED_ROWS]]
        first = [f"{n} of {quoted(s)}" for n, s in zip(self.rows[positions], sheets, strict=False)]
        return rows_named([*first, *positions[_NAMED_ROWS:]])  # type: ignore[list-item]


def as_runs(numbers: IntArray) -> str:
    """Whole numbers in few characters.

    >>> as_runs(np.array([2, 3, 4, 9])), from_runs("2-4 9-9").tolist()
    ('2-4 9-9', [2, 3, 4, 9])
    """
    if not len(numbers):
        return ""
    if numbers[-1] - numbers[0] + 1 == len(numbers) and (numbers[1:] > numbers[:-1]).all():
        return f"{numbers[0]}-{numbers[-1]}"
    ends = np.flatnonzero(np.diff(numbers) != 1)
    firsts, lasts = numbers[np.append(0, ends + 1)], numbers[np.append(ends, -1)]
    return " ".join(map("{}-{}".format, firsts.tolist(), lasts.tolist()))


def from_runs(runs: str) -> IntArray:
    """The numbers that `as_runs` was given."""
    firsts, lasts = np.array(runs.replace("-", " ").split(), np.int64).reshape(-1, 2).T
    if len(firsts) == 1:
        return np.arange(firsts[0], lasts[0] + 1)
    lengths = lasts - firsts + 1
    return np.repeat(lasts + 1 - np.cumsum(lengths), lengths) + np.arange(lengths.sum())


def _check(column: pd.Series) -> int:
    cells = column.array
    spread = (cells[n] for n in range(0, len(cells), max(1, len(cells) // _CHECKED_CELLS)))
    return zlib.crc32(" ".join(map(str, spread)).encode(errors="replace"))
