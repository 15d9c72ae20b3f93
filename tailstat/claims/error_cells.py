"""Cells that hold a spreadsheet's error, or a formula that was never calculated.

Their values are missing, but unlike an empty cell none may count as 0, or as "not given".
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from tailstat.claims.findings import Finding, Rows
from tailstat.claims.origin import Origin
from tailstat.core.names import quoted
from tailstat.core.types import BoolArray, FloatArray
from tailstat.core.written.numbers import ERRORS, UNCALCULATED

_NAMED_CELLS = 5


def error_mark(text: str, column: str) -> str:
    """What an `Origin` calls the cells of a column that hold one of the `ERRORS`."""
    return f"{text} in {column}"


def errors_in(origin: Origin, column: str) -> dict[str, BoolArray]:
    """The rows in which a column has each error."""
    marks = ((text, origin.marks.get(error_mark(text, column))) for text in sorted(ERRORS))
    return {text: mask for text, mask in marks if mask is not None and mask.any()}


def describe_errors(table: pd.DataFrame, column: str) -> str:
    """The error cells in a column of a table as it was read, and the remedy; "" for none."""
    return " ".join(explained(table, Origin.of(table), column))


def error_cells_behind(table: pd.DataFrame, losses: FloatArray) -> str:
    """What `read_claims` found of error cells, if some losses are missing; else ""."""
    found = [kept for kept in table.attrs.get("findings", ()) if kept[0] == "errors"]
    if not found or np.isfinite(losses).all():
        return ""
    return " ".join([*(kept[1] for kept in found), found[0][2]])


def explained(table: pd.DataFrame, origin: Origin, column: str) -> tuple[str, ...]:
    """A sentence that names a column's error cells, and one with the remedy; or nothing."""
    if not (held := errors_in(origin, column)):
        return ()
    at = np.flatnonzero(np.any(list(held.values()), axis=0))
    where, letter = origin.cite(table, at), origin.letters.get(column)
    if letter and origin.sheet is None:
        more = f" and {at.size - _NAMED_CELLS:,} more" * (at.size > _NAMED_CELLS)
        cells = ", ".join(f"{letter}{row}" for row in origin.rows[at[:_NAMED_CELLS]])
        where = f"cell{'s' * (at.size > 1)} {cells}{more}"
    never = "a formula that was never calculated"
    what = " or ".join(never if text == UNCALCULATED else text.upper() for text in held)
    remedy = (
        "Open the workbook in Excel and save it, which calculates its formulas."
        if UNCALCULATED in held
        else f"Correct {'them' if at.size > 1 else 'it'} in the file."
    )
    return f"The column {quoted(column)} has {what} in {where}.", remedy


def errors(rows: Rows, losses: Sequence[str] = (), others: Sequence[str] = ()) -> Iterator[Finding]:
    """Error cells in the columns that make up the losses, or in `others` that are used."""
    for name in dict.fromkeys([*(losses or [rows.loss]), *others]):
        if said := explained(rows.table, rows.origin, name):
            marked = np.any(list(errors_in(rows.origin, name).values()), axis=0)
            text, remedy = said
            if name in others and name not in losses:
                remedy += ' If those cells may count as empty, pass accept="errors".'
            yield rows.finding("errors", marked, text, remedy)
