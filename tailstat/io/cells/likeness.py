"""How much each row of a table is like a claim's, and which rows add up others."""

from collections.abc import Callable, Collection, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from tailstat.claims.roles import is_named
from tailstat.claims.sums import speaks_of_a_total
from tailstat.claims.totals import find_sums
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.io.cells.amounts import read_amounts
from tailstat.io.cells.grid import Grid, as_mask
from tailstat.io.cells.pattern import Expected, kind_of

_EXAMINED_IN_FULL = 1_000


class Likeness:
    """How each row fits the pattern: `fits` is 1, 0 or -1 for each of its columns."""

    def __init__(
        self,
        grid: Grid,
        names: Sequence[str],
        pattern: dict[int, Expected],
        amounts: Collection[int],
        gaps: BoolArray,
    ) -> None:
        self.grid, self.names, self.pattern, self.gaps = grid, names, pattern, gaps
        self.numbers, self.references = self.having("number"), self.having("reference")
        self.keys = self.references + self.having("date")
        self.witnesses = [j for j in pattern if j not in self.numbers]
        self.asked = list(amounts)
        named = (j for j in self.references if is_named(names[j], "claim"))
        self.reference = next(named, next(iter(self.references), None))

    def having(self, role: str) -> list[int]:
        return [j for j, expected in self.pattern.items() if expected.role == role]

    def line(self, position: int) -> list[str]:
        return self.grid.lines(slice(position, position + 1))[0]

    @cached_property
    def _examined(self) -> IntArray:
        """In a long table, a row that fills the pattern's columns is a claim without more ado."""
        size = len(self.grid.rows)
        if size <= _EXAMINED_IN_FULL:
            return np.arange(size)
        doubtful = self.gaps.copy()
        doubtful[:50] = doubtful[-50:] = True
        for j in self.pattern:
            column = self.grid.columns[j]
            doubtful |= ~column.filled | column.marks.get("merged", False)
            if j in self.keys:
                doubtful |= ~as_mask(pc.match_substring_regex(column.text, r"^\S*[0-9]"))
        return np.flatnonzero(doubtful)

    def _judge(self, j: int, judge: Callable[[str], int], usual: int) -> np.ndarray:
        """A verdict on each cell of a column, worked out once for each distinct text."""
        coded = self.grid.columns[j].text.take(self._examined).combine_chunks().dictionary_encode()
        verdicts = np.array([*map(judge, coded.dictionary.to_pylist()), 0], np.int8)
        column = np.full(len(self.grid.rows), usual, np.int8)
        column[self._examined] = verdicts[coded.indices.fill_null(len(verdicts) - 1).to_numpy()]
        return column

    @cached_property
    def fits(self) -> dict[int, np.ndarray]:
        return {j: self._judge(j, expected.fit, 1) for j, expected in self.pattern.items()}

    def count(self, columns: Collection[int], fit: int, own: bool = False) -> IntArray:
        """How many of those cells fit so in each row; `own` leaves out what a merge repeats."""
        total = np.zeros(len(self.grid.rows), int)
        for j in columns:
            repeated = self.grid.columns[j].marks.get("merged", False) if own else False
            total += (self.fits[j] == fit) & ~np.asarray(repeated)
        return total

    @cached_property
    def unlike(self) -> IntArray:
        """How many of the cells that describe a claim are empty or of another kind."""
        return len(self.witnesses) - self.count(self.witnesses, 1)

    @cached_property
    def contrary(self) -> IntArray:
        return self.count(self.witnesses, -1)

    @cached_property
    def claims(self) -> BoolArray:
        """The rows that show a claim's identity, and no more that contradicts it."""
        shown = self.count(self.keys or self.witnesses, 1) > 0
        by_keys = self.count(self.keys, 1) > self.count(self.keys, -1)
        return shown & (by_keys | (self.count(self.witnesses, 1) > self.contrary))

    @cached_property
    def figures(self) -> BoolArray:
        return self.count(self.numbers, 1, own=True) > 0

    @cached_property
    def text_lines(self) -> BoolArray:
        """Headings, descriptions and remarks: no figure, and not a claim that lacks its amount."""
        unlike = len(self.pattern) - self.count(self.pattern, 1, own=True)
        identified = self.claims & (self.count(self.keys or self.witnesses, 1, own=True) > 0)
        if self.reference is not None:
            identified &= ~np.asarray(self.grid.columns[self.reference].marks.get("merged", False))
        # "Policy 2020-A" may stand over its claims, in the column of their references.
        alone = (self.count(self.pattern, 0) == len(self.pattern) - 1) & (len(self.witnesses) > 1)
        said = np.any([column.filled for column in self.grid.columns], axis=0)
        gaps_only = (self.count(self.pattern, 0) == len(self.pattern)) & (not self.keys)
        odd = ~identified | alone & bool(self.keys) | (self.count(self.keys, -1) > 0)
        return ~self.figures & odd & (2 * unlike > len(self.pattern)) & said & ~gaps_only

    @cached_property
    def labelled(self) -> BoolArray:
        columns = range(min(len(self.grid.columns), max(self.pattern) + 2))
        said = [
            self._judge(j, lambda c: kind_of(c) == "word" and speaks_of_a_total(c), 0)
            for j in columns
        ]
        return np.any(said, axis=0)

    @cached_property
    def apart(self) -> BoolArray:
        """The rows of blocks, between empty rows and headings, that hold no complete claim."""
        blocks = np.cumsum(self.gaps | self.text_lines)
        return np.bincount(blocks, self.claims & (self.unlike == 0))[blocks] == 0

    @cached_property
    def amounts(self) -> FloatArray:
        """The column in which sums are tried: the first asked for, or else the largest."""
        columns = []
        for j in self.asked[:1] or self.numbers[:20]:
            read = read_amounts(self.grid.columns[j])
            point, comma = (np.nan_to_num(read.values[m], posinf=0, neginf=0) for m in ".,")
            larger = np.where(abs(comma) > abs(point), comma, point)
            columns.append({".": point, ",": comma, None: larger}[read.mark])
        return max(columns, key=lambda x: len(np.unique(x[:1000])) * np.log1p(abs(x).sum()))

    @cached_property
    def worded(self) -> BoolArray:
        """The rows with a cell that is neither a figure nor a key."""
        others = set(range(len(self.grid.columns))) - {*self.numbers, *self.keys}
        return np.any(
            [np.zeros_like(self.gaps), *(self.grid.columns[j].filled for j in others)], axis=0
        )

    @cached_property
    def heads(self) -> IntArray:
        """For each row, the last row at or above it that has a reference."""
        assert self.reference is not None
        has = (self.fits[self.reference] == 1) & ~self.text_lines
        return np.maximum.accumulate(np.where(has, np.arange(len(has)), 0))

    def sums(self, tried: BoolArray, base: BoolArray, looks: IntArray | int) -> BoolArray:
        """Which of the rows `tried`, which have those `looks`, add up some of the `base` rows."""
        found, at = np.zeros_like(tried), np.flatnonzero(tried)
        if not at.size:
            return found
        headings = self.text_lines & (self.text_lines.sum() < base.sum() / 3)
        summary = self.apart & tried & (np.roll(tried, 1) | np.roll(tried, -1))
        x, looks = np.where(base | tried, self.amounts, 0.0), np.broadcast_to(looks, tried.shape)
        groupings = self._groupings if summary.any() else tuple
        found[find_sums(x, at, looks[at], self.gaps | headings, groupings)] = True
        return found

    def _groupings(self) -> list[IntArray]:
        groupings = []
        for j in self.witnesses:
            text = self.grid.columns[j].text.to_pandas().fillna("")
            if self.pattern[j].role == "date":
                years = text.str.extract(r"(\d{4}|\d\d$)", expand=False)
                groupings += [years, text.str[:7], text.str[-7:]]
            elif self.pattern[j].role == "label":
                groupings.append(text)
        codes = (pd.factorize(labels)[0] + 1 for labels in groupings)
        return [groups for groups in codes if groups.max() <= min(500, len(groups) / 2)]
