"""A workbook's formulas: cells named by their heading, and a contract's payout written out."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from tailstat.io.output import Formula
from tailstat.pricing.contracts.contract import Contract
from tailstat.pricing.contracts.payout import Payout

Columns = dict[str, Any]

# The headings of a straight piece: its start, its width, its slope and its jump.
_ON_CLAIM = "Attachment", "Limit", "Share of a claim", "Paid at once on a claim"
_ON_YEAR = "Aggregate deductible", "Annual limit", "Share", "Paid at once in a year"
_ALWAYS = "Attachment", "Limit", "Share", "Aggregate deductible", "Annual limit"
_NAMED = re.compile(r"\{(?:(\w+)!)?([^{}]+)\}")


def formulas(text: str, values: Iterable[Any]) -> list[Formula]:
    """One formula for each row, with its number in place of #."""
    return [Formula(text.replace("#", str(row)), value) for row, value in enumerate(values, 2)]


def resolved(sheets: Mapping[str, Columns]) -> dict[str, Columns]:
    """The sheets, with each {Heading} or {sheet!Heading} in a formula as that column's letter."""
    from xlsxwriter.utility import xl_col_to_name

    letters = {
        (sheet, heading.partition(": ")[0] if heading.startswith("In ") else heading): (
            xl_col_to_name(place)
        )
        for sheet, columns in sheets.items()
        for place, heading in enumerate(columns)
    }

    def cell(value: Any, sheet: str) -> Any:
        if not isinstance(value, Formula):
            return value
        text = _NAMED.sub(lambda found: letters[found[1] or sheet, found[2]], value.text)
        return Formula(text, value.value)

    return {
        sheet: {name: [cell(value, sheet) for value in cells] for name, cells in columns.items()}
        for sheet, columns in sheets.items()
    }


def within(amount: str, limit: str, factor: str = "") -> str:
    """The amount, cut at the limit in a cell unless that is empty."""
    return f"IF(ISNUMBER({limit}),MIN({amount},{limit}{factor}),{amount})"


def or_unlimited(limit: float) -> float | None:
    """A limit as its cell has it."""
    return None if np.isinf(limit) else limit


def terms_of(contracts: Sequence[Contract]) -> Columns:
    """The sheet 'terms': a row for each contract, with the pieces of its two payouts."""
    rows = [
        _cells(contract.claim_payout, _ON_CLAIM) | _cells(contract.year_payout, _ON_YEAR)
        for contract in contracts
    ]
    headings = dict.fromkeys([*_ALWAYS, *(heading for row in rows for heading in row)])
    columns = {heading: [row.get(heading) for row in rows] for heading in headings}
    return {"Layer": [str(contract) for contract in contracts], **columns}


def on_claim(contract: Contract, place: int, amount: str) -> str:
    """What falls to the contract in that `place` of the sheet 'terms', of the `amount`."""
    return _formula(contract.claim_payout, _ON_CLAIM, place, amount)


def on_year(contract: Contract, place: int, amount: str) -> str:
    """What it pays for a year's `amount`."""
    return _formula(contract.year_payout, _ON_YEAR, place, amount)


def term(heading: str, place: int) -> str:
    """The cell of one contract's term."""
    return f"terms!${{terms!{heading}}}${place + 2}"


def _pieces(payout: Payout, headings: Sequence[str]) -> list[list[tuple[str, float] | None]]:
    """Of each piece that pays, its four cells as a heading and a value; None if it needs none."""
    paying = [piece for piece in payout.pieces if piece.slope or piece.jump] or payout.pieces[:1]
    found = []
    for number, piece in enumerate(paying, 1):
        values = piece.start, piece.end - piece.start, piece.slope, piece.jump
        needed = True, True, piece.slope != 1 or headings[2] in _ALWAYS, bool(piece.jump)
        names = (heading + f" {number}" * (number > 1) for heading in headings)
        cells = zip(names, values, needed, strict=True)
        found.append([(name, value) if kept else None for name, value, kept in cells])
    return found


def _cells(payout: Payout, headings: Sequence[str]) -> dict[str, float | None]:
    cells = (cell for piece in _pieces(payout, headings) for cell in piece if cell)
    return {name: or_unlimited(float(f"{value:.13g}")) for name, value in cells}


def _formula(payout: Payout, headings: Sequence[str], place: int, amount: str) -> str:
    parts = []
    for piece in _pieces(payout, headings):
        start, width, slope, jump = (term(cell[0], place) if cell else "" for cell in piece)
        parts.append(f"{slope}{'*' * bool(slope)}{within(f'MAX({amount}-{start},0)', width)}")
        parts += [f"IF({amount}>{start},{jump},0)"] * bool(jump)
    return f"({'+'.join(parts)})"
