"""Tell the rows of claims from whatever stands around and between them.

One rule serves every layout: a claim's row looks like the other claims' rows, above all in having
a reference or a date where they have one. A row that does not is a heading or a remark if it has
no figure, a total if it says so or adds up, a part if it continues the claim above, and a footnote
if nothing in it is like a claim. What is left is kept, and marked for the audit as a stray.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailstat.claims.roles import reference_codes
from tailstat.claims.sums import claim_totals, parts_of, rounding, slack
from tailstat.claims.totals import GAPPY, LABELLED, UNNAMED
from tailstat.core.errors import InputError
from tailstat.core.names import name_key, quoted, rows_named
from tailstat.core.types import BoolArray, IntArray
from tailstat.io.cells.grid import Grid
from tailstat.io.cells.likeness import Likeness
from tailstat.io.cells.pattern import Expected, kind_of, pattern_of
from tailstat.io.cells.totals import left_out_as_totals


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
    rows = Likeness(grid, names, pattern_of(grid, names, amounts), amounts, gaps)
    if not rows.numbers or len(rows.pattern) < 2:
        return Sifted(grid, np.empty(0, int), {}, 0)
    text, foreign = rows.text_lines, _under_another_header(rows, headers)
    parts = _parts(rows)
    totals = _totals(rows, parts, foreign) & ~parts
    others = _footnotes(rows) & ~totals & ~parts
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
    strays = grid.rows[(_strays(rows) & ~parts | foreign) & keep]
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


def _parts(rows: Likeness) -> BoolArray:
    """Rows that continue the claim above, where that is the habit of the table."""
    none = np.zeros_like(rows.gaps)
    if rows.reference is None:
        return none
    unnamed = rows.figures & (rows.fits[rows.reference] == 0)
    if np.count_nonzero(unnamed) < 2:
        return none
    heads, named = rows.heads, rows.fits[rows.reference] == 1
    broken = np.cumsum(rows.gaps | ~(unnamed | named | rows.text_lines))
    below = unnamed & named[heads] & (broken == broken[heads])
    plain = below & ~rows.labelled & (rows.count(rows.keys, -1) == 0)
    look = UNNAMED if rows.worded[plain].any() else LABELLED
    if rows.sums(plain, named & rows.figures, look).sum() >= plain.sum() / 2:
        return none  # they are subtotals
    closing = plain & np.append((rows.gaps | rows.text_lines)[1:], True)
    plain &= ~rows.sums(closing, rows.figures & ~closing & ~rows.labelled, GAPPY)
    # A full row that lacks only its reference may be a claim that has none yet.
    share = 0.1 if (rows.unlike[plain] > 1).sum() > plain.sum() / 2 else 0.5
    if np.unique(heads[plain]).size < max(3, share * np.count_nonzero(named)):
        return none
    totals = np.flatnonzero(below & rows.labelled)
    totals = totals[np.unique(heads[totals], return_index=True)[1]]
    running = np.append(0, np.cumsum(rows.amounts))
    error = abs(running[totals] - running[heads[totals]] - rows.amounts[totals])
    own = error <= slack(rows.amounts[totals], totals - heads[totals], rounding(rows.amounts))
    plain[totals[own | (totals.size > 0.8 * np.count_nonzero(named))]] = True
    return plain


def _totals(rows: Likeness, parts: BoolArray, foreign: BoolArray) -> BoolArray:
    """Rows that lack something of a claim, and say that they are totals or add up."""
    named = rows.count([] if rows.reference is None else [rows.reference], 1) > 0
    odd = ~rows.claims | (rows.count(rows.references, -1) > 0) | ((rows.unlike > 1) & ~named)
    odd = (odd | foreign | (rows.apart & (rows.unlike > 1))) & rows.figures & ~parts
    if not odd.any():
        return odd
    labelled = odd & rows.labelled & ~named & (rows.unlike > 1) & bool(rows.keys)
    base = rows.figures & ~odd & ~(parts & rows.labelled)
    likely = rows.claims & (named | (rows.count(rows.having("date"), 1) > 0)) & ~foreign
    found = labelled | rows.sums(
        odd, base, np.where(labelled, LABELLED, np.where(likely, GAPPY, UNNAMED))
    )
    if found.sum() > 1:  # in the form of other totals, that of a single claim is one too
        form = np.sum([(rows.fits[j] + 1) * 3**k for k, j in enumerate(rows.witnesses[:4])], axis=0)
        found |= rows.sums(odd & np.isin(form, form[found]), base, LABELLED)
    return found


def _footnotes(rows: Likeness) -> BoolArray:
    """Rows with a figure, in which words stand that no claim has, and nothing that one has."""
    nothing_alike = (rows.unlike == len(rows.witnesses)) & (rows.contrary > 0)
    found = nothing_alike & (rows.apart | (len(rows.witnesses) > 1 and bool(rows.keys)))
    if rows.keys and len(rows.witnesses) > 2 and rows.pattern.get(0) == Expected("text"):
        # Free text fits anything, but alone in the first column below the claims it is a note.
        below = np.cumsum(rows.claims[::-1])[::-1] == 0
        found |= (
            below
            & (rows.count(set(rows.witnesses) - {0}, 0) == len(rows.witnesses) - 1)
            & (rows.fits[0] != 0)
        )
    return found & rows.figures


def _strays(rows: Likeness) -> BoolArray:
    """Rows with a figure that differ from the claims in too much to pass for one."""
    much = (rows.unlike > 1) & (2 * rows.unlike > len(rows.witnesses))
    worded = rows.count(rows.keys, -1) > 0
    for n in np.flatnonzero(worded & (rows.unlike == 1) & (rows.count(rows.keys, 1) > 0))[:1000]:
        worded[n] = not any(rows.line(n)[j].isdigit() for j in rows.references)
    return rows.figures & ~rows.claims & ((much | worded) & bool(rows.keys) | rows.apart & much)


def _under_another_header(rows: Likeness, headers: list[list[str]]) -> BoolArray:
    """Rows whose figures stand under other names than the table's."""
    foreign = np.zeros_like(rows.gaps)
    own = [[name_key(cell) for cell in line] for line in headers]
    words = rows.count(rows.numbers, -1) == len(rows.numbers)
    for n in np.flatnonzero(rows.text_lines & words & (rows.count(rows.pattern, 0) == 0))[:1000]:
        line = [name_key(cell) for cell in rows.line(n)]
        if line not in own and sorted(line) in map(sorted, own):
            raise InputError(
                f"row {rows.grid.rows[n]} repeats the header with the columns in another "
                "order. Put them in one order."
            )
        foreign[n:] = not all(
            any(h[j] and (h[j] in line[j] or line[j] in h[j]) for h in own) for j in rows.numbers
        )
    return foreign & rows.figures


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


def _by_their_totals(grid: Grid, rows: Likeness, kept: BoolArray, notes: list[str]) -> Grid:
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
