"""Join a file's typed columns into one table, with their units and the origin of each row."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailstat.claims import roles
from tailstat.claims.audit import carry
from tailstat.claims.audit_amounts import OTHER_MONEY, spread
from tailstat.claims.error_cells import error_mark, explained
from tailstat.claims.findings import Finding
from tailstat.claims.origin import Origin
from tailstat.claims.units import UNMARKED, Unit, parse_title, parse_unit
from tailstat.core.names import listed, name_key, quoted, rows_named
from tailstat.core.written.currencies import same_currencies
from tailstat.core.written.numbers import UNKNOWN
from tailstat.io.cells.columns import Column
from tailstat.io.cells.grid import Cells
from tailstat.io.cells.header import is_word
from tailstat.io.read.formats import Found, Options

# Below the header, a line must be about the amounts to give their unit.
_ABOUT_AMOUNTS = re.compile(
    r"amounts|figures|values|currency|beträge|angaben|werte|währung|montants|chiffres|devise"
    r"|importes|cifras|moneda|^\W*(?:in|en) ",
    re.IGNORECASE,
)
_ABOUT_RATES = re.compile(r"converted from|exchange|\brate|kurs|taux|cambio", re.IGNORECASE)
_MOST_SECTIONS = 50


class Money(NamedTuple):
    """A column's unit, or each row's currency and scale where they differ."""

    currency: np.ndarray
    scale: np.ndarray


class Sheet(NamedTuple):
    """The table of one sheet or file. `title` is the unit that is stated for all of it."""

    name: str | None
    table: pd.DataFrame
    origin: Origin
    money: dict[str, Money]
    title: Unit
    titles: tuple[str, ...] = ()  # the lines of text above and below the table


def described(
    found: Found,
    kept: Any,
    places: Mapping[str, int],
    typed: Mapping[str, Column],
    shown: Collection[str],
    notes: list[str],
) -> Sheet:
    """The `kept` rows as a table, with what the file shows of them beside their values."""
    rows, layout = found.rows[kept], found.layout
    marks = {"hidden": np.isin(rows, found.hidden), "stray": np.isin(rows, layout.strays)}
    title, sections = _stated_units(found, rows)
    values, money = {name: column.values for name, column in typed.items()}, {}
    letters = {}
    for name, column in typed.items():
        j = places[name]
        marks |= {error_mark(text, name): mask for text, mask in column.errors.items()}
        if column.errors and layout.letters:
            letters[name] = layout.letters[j]
        if column.numbers is None or column.problem:
            continue
        own = parse_unit(" ".join([found.names[j], *layout.units[j : j + 1]]))
        stated = [own.within(unit) for unit in (title, *sections.values())]
        if sections:  # a header that is repeated with another unit speaks for the rows below it
            above = (parse_unit("".join(layout.lines[n][j : j + 1])) for n in sections)
            stated[1:] = [unit.within(wider) for unit, wider in zip(above, stated[1:], strict=True)]
        section = np.searchsorted(list(sections), rows) if sections else np.zeros(1, int)
        currency = np.array([unit.currency for unit in stated], object)[section]
        scale = np.array([unit.scale for unit in stated])[section]
        if isinstance(source := found.columns[j], Cells) and (read := column.readings):
            cells = source.take(kept)
            marks[f"merged {name}"] = cells.marks.get("merged", np.zeros(len(rows), bool))
            if (worded := read.missing & cells.filled).any():
                words = cells.text.filter(worded).to_pandas().str.lower()
                worded[worded] = words.isin(UNKNOWN).to_numpy()
                marks[f"unknown {name}"] = worded
            currency = _in_cells(currency, read.signs, cells.marks.get("currency"), column.numbers)
            # Under "in thousands", 5M is 5,000 of them, as is 5,000,000 formatted to show 5,000.
            whole = read.habits.get("shorthand", np.False_) | cells.marks.get("scaled", np.False_)
            if (whole := whole & (scale != 1)).any():
                values[name] = np.where(whole, column.numbers / scale, column.numbers)
                if name in shown:
                    notes.append(
                        f"Put {quoted(name)} in the stated unit, {Unit('', scale.max())}, in "
                        f"{rows_named(rows[whole])}."
                    )
        money[name] = Money(currency, scale)
    table = pd.DataFrame(values, copy=False)
    origin = Origin(rows, found.in_sheet, marks, letters=letters)
    for said in filter(None, (explained(table, origin, name) for name in shown)):
        notes.append(f"{said[0]} Such a cell was read as missing.")
    around = (line for n, line in sorted(layout.lines.items()) if not rows[0] < n < rows[-1])
    words = ([*filter(is_word, line)] for line in around)
    titles = tuple(line[0] for line in words if len(line) == 1)
    return Sheet(found.sheet, table, origin, money, title, titles)


def _stated_units(found: Found, rows: np.ndarray) -> tuple[Unit, dict[int, Unit]]:
    """The unit in the titles and footnotes, and that from each heading within the table on."""
    title, sections = Unit(), {}
    lines = {n: " | ".join(filter(is_word, line)) for n, line in sorted(found.layout.lines.items())}
    within = sum(rows[0] < n < rows[-1] for n in lines)
    for n, text in lines.items():
        unit = Unit() if _ABOUT_RATES.search(text) else parse_title(text)
        if not str(unit):
            continue
        if n < rows[0]:
            title = unit.within(title) if _ABOUT_AMOUNTS.search(text) else title.within(unit)
        elif n > rows[-1]:
            title = title.within(unit) if _ABOUT_AMOUNTS.search(text) else title
        elif _ABOUT_AMOUNTS.search(text) or within <= min(_MOST_SECTIONS, len(rows) / 4):
            sections[n] = unit
    return title, {n: unit.within(title) for n, unit in sections.items()}


def _in_cells(stated: np.ndarray, signs: Any, formats: Any, amounts: np.ndarray) -> np.ndarray:
    """Each row's currency: that typed in its cell, or in its format, or else the stated one."""
    if signs is None and formats is None:
        return stated
    own = (
        signs
        if formats is None
        else formats
        if signs is None
        else np.where(signs == "", formats, signs)
    )
    own = np.where((own == "%") | ~np.isfinite(amounts) | (amounts == 0), "", own)
    marked, bare = own != "", (own == "") & np.isfinite(amounts) & (amounts != 0)
    held = set(own[marked])
    if len(held) == 1 and not stated.any():
        # A sign on the first row, or on most, holds for all; one on a few marks them as foreign.
        few = 1 < marked.sum() < bare.sum()
        if not spread(amounts, pd.Categorical(own)) > OTHER_MONEY:
            if not few:
                return np.array([*held], object)
            if held == {"$"}:  # one click in a spreadsheet gives it, and it names no currency
                return stated
    return np.where(marked, own, np.where(bare & bool(held) & (stated == ""), UNMARKED, stated))


def assembled(sheets: list[Sheet], options: Options, notes: list[str]) -> pd.DataFrame:
    """One table. Amounts in several currencies gain a column that names each row's."""
    sheet = sheets[0] if len(sheets) == 1 else _joined(sheets)
    table, units = sheet.table, {}
    findings: list[Finding] = []
    for name, (currency, scale) in sheet.money.items():
        same = same_currencies(set(currency) - {""})
        held, scales = sorted(set(same.values())), sorted(set(scale))
        units[name] = Unit(held[0] if len(held) == 1 else "", float(scales[0]))
        used = name in options.wanted or not options.wanted
        if len(held) > 1 and (used or roles.is_named(name, "money")):
            table[f"{name} currency"] = pd.Series(currency).map(same)
            if used:
                notes.append(
                    f"{quoted(name)} is in {listed(held)}: see {quoted(f'{name} currency')}."
                )
        if len(scales) > 1 and not findings:
            other = np.flatnonzero(scale != scale[0])
            unit = str(Unit("", scale[other[0]])) or "one"
            text = (
                f"Part of the file is in another unit, {unit}s ({sheet.origin.cite(table, other)})."
            )
            remedy = 'Put all amounts in one unit. If they are, pass accept="units".'
            findings.append(Finding("units", text, remedy, sheet.origin.rows[other], other))
    if stated := {name: list(unit) for name, unit in units.items() if str(unit)}:
        table.attrs["units"] = stated
    if str(sheet.title):
        table.attrs["unit"] = str(sheet.title)
    if sheet.titles:
        table.attrs["titles"] = list(sheet.titles[:_MOST_SECTIONS])
    sheet.origin.attach(table)
    carry(table, findings)
    return table


def _joined(sheets: list[Sheet]) -> Sheet:
    spelled: dict[str, str] = {}
    renamed = [{c: spelled.setdefault(name_key(c), c) for c in sheet.table} for sheet in sheets]
    label = "Sheet" if "sheet" not in spelled else "Sheet of workbook"
    tables = [
        sheet.table.rename(columns=names).assign(**{label: sheet.name})
        for sheet, names in zip(sheets, renamed, strict=True)
    ]
    table = pd.concat(tables, ignore_index=True)
    table[label] = table.pop(label)
    kinds = {mark for sheet in sheets for mark in sheet.origin.marks}
    marks = {
        mark: np.concatenate([sheet.origin.marked(mark) for sheet in sheets]) for mark in kinds
    }
    origin = Origin(np.concatenate([sheet.origin.rows for sheet in sheets]), True, marks, label)
    money = {}
    for name in set.intersection(*(set(sheet.money) for sheet in sheets)):
        parts = [[np.broadcast_to(x, len(s.table)) for x in s.money[name]] for s in sheets]
        money[name] = Money(*map(np.concatenate, zip(*parts, strict=True)))
    titles = {sheet.title for sheet in sheets}
    return Sheet(None, table, origin, money, titles.pop() if len(titles) == 1 else Unit())
