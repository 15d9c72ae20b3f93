"""Tell the rows of claims from whatever stands around and between them.

One rule serves every layout: a claim's row looks like the other claims' rows, above all in having
a reference or a date where they have one. A row that does not is a heading or a remark if it has
no figure, a total if it says so or adds up, a part if it continues the claim above, and a footnote
if nothing in it is like a claim. What is left is kept, and marked for the audit as a stray.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from tailstat.claims.roles import is_named, reference_codes
from tailstat.claims.sums import claim_totals, parts_of, speaks_of_a_total
from tailstat.core.errors import InputError
from tailstat.core.names import name_key, quoted, rows_named
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.io.cells.amounts import read_amounts
from tailstat.io.cells.grid import Grid, as_mask
from tailstat.io.cells.pattern import Expected, kind_of, pattern_of
from tailstat.io.cells.totals import left_out_as_totals

_EXAMINED_IN_FULL = 1_000
_MOST_SUMS = 5_000


class Sifted(NamedTuple):
    """The claims' rows, and what sets them apart.

    `strays` are row numbers. `lines` are the rows of text that were left out, by row number.
    `identity` is 2 if claims have a reference, 1 if only a date, and 0 if neither.
    """

    grid: Grid
    strays: IntArray
    lines: dict[int, list[str]]
    identity: int


def sift(
    grid: Grid,
    names: Sequence[str],
    amounts: Collection[int],
    headers: list[list[str]],
    gaps: BoolArray,
    keep_figures: bool,
    notes: list[str],
) -> Sifted:
    """Keep the claims among the rows below the `headers`. `gaps` follow an empty or dropped row."""
    rows = _Rows(grid, names, pattern_of(grid, names, amounts), amounts, gaps)
    if not rows.numbers or len(rows.pattern) < 2:
        return Sifted(grid, np.empty(0, int), {}, 0)
    text, foreign = rows.text_lines, rows.under_another_header(headers)
    parts = rows.parts
    totals = rows.totals(foreign) & ~parts
    others = rows.footnotes & ~totals & ~parts
    if keep_figures:
        totals = others = np.zeros_like(text)
    keep = ~(text | totals | others)
    if not keep.any():
        return Sifted(grid, np.empty(0, int), {}, 0)
    for gone, why in ((text, "with remarks"), (others, "unlike the claims")):
        if gone.any():
            notes.append(left_out(grid, gone, why))
    if totals.any():
        words = (cell for cell in rows.line(int(totals.argmax())) if kind_of(cell) == "word")
        notes.append(left_out_as_totals(grid.rows[totals], next(words, "")))
    strays = grid.rows[(rows.strays & ~parts | foreign) & keep]
    lines = {int(grid.rows[n]): rows.line(n) for n in np.flatnonzero(text)[:1000]}
    if parts.any():
        notes.append(f"Took {rows_named(grid.rows[parts])} for further rows of the claim above.")
        grid = _continued(grid, rows.heads, parts, rows.numbers)
    grid = grid.take(keep)
    if rows.reference is not None and not keep_figures:
        grid = _by_their_totals(grid, rows, keep, notes)
    return Sifted(grid, strays, lines, 2 if rows.references else int(bool(rows.keys)))


def left_out(grid: Grid, gone: BoolArray, why: str) -> str:
    """The note on some rows, with the text of the first."""
    first = int(gone.argmax())
    example = quoted(" ".join(filter(None, grid.lines(slice(first, first + 1))[0])))
    return f"Left out {rows_named(grid.rows[gone])} {why}: {example}."


class _Rows:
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
        self.numbers, self.references = self._having("number"), self._having("reference")
        self.keys = self.references + self._having("date")
        self.witnesses = [j for j in pattern if j not in self.numbers]
        self.asked = list(amounts)
        named = (j for j in self.references if is_named(names[j], "claim"))
        self.reference = next(named, next(iter(self.references), None))

    def _having(self, role: str) -> list[int]:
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

    def _judge(self, j: int, judge: object, usual: int) -> np.ndarray:
        """A verdict on each cell of a column, worked out once for each distinct text."""
        coded = self.grid.columns[j].text.take(self._examined).combine_chunks().dictionary_encode()
        verdicts = np.array([*map(judge, coded.dictionary.to_pylist()), 0], np.int8)  # type: ignore[call-overload]
        column = np.full(len(self.grid.rows), usual, np.int8)
        column[self._examined] = verdicts[coded.indices.fill_null(len(verdicts) - 1).to_numpy()]
        return column

    @cached_property
    def fits(self) -> dict[int, np.ndarray]:
        return {j: self._judge(j, expected.fit, 1) for j, expected in self.pattern.items()}

    def count(self, columns: Collection[int], fit: int, own: bool = False) -> IntArray:
        """How many of those cells fit so in each row; `own` leaves out what a merge repeats."""
        total = np.zeros(len(self.grid.rows), np.int16)
        for j in columns:
            repeated = self.grid.columns[j].marks.get("merged", False) if own else False
            total += (self.fits[j] == fit) & ~np.asarray(repeated)
        return total

    @cached_property
    def _unlike(self) -> IntArray:
        """How many of the cells that describe a claim are empty or of another kind."""
        return len(self.witnesses) - self.count(self.witnesses, 1)

    @cached_property
    def _foreign(self) -> IntArray:
        return self.count(self.witnesses, -1)

    @cached_property
    def claims(self) -> BoolArray:
        """The rows that show a claim's identity, and no more that contradicts it."""
        shown = self.count(self.keys or self.witnesses, 1) > 0
        by_keys = self.count(self.keys, 1) > self.count(self.keys, -1)
        return shown & (by_keys | (self.count(self.witnesses, 1) > self._foreign))

    @cached_property
    def _figures(self) -> BoolArray:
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
        return ~self._figures & odd & (2 * unlike > len(self.pattern)) & said & ~gaps_only

    @cached_property
    def _labelled(self) -> BoolArray:
        columns = range(min(len(self.grid.columns), max(self.pattern) + 2))
        said = [
            self._judge(j, lambda c: kind_of(c) == "word" and speaks_of_a_total(c), 0)
            for j in columns
        ]
        return np.any(said, axis=0)

    @cached_property
    def _apart(self) -> BoolArray:
        """The rows of blocks, between empty rows and headings, that hold no complete claim."""
        blocks = np.cumsum(self.gaps | self.text_lines)
        return np.bincount(blocks, self.claims & (self._unlike == 0))[blocks] == 0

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
    def heads(self) -> IntArray:
        """For each row, the last row at or above it that has a reference."""
        assert self.reference is not None
        has = (self.fits[self.reference] == 1) & ~self.text_lines
        return np.maximum.accumulate(np.where(has, np.arange(len(has)), 0))

    @cached_property
    def parts(self) -> BoolArray:
        """Rows that continue the claim above, where that is the habit of the table."""
        none = np.zeros_like(self.gaps)
        if self.reference is None:
            return none
        unnamed = self._figures & (self.fits[self.reference] == 0)
        if np.count_nonzero(unnamed) < 2:
            return none
        heads, named = self.heads, self.fits[self.reference] == 1
        broken = np.cumsum(self.gaps | ~(unnamed | named | self.text_lines))
        below = unnamed & named[heads] & (broken == broken[heads])
        plain = below & ~self._labelled & (self.count(self.keys, -1) == 0)
        plain &= ~self._sums(plain, named & self._figures, 2)
        # A full row that lacks only its reference may be a claim that has none yet.
        share = 0.1 if (self._unlike[plain] > 1).sum() > plain.sum() / 2 else 0.5
        if np.unique(heads[plain]).size < max(3, share * np.count_nonzero(named)):
            return none
        totals = np.flatnonzero(below & self._labelled)
        totals = totals[np.unique(heads[totals], return_index=True)[1]]
        running = np.append(0, np.cumsum(self.amounts))
        own = _equal(running[totals] - running[heads[totals]], self.amounts[totals])
        plain[totals[own | (totals.size > 0.8 * np.count_nonzero(named))]] = True
        return plain

    def totals(self, foreign: BoolArray) -> BoolArray:
        """Rows that lack something of a claim, and say that they are totals or add up."""
        named = self.count(self.references, 1) > 0
        odd = ~self.claims | (self.count(self.references, -1) > 0) | ((self._unlike > 1) & ~named)
        odd = (odd | foreign | (self._apart & (self._unlike > 1))) & self._figures & ~self.parts
        if not odd.any():
            return odd
        labelled = odd & self._labelled & ~named & (self._unlike > 1) & bool(self.keys)
        base = self._figures & ~odd & ~(self.parts & self._labelled)
        return labelled | self._sums(odd, base, 2)

    def _sums(self, tried: BoolArray, base: BoolArray, fewest: int) -> BoolArray:
        """Which rows add up the `base` rows from or to some break in the table, or of one group."""
        found, at = np.zeros_like(tried), np.flatnonzero(tried)[:_MOST_SUMS]
        x = np.where(base, self.amounts, 0.0)
        values, running = self.amounts[at], np.append(0, np.cumsum(x))
        counts = np.append(0, np.cumsum(x != 0))
        headings = self.text_lines & (self.text_lines.sum() < base.sum() / 3)
        breaks = np.flatnonzero(self.gaps | headings | (tried & ~np.roll(tried, 1)))
        place = np.searchsorted(breaks, at)
        edges = np.concatenate([[0], breaks, [len(x)]])
        for ends in (0, -1, *(np.clip(place + step, 0, len(edges) - 1) for step in range(-12, 4))):
            run = abs(running[edges[ends]] - running[at])
            found[at] |= _equal(run, abs(values)) & (
                abs(counts[edges[ends]] - counts[at]) >= fewest
            )
        for groups in self._groupings() if (self._apart[at] & ~found[at]).any() else ():
            sums = np.bincount(groups, x)[np.bincount(groups, x != 0) >= 1]
            found[at] |= self._apart[at] & _equal(sums, values[:, None]).any(axis=1)
        return found & (self.amounts != 0)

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

    @cached_property
    def footnotes(self) -> BoolArray:
        """Rows with a figure, in which words stand that no claim has, and nothing that one has."""
        nothing_alike = (self._unlike == len(self.witnesses)) & (self._foreign > 0)
        found = nothing_alike & (self._apart | (len(self.witnesses) > 1 and bool(self.keys)))
        if self.keys and len(self.witnesses) > 2 and self.pattern.get(0) == Expected("text"):
            # Free text fits anything, but alone in the first column below the claims it is a note.
            below = np.cumsum(self.claims[::-1])[::-1] == 0
            found |= (
                below
                & (self.count(set(self.witnesses) - {0}, 0) == len(self.witnesses) - 1)
                & (self.fits[0] != 0)
            )
        return found & self._figures

    @cached_property
    def strays(self) -> BoolArray:
        """Rows with a figure that differ from the claims in too much to pass for one."""
        much = (self._unlike > 1) & (2 * self._unlike > len(self.witnesses))
        worded = (self.count(self.keys, -1) > 0) & (self._unlike == len(self.witnesses))
        return (
            self._figures & ~self.claims & ((much | worded) & bool(self.keys) | self._apart & much)
        )

    def under_another_header(self, headers: list[list[str]]) -> BoolArray:
        """Rows whose figures stand under other names than the table's."""
        foreign = np.zeros_like(self.gaps)
        own = [[name_key(cell) for cell in line] for line in headers]
        words = self.count(self.numbers, -1) == len(self.numbers)
        for n in np.flatnonzero(self.text_lines & words & (self.count(self.pattern, 0) == 0))[
            :1000
        ]:
            line = [name_key(cell) for cell in self.line(n)]
            if line not in own and sorted(line) in map(sorted, own):
                raise InputError(
                    f"row {self.grid.rows[n]} repeats the header with the columns in another "
                    "order. Put them in one order."
                )
            foreign[n:] = not all(
                any(h[j] and (h[j] in line[j] or line[j] in h[j]) for h in own)
                for j in self.numbers
            )
        return foreign & self._figures


def _equal(sums: FloatArray, values: FloatArray) -> BoolArray:
    """A total of unrounded amounts differs a little from the total of their rounded figures."""
    return abs(sums - values) <= np.minimum(1e-5 * abs(values), 10) + 0.011 * (abs(values) > 10)


def _continued(grid: Grid, heads: IntArray, parts: BoolArray, numbers: list[int]) -> Grid:
    """Fill the parts' empty cells from the first row of their claim, but for their own figures."""
    columns = []
    for j, column in enumerate(grid.columns):
        of_the_claim = j not in numbers or not column.filled[parts].any()
        empty = parts & ~column.filled & of_the_claim
        columns.append(column.filled_from(np.where(empty, heads, np.arange(len(heads)))))
        if j in numbers and of_the_claim:  # it is one amount, however many rows show it
            columns[-1] = replace(columns[-1], marks={**columns[-1].marks, "merged": empty})
    return replace(grid, columns=columns)


def _by_their_totals(grid: Grid, rows: _Rows, kept: BoolArray, notes: list[str]) -> Grid:
    """Where each claim is listed in parts and then in total, its total is its row."""
    assert rows.reference is not None
    references = grid.columns[rows.reference].text
    if len(references[:1000].unique()) > 0.9 * len(references[:1000]):
        return grid
    claims = reference_codes(references.to_pandas())
    words = [c for j, c in enumerate(grid.columns) if j not in (*rows.numbers, *rows.keys)]
    labels = (column.text.to_pandas() for column in words)
    totals = claim_totals(claims, rows.amounts[kept], labels)
    if not totals.any():
        return grid
    parts = parts_of(claims, totals)
    notes.append(left_out(grid, parts, "as parts of claims that have their own total"))
    firsts = pd.Series(np.arange(len(claims))).groupby(claims).transform("min").to_numpy()
    whole = _continued(grid, firsts, totals, rows.numbers)
    columns = [
        replace(c, marks={k: v for k, v in c.marks.items() if k != "merged"}) for c in whole.columns
    ]
    return replace(whole, columns=columns).take(~parts)
