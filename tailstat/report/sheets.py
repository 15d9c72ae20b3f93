"""A document's tables as sheets of a workbook: unrounded, with formats and headings in words."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from tailstat.core.verdict import Verdict
from tailstat.io.output import Sheet
from tailstat.report.blocks import Paragraph, Section, Table
from tailstat.report.cells import bounds_of, heading_of, is_amount
from tailstat.report.words import outcome


def summary_sheet(title: str, subtitle: str, sections: Sequence[Section]) -> Sheet:
    """The whole answer, then each further section's conclusion, doubts and sheets."""
    rows = [(title, subtitle)]
    for section in sections:
        lines = list(_summarised(section, whole=section is sections[0]))
        rows += [(section.title * (not place), line) for place, line in enumerate(lines)]
    return Sheet(pd.DataFrame(rows, columns=["Summary", ""]))


def table_sheet(table: Table, unit: str = "") -> Sheet:
    """One table, with its caption below it."""
    bounds, headings, formats = bounds_of(table), {}, {}
    for name, values in table.frame.items():
        label = str(name)
        estimate = bounds.get(label, label)
        headings[label] = heading_of(table, estimate, unit)
        if label in bounds:
            headings[label] += f": {label.rpartition('_')[2]} bound"
        if values.dtype.kind in "fiu":
            formats[label] = _number_format(table, estimate)
    frame = table.frame.reset_index(drop=True)
    return Sheet(frame, headings, formats, [table.caption] if table.caption else [])


def _summarised(section: Section, whole: bool) -> Iterator[str]:
    for block in section.blocks:
        if isinstance(block, Paragraph) and (whole or block.tone in ("lead", "warning")):
            yield block.text
        elif isinstance(block, Verdict):
            yield from (outcome(block), *block.reasons)
    if names := [block.name for block in section.blocks if isinstance(block, Table)]:
        yield f"See the sheet{'s' * (len(names) > 1)} {', '.join(names)}."


def _number_format(table: Table, name: str) -> str:
    """Excel's code for a column: enough decimals for three digits of its smaller values."""
    if name == "level":
        return "0.0###%"
    values = table.frame[name].to_numpy(float, na_value=np.nan) * (
        100 if name in table.percent else 1
    )
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    whole = not np.any(sizes % 1)
    if whole and name not in table.percent:
        return "#,##0" if is_amount(table, name) else "0"
    decimals = 0 if whole else int(np.clip(2 - np.floor(np.log10(np.quantile(sizes, 0.1))), 0, 8))
    return f"#,##0.{'0' * decimals}".rstrip(".") + "%" * (name in table.percent)
