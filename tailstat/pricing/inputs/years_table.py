"""The table of years: which input each column gives, and where each value stood."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.columns import as_frame
from tailstat.claims.error_cells import describe_errors
from tailstat.claims.origin import Origin
from tailstat.claims.units import Unit, unit_of, without_unit
from tailstat.core.errors import ArgumentError, InputError
from tailstat.core.names import find_column, listed, name_key, quoted
from tailstat.core.text import figure
from tailstat.pricing.inputs import kinds
from tailstat.pricing.inputs.catalogue import INPUTS
from tailstat.pricing.inputs.given import ByYear, read_input
from tailstat.pricing.inputs.index import apparent_form

_YEAR = re.compile(
    r"(accident|acc|loss|occurrence|underwriting|uw|treaty|policy|origin|calendar|financial|fiscal)?"
    r"(years?|yr|period)(ofaccount)?|ay|uy|uwy|yoa|py|fy|(schaden|zeichnungs|anfall)?jahr|ann[eé]e"
)
# A unit or a base, which says nothing of what the column is.
_ASIDE = re.compile(r"\(.*?\)|\[.*?\]|\d{4} ?= ?100|\bin %|%")


def heading_key(heading: Any) -> str:
    """A heading without its unit, its case and its punctuation.

    >>> heading_key("Exposure (EUR 000)"), heading_key("U/W Year"), heading_key("Index 2016=100")
    ('exposure', 'uwyear', 'index')
    """
    return re.sub(r"[\W_]+", "", without_unit(_ASIDE.sub(" ", str(heading))).casefold())


def input_under(heading: Any) -> str | None:
    """The input by year that a heading names, if any."""
    key = heading_key(heading)
    for name, one in INPUTS.items():
        if one.by_year and key and re.fullmatch(f"{name_key(name)}|{one.headings}", key):
            return name
    return None


def year_columns(table: pd.DataFrame) -> list[str]:
    """The columns whose headings say that they hold the years."""
    return [name for name in table if _YEAR.fullmatch(heading_key(name))]


def with_years_table(
    given: Mapping[str, Any], claims: Unit, largest: float
) -> tuple[dict[str, Any], list[str]]:
    """The inputs with those of their table of `years` in its place, and notes on how it was read.

    Amounts are put in the unit of the `claims`, of which the `largest` is given.
    """
    found = {name: value for name, value in given.items() if not name.startswith("years")}
    if (table := given.get("years")) is None:
        for name in given.keys() - found.keys():
            raise InputError(f"{name}= needs a table of years. Pass years=.")
        return found, []
    if not isinstance(table, Mapping) and not hasattr(table, "columns"):
        raise ArgumentError("years", "must be a table. Read the file first, with read_table.")
    table = as_frame(table)
    if _YEAR.fullmatch(heading_key(table.index.name)):
        table = table.reset_index()
    used, notes = _columns(table, given.get("years_columns", []), given.get("years_ignore", []))
    for heading in used.values():
        if errors := describe_errors(table, heading):
            raise InputError(f"the table of years has an error. {errors}")
    years = _years(table, used)
    for name, heading in used.items():
        if name == "year":
            continue
        if name in found:
            raise InputError(
                f"{name}= is given twice, once in the table of years. Keep one. To leave the "
                f'column out, pass years_ignore="{name}".'
            )
        values = ByYear({year: table[heading].iloc[at] for year, at in years.items()})
        values.places = {year: _place(table, heading, at) for year, at in years.items()}
        found[name] = values = read_input(INPUTS[name], values)
        if INPUTS[name].each.money:
            notes += _convert(values, heading, unit_of(table, heading), claims, largest)
        if name == "index" and "index_as" not in found and _holds_rates(heading, values):
            found["index_as"] = "rates"
            notes.append(f"The column {quoted(heading)} was read as yearly rates.")
    return found, notes


def _columns(
    table: pd.DataFrame, said: Sequence[str], ignored: Sequence[str]
) -> tuple[dict[str, str], list[str]]:
    """The heading of the years and of each input, and a note on the columns that are not used."""
    names = ["year", *(name for name, one in INPUTS.items() if one.by_year)]
    filled = [h for h in table if table[h].notna().any() or describe_errors(table, h)]
    chosen = {}
    for name, _, heading in (item.partition("=") for item in said):
        if not heading:
            raise ArgumentError("years_columns", "needs pairs such as 'exposure=Turnover'.")
        chosen[find_column(heading.strip(), table.columns)] = find_column(name, names, "input")
    years = year_columns(table)
    gone = [name if name in names else find_column(name, table.columns) for name in ignored]
    used = {name: heading for heading, name in chosen.items() if name not in gone}
    for heading in (h for h in filled if h not in chosen and h not in gone):
        meant = "year" if heading in years else input_under(heading)
        if meant in gone or meant in chosen.values():
            continue
        if meant in used:
            raise InputError(
                f"in the table of years, both {quoted(used[meant])} and {quoted(heading)} give the "
                f"{meant}. Leave one out with years_ignore=."
            )
        if meant is not None:
            used[meant] = heading
        elif (years or "year" in used) and _holds_numbers(table[heading]):
            raise InputError(
                f"the table of years has a column {quoted(heading)}, which is none of "
                f"{listed(names[1:])}. Say which it is with years_columns=, as in "
                "'exposure=Turnover', or leave it out with years_ignore=."
            )
    if "year" not in used:
        raise InputError(
            f"the table of years has no column 'year'. Its columns are {listed(table.columns)}. "
            "If one holds the years, name it with years_columns=, as in 'year=Season'."
        )
    if len(used) == 1 and not gone:
        raise InputError(f"the table of years gives none of {listed(names[1:])}. Check years=.")
    unused = [heading for heading in filled if heading not in used.values()]
    return used, [f"Not used in the table of years: {listed(unused)}."] * bool(unused)


def _holds_numbers(column: pd.Series) -> bool:
    """Remarks are left out with a note. Figures may be an input under an unknown name."""
    return column.dropna().astype(str).str.fullmatch(r"[-+\d.,%\s]+").mean() > 0.5


def _years(table: pd.DataFrame, used: Mapping[str, str]) -> dict[int, int]:
    """The position of each year's row."""
    found: dict[int, int] = {}
    heading = used["year"]
    for at in np.flatnonzero(table[list(used.values())].notna().any(axis=1)).tolist():
        label, place = table[heading].iloc[at], _place(table, heading, at)
        if re.fullmatch(r"(?i)\W*(total|sum|average|mean|all years)\W*", str(label)):
            continue
        try:
            year = kinds.YEAR.read("" if pd.isna(label) else label)
        except InputError as error:
            raise InputError(f"{place} {error}") from None
        if year in found:
            earlier = _place(table, heading, found[year])
            raise InputError(f"the year {year} is in both {earlier} and {place}. Keep one.")
        found[year] = at
    return found


def _place(table: pd.DataFrame, heading: str, at: int) -> str:
    origin, source = Origin.of(table), table.attrs.get("source", "the table of years")
    if letter := origin.letters.get(heading):
        return f"cell {letter}{origin.rows[at]} of {source}"
    return f"row {origin.rows[at]} of {quoted(heading)} in {source}"


def _convert(values: ByYear, heading: str, unit: Unit, claims: Unit, largest: float) -> list[str]:
    """Put amounts whose unit is stated in that of the claims."""
    if unit.currency and claims.currency and unit._replace(scale=claims.scale).differs(claims):
        raise InputError(
            f"{quoted(heading)} in the table of years is in {unit.currency}, but the claims are in "
            f"{claims.currency}. Give both in one currency."
        )
    ratio = unit.scale / claims.scale
    if unit.scale == 1 or ratio == 1 or not values:
        return []
    if min(values.values()) * ratio > largest:  # a title's unit may be the premiums' alone
        return [f"{quoted(heading)} was taken as it stands: in {unit} it is above every claim."]
    values.update({year: value * ratio for year, value in values.items()})
    return [f"{quoted(heading)} is in {unit}, and was multiplied by {figure(ratio)}."]


def _holds_rates(heading: str, values: ByYear) -> bool:
    named = "inflation" in heading_key(heading) and "index" not in heading_key(heading)
    found = np.array(list(values.values()))
    rates = apparent_form(found) == "rates" or np.abs(found).max() < 1
    return bool((named or "%" in heading) and rates)
