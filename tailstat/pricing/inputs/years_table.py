"""The table of years: which input each column gives, and where each value stood."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.columns import as_frame
from tailstat.claims.error_cells import describe_errors
from tailstat.claims.origin import Origin
from tailstat.claims.units import Unit, parse_unit, unit_of, without_unit
from tailstat.core.errors import ArgumentError, InputError
from tailstat.core.names import find_column, listed, name_key, quoted
from tailstat.core.text import figure
from tailstat.core.written.dates import parse_year
from tailstat.pricing.inputs import kinds
from tailstat.pricing.inputs.basis import without_basis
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
    return re.sub(r"[\W_]+", "", _bare(heading).casefold())


def _bare(heading: Any) -> str:
    return without_unit(_ASIDE.sub(" ", _as_written(heading)))


def _as_written(heading: Any) -> str:
    """A heading as it was before R's read.csv put dots for its spaces, brackets and signs.

    >>> _as_written("Threshold..EUR.000."), _as_written("X..reported"), _as_written("CPI....")
    ('Threshold (EUR 000)', '% reported', 'CPI (%)')
    """
    text = re.sub(r"^X\.\.(?=\w)", "% ", str(heading))
    if aside := re.fullmatch(r"([^(\[]+?)\.\.([\w.]+)\.", text):
        return f"{aside[1]} ({aside[2].replace('.', ' ').strip() or '%'})"
    return text


def input_under(heading: Any) -> str | None:
    """The input by year that a heading names, if any. "Index (premium)" names two, and so none.

    >>> [input_under(heading) for heading in ("Nominal GNPI", "Index (CPI)", "Index (premium)")]
    ['exposure', 'index', None]
    """
    bare = _bare(heading)
    name = _input_named(bare)
    if name is None and _input_named(without_basis(bare)) in ("exposure", "reporting_threshold"):
        name = _input_named(without_basis(bare))
    asides = {_input_named(aside) for aside in _ASIDE.findall(_as_written(heading))}
    return name if asides <= {name, None} else None


def _input_named(text: str) -> str | None:
    key = re.sub(r"[\W_]+", "", text.casefold())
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
        cells = table[heading].iloc[list(years.values())]
        if INPUTS[name].each is kinds.SHARE and _in_per_cent(cells, heading):
            cells = cells.astype(float) / 100
            notes.append(f"The column {quoted(heading)} was read in per cent.")
        values = ByYear(zip(years, cells, strict=True))
        values.described = (heading, *_titles_about(name, table))
        values.places = {year: _place(table, heading, at) for year, at in years.items()}
        found[name] = values = read_input(INPUTS[name], values)
        if INPUTS[name].each.money:
            unit = unit_of(table, heading)
            if (written := _as_written(heading)) != heading:
                unit = parse_unit(written).within(unit)
            notes += _convert(values, heading, unit, claims, largest)
        if name == "index" and "index_as" not in found and _holds_rates(heading, values):
            found["index_as"] = "rates"
            notes.append(f"The column {quoted(heading)} was read as yearly rates.")
    labels = table[used["year"]].astype(str)
    split = labels[labels.str.contains(r"\d{4} ?[-/] ?\d\d(?:\d\d)?$", na=False)]
    if len(split) and "year_start" not in given:
        notes.append(
            f"The table has years such as {quoted(split.iloc[0])}, but no year_start= was given: a "
            "date of loss counts in its calendar year."
        )
    return found, notes


def _in_per_cent(cells: pd.Series, heading: str) -> bool:
    """Whether shares are written as 99.1 under a heading that says so. Factors are refused."""
    numbers = pd.to_numeric(cells, errors="coerce").dropna()
    if numbers.size < cells.count() or not numbers.size or numbers.max() <= 1:
        return False
    if 1 <= numbers.min() <= numbers.median() < 2:
        raise InputError(
            f"{quoted(heading)} in the table of years runs from {figure(numbers.min())} to "
            f"{figure(numbers.max())}, like factors to ultimate. Give shares: one over each factor."
        )
    return bool(re.search(r"(?i)%|per ?cent|pct", _as_written(heading)))


def _titles_about(name: str, table: pd.DataFrame) -> list[str]:
    """The clauses of the titles and footnotes that name an input, and no other."""
    clauses = (
        part for line in table.attrs.get("titles", ()) for part in re.split(r"[;|]|\. ", line)
    )
    return [
        clause.strip()
        for clause in clauses
        if {_input_named(word) for word in clause.split()} - {None} == {name}
    ]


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
    if "year" not in used and sum(parse_year(str(heading)) is not None for heading in table) > 2:
        raise InputError(
            "the table of years has a column for each year. Transpose it, so that each year has a "
            "row and each input a column."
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
    return bool((named or "%" in _as_written(heading)) and rates)
