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
    "merged C", "unknown C" and such as "#ref! in C". `sheet` is the column that names each row's
    sheet. `letters` are a spreadsheet's names for the columns that have errors.
    """

    rows: IntArray
    in_file: bool = False
    marks: Mapping[str, BoolArray] = field(default_factory=dict)
    sheet: str | None = None
    letters: Mapping[str, str] = field(default_factory=dict)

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
                letters = kept.get("letters", {})
                return cls(from_runs(kept["rows"]), kept["in_file"], marks, sheet, letters)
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
            "letters": dict(self.letters),
        }

    def take(self, keep: Any) -> "Origin":
        """The origin of some of the rows."""
        marks = {name: mask[keep] for name, mask in self.marks.items()}
        return replace(self, rows=self.rows[keep], marks=marks)

    def marked(self, mark: str) -> BoolArray:
        """Which rows have a mark."""
        return self.marks.get(mark, np.zeros(len(self.rows), bool))

    def cite(self, table: pd.DataFrame, positions: IntArray, reference: str | None = None) -> str:
        """Some rows, for a message, with the first one's claim number from `reference`."""
        if self.sheet is None:
            rows = ("" if self.in_file else "data ") + rows_named(self.rows[positions])
        else:
            sheets = table[self.sheet].iloc[positions[:_NAMED_ROWS]]
            pairs = zip(self.rows[positions], sheets, strict=False)
            first = [f"{n} of {quoted(sheet)}" for n, sheet in pairs]
            rows = rows_named([*first, *positions[_NAMED_ROWS:]])  # type: ignore[list-item]
        claims = [] if reference is None else as_text(table[reference].iloc[positions[:1]])
        if not any(claims):
            return rows
        return f"{rows}, {'the first of them ' * (len(positions) > 1)}claim {quoted(claims[0])}"


def as_text(references: pd.Series) -> list[str]:
    """Claim numbers as they were written, and "" for none."""
    text = references.astype(str).where(references.notna(), "")
    return (text.str.removesuffix(".0") if references.dtype.kind == "f" else text).tolist()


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
