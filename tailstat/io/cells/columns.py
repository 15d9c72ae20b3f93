"""Give each column of cells its type. A column is retyped only if every cell in it agrees."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from tailstat.claims.findings import argument
from tailstat.claims.roles import is_named
from tailstat.core.names import listed, quoted
from tailstat.core.text import counted, figure
from tailstat.core.types import BoolArray, FloatArray
from tailstat.core.written.dates import is_date, parse_year
from tailstat.core.written.numbers import (
    MISSING,
    is_amount,
    is_typed_amount,
)
from tailstat.io.cells import amounts, dates
from tailstat.io.cells.grid import Cells, as_mask, blanked

_DATE_NAME = re.compile(r"(?<![a-z])(?i:date|datum)|Date")
_FIRST = {"dmy": "day", "mdy": "month", "ymd": "year"}
_PROBED = 50
_FEW_CODES = 30
_MANY_AMOUNTS = 10
_TRUE, _FALSE = ("true", "wahr", "vrai"), ("false", "falsch", "faux")


@dataclass(frozen=True)
class Column:
    """A typed column. One with a `problem` stays text; its `numbers` are those that could be read.

    A problem that is `ambiguous` has a right answer that only the user knows. `readings` are
    those of a column of numbers. `errors` mark the cells with each of a spreadsheet's errors.
    """

    values: Any
    numbers: FloatArray | None = None
    note: str = ""
    problem: str = ""
    ambiguous: bool = False
    readings: amounts.Readings | None = None
    errors: Mapping[str, BoolArray] = field(default_factory=dict)


def type_columns(
    columns: Mapping[str, Cells],
    kinds: Mapping[str, str],
    *,
    decimal: str | None,
    date_order: str | None,
    separator: str | None,
    currencies: bool = False,
) -> dict[str, Column]:
    """Type the columns; `kinds` says "amounts", "dates", "times" or "text" for some of them.

    Times are dates, or else numbers such as years. With `currencies`, a column may mix them.
    """
    guessed = {name: _kind(name, cells, kinds.get(name)) for name, cells in columns.items()}
    numbers = {n: amounts.read_amounts(c) for n, c in columns.items() if guessed[n] == "amounts"}
    days = {
        n: dates.read_dates(c.text, date_order, periods=n in kinds)
        for n, c in columns.items()
        if guessed[n] == "dates"
    }
    # What one column shows of the writer's habits holds for the others, unless they disagree.
    marks = {r.mark for r in numbers.values() if r.mark and not r.unreadable(r.mark).any()}
    orders = {d.orders[0] for d in days.values() if len(d.values) > len(d.orders)}
    typed = {}
    for name, cells in columns.items():
        errors = {} if kinds.get(name) == "text" else cells.errors
        if errors:
            cells = replace(cells, text=blanked(cells.text, np.any(list(errors.values()), axis=0)))
        if name in numbers:
            habit = next(iter(marks)) if len(marks) == 1 else None
            read, asked = numbers[name], name in kinds
            if read.habits and not asked and not _holds_money(name, cells):
                read = _without_habits(read)
            column = _numbers(name, cells, read, decimal, habit, separator, asked)
            mixed = len(read.units) > 1 and ("%" in read.units or not currencies)
            typed[name] = _mixed(name, cells, column, read) if mixed else column
            typed[name] = replace(typed[name], readings=read)
        elif name in days:
            typed[name] = _dates(
                name, cells, days[name], next(iter(orders)) if len(orders) == 1 else None
            )
        elif guessed[name] == "years":
            typed[name] = _years(name, cells)
        else:
            typed[name] = _flags(cells) if guessed[name] == "flags" else _labels(name, cells)
        typed[name] = replace(typed[name], errors=errors)
    return typed


def _kind(name: str, cells: Cells, asked: str | None) -> str:
    if asked != "times":
        return asked or _guess_kind(name, cells)
    values = amounts.read_amounts(cells.take(slice(1000))).values["."]
    labels = cells.text[:1000].drop_null().unique().to_pylist()
    years = [label for label in labels if parse_year(label) is not None]
    # 2011-12 is a month among other months.
    if len(years) > len(labels) / 2 and not all(map(is_amount, years)):
        return "years"
    return "amounts" if (values < 10_000).mean() > 0.5 else "dates"


def _years(name: str, cells: Cells) -> Column:
    """Years as people label them: 2019/20, UY2019."""
    text = pd.Series(_text(cells))
    values = text.map({label: parse_year(label) for label in text.dropna().unique()})
    years = values.to_numpy(float, na_value=np.nan)
    missing = (text.isna() | text.str.lower().isin(MISSING)).to_numpy()
    if (bad := np.isnan(years) & ~missing).any():
        remedy = "Write it like the others."
        return Column(_text(cells), problem=_stray(name, cells, bad, "year", remedy))
    labelled = ~missing & ~text.str.isdigit().to_numpy(bool, na_value=False)
    note = f"Read {cells.cite(labelled)} of {quoted(name)} as the year {years[labelled][0]:.0f}."
    note = f"{note} {_gaps(name, cells, missing)}".strip()
    return Column(years if missing.any() else years.astype(np.int64), note=note)


def _holds_money(name: str, cells: Cells) -> bool:
    """Codes such as 5M, and terms such as 12m, take few values."""
    return is_named(name, "money") or len(cells.text[:1000].unique()) > _FEW_CODES


def _without_habits(read: amounts.Readings) -> amounts.Readings:
    typed = np.any(list(read.habits.values()), axis=0)
    values = {mark: np.where(typed, np.nan, x) for mark, x in read.values.items()}
    return replace(read, values=values, habits={})


def _mixed(name: str, cells: Cells, column: Column, read: amounts.Readings) -> Column:
    problem = (
        f"the column {quoted(name)} mixes {listed(sorted(read.units))}. Convert it to one unit. "
    ).strip()
    if "%" not in read.units:
        problem += " For currencies, read_claims takes exchange_rates=."
    return Column(_text(cells), column.numbers, problem=column.problem or problem)


def _guess_kind(name: str, cells: Cells) -> str:
    present = cells.text.drop_null()
    spread = (present[n].as_py() for n in range(0, len(present), max(1, len(present) // _PROBED)))
    probe = [item for item in spread if item.lower() not in MISSING]
    tests: dict[str, Callable[[str], bool]] = {
        "amounts": is_typed_amount if is_named(name, "money") else is_amount,
        "dates": is_date,
        "flags": lambda item: item.lower() in _TRUE + _FALSE,
    }
    fitting = (kind for kind, test in tests.items() if sum(map(test, probe)) >= len(probe) / 2)
    return next(fitting, "text")


def _text(cells: Cells) -> Any:
    return cells.text.to_pandas().array


def _labels(name: str, cells: Cells) -> Column:
    """Text, with a note if one category seems to be spelled in two ways."""
    spellings: dict[str, str] = {}
    few = len(cells.text[:1000].unique()) <= 100
    for label in cells.text[:100_000].unique().drop_null()[:1000].to_pylist() if few else ():
        key = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
        if (other := spellings.setdefault(key, label)) != label:
            note = f"{quoted(name)} has both {listed([other, label])}, which count as different."
            return Column(_text(cells), note=note)
    return Column(_text(cells))


def _flags(cells: Cells) -> Column:
    words = pd.Series(_text(cells)).str.lower()
    true, missing = words.isin(_TRUE), words.isna() | words.isin(MISSING)
    if not (true | missing | words.isin(_FALSE)).all():
        return Column(_text(cells))
    return Column(true.astype("boolean").mask(missing).array if missing.any() else true.to_numpy())


def _numbers(
    name: str,
    cells: Cells,
    readings: amounts.Readings,
    decimal: str | None,
    habit: str | None,
    separator: str | None,
    asked: bool,
) -> Column:
    in_full = ~readings.habits.get("shorthand", np.zeros_like(readings.missing))
    if readings.units - {"%"} and (doubtful := readings.ambiguous & in_full).any():
        # Money has two decimals, so $1,500 is not one and a half.
        point, comma = (abs(readings.values[mark][doubtful][0]) for mark in ".,")
        habit = habit or ("." if point > comma else ",")
    if not (decimal or readings.mark or habit) and (asked or is_named(name, "money")):
        habit = _mark_of_whole_amounts(readings, in_full, separator)
    mark = decimal or readings.mark or habit or "."
    values, notes = readings.values[mark], []
    if not asked and amounts.looks_like_identifiers(cells, values):
        return Column(_text(cells))
    if (bad := readings.unreadable(mark)).any():
        other = "," if mark == "." else "."
        if is_amount(cells.text[int(bad.argmax())].as_py()):
            remedy = f'Its decimal mark is not "{mark}". '
            remedy += f'Pass decimal="{other}".' if decimal else "Write all amounts the same way."
        else:
            remedy = "Correct it, or leave the cell empty."
        return Column(_text(cells), values, problem=_stray(name, cells, bad, "number", remedy))
    if not (decimal or readings.mark) and (doubtful := readings.ambiguous).any():
        first = int(doubtful.argmax())
        point, comma = readings.values["."][first], readings.values[","][first]
        dotted = abs(point) < abs(comma)
        cell = f"{cells.cite(doubtful)} of the column {quoted(name)}"
        # 1.234 is what every program writes, unless whole amounts stand beside it.
        usual = separator == "," or (separator != ";" and (doubtful | readings.missing).all())
        if habit is None and not (dotted and usual):
            problem = (
                f'{cell} could be {point:.15g} or {comma:.15g}. Pass decimal="." for the first, or '
                'decimal="," for the second.'
            )
            return Column(_text(cells), values, problem=problem, ambiguous=True)
        if not (dotted and mark == "." and separator == ","):
            other = "," if mark == "." else "."
            notes.append(f'Read {cell} as {values[first]:.15g}; if not, pass decimal="{other}".')
    for typed in readings.habits.values():
        value = figure(values[typed.argmax()], 15).replace("infinite", "no limit")
        others = ", and others like it" * bool(typed.sum() > 1)
        notes.append(f"Read {cells.cite(typed)} of {quoted(name)} as {value}{others}.")
    if readings.units == {"%"}:
        notes.append(f"Read the percentages in {quoted(name)} as fractions: 5% is {figure(0.05)}.")
    if not asked and _DATE_NAME.search(name):
        days, what = dates.dates_from_numbers(values)
        if what and (days.isna() == np.isnan(values)).all():
            asking = argument("dates", name)
            notes.append(f"{quoted(name)} was kept as numbers. With {asking}, they are {what}.")
    notes.append(_gaps(name, cells, readings.missing))
    whole = all(np.array_equal(part, np.rint(part)) for part in (values[:1000], values))
    whole = whole and bool(values.min(initial=0) > -(2**53) and values.max(initial=0) < 2**53)
    return Column(values.astype(np.int64) if whole else values, values, " ".join(notes).strip())


def _mark_of_whole_amounts(
    readings: amounts.Readings, in_full: BoolArray, separator: str | None
) -> str | None:
    """The decimal mark, if a long column of amounts such as 215,000 shows the other to group."""
    doubtful = readings.ambiguous & in_full
    if np.count_nonzero(doubtful) < _MANY_AMOUNTS:
        return None
    point, comma = (abs(readings.values[mark]) for mark in ".,")
    mark, large = (".", point) if point[doubtful][0] > comma[doubtful][0] else (",", comma)
    # No format writes both 950 and 1.250 as decimals, or three decimals that are always 0.
    bare = (large[~doubtful] > 0).any() and (large[doubtful] % 10 == 0).any()
    grouped = bare or not (large[doubtful] % 100).any()
    return mark if grouped or separator == {".": ",", ",": ";"}[mark] else None


def _dates(name: str, cells: Cells, readings: dates.Dates, habit: str | None) -> Column:
    order = habit if habit in readings.orders else readings.orders[0]
    moments, note = readings.values[order], _gaps(name, cells, readings.missing)
    if (bad := readings.unreadable(order)).any():
        # A spreadsheet leaves some dates as text, and shows the others' numbers.
        alone = bool(bad.all(where=~readings.missing))
        numbers = amounts.read_amounts(cells)
        numbered = np.where(bad, numbers.values[numbers.mark or "."], np.nan)
        days, what = dates.dates_from_numbers(numbered, years=alone)
        if (odd := bad & days.isna()).any() or moments.tz is not None:
            odd, remedy = odd if odd.any() else bad, "Write it like the others, or as 2024-01-31."
            if len(readings.values) == 1 and is_date(cells.text[int(odd.argmax())].as_py()):
                remedy = f'It is not in the order "{order}". Write it so, or check date_order=.'
            return Column(_text(cells), problem=_stray(name, cells, odd, "date", remedy))
        moments = days.where(bad, moments)
        note = f"Read the numbers in {quoted(name)} as {what}. {note}".strip()
    if readings.unzoned:
        note = (
            f"{quoted(name)} mixes time zones, and was read by the clock as written. {note}".strip()
        )
    if (doubtful := readings.ambiguous).any():
        cell = f"{cells.cite(doubtful)} of the column {quoted(name)}"
        if habit not in readings.orders:
            firsts = " or ".join(f"the {_FIRST[order]}" for order in readings.orders)
            choices = " or ".join(f'date_order="{order}"' for order in readings.orders)
            problem = f"{cell} could have {firsts} first. Pass {choices}."
            return Column(_text(cells), problem=problem)
        note = f'Read {cell} in the order "{order}", like the other dates. {note}'.strip()
    if readings.inferred and order == "ymd" and not bad.any():
        note = (
            f"Read {cells.cite(~readings.missing)} of {quoted(name)} with the year first, as "
            f'{readings.values[order].dropna()[0]:%Y-%m-%d}; if not, pass date_order="dmy". {note}'
        ).strip()
    return Column(moments, note=note)


def _stray(name: str, cells: Cells, bad: BoolArray, kind: str, remedy: str) -> str:
    others = int(bad.sum()) - 1
    more = f" (nor {'is' if others == 1 else 'are'} {counted(others, 'other cell')})" * bool(others)
    return f"{cells.cite(bad)} of the column {quoted(name)} is not a {kind}{more}. {remedy}"


def _gaps(name: str, cells: Cells, missing: BoolArray) -> str:
    """A note on cells that say something, yet are read as missing. NA needs none."""
    if not missing.any() or not (marked := missing & cells.filled).any():
        return ""
    if not (marked := marked & as_mask(pc.not_equal(cells.text, "NA"))).any():
        return ""
    count = counted(int(marked.sum()), "cell")
    return f"Read {count} of {quoted(name)} as missing, such as {cells.cite(marked)}."
