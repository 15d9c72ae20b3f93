"""Listings with a row for each claim and a column for each valuation: 12, 24, 36 months."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from tailstat.claims import roles
from tailstat.claims.units import without_unit
from tailstat.core.errors import InputError
from tailstat.core.names import name_key, quoted
from tailstat.core.types import FloatArray
from tailstat.core.written.dates import parse_date, parse_period, parse_year

Kind = Literal["months", "years", "dates"]

# A claim's value seldom falls by more than a fifth between valuations; of separate payments, about
# four in ten are that much below the one before.
FALL, FEW_FALLS, MANY_FALLS = 0.8, 0.2, 0.3
FEWEST_VALUATIONS = 3
# What the loss is called where the headings are bare ages.
LATEST = "Latest"
_MONTHS, _YEARS = r"m|mo|mths?|months?|monate?|mois", r"y|yrs?|years?|dy|jahre?"
_AGE = re.compile(
    rf"(?:(?P<family>.*?)[-_ ]*)??(?:(?<![a-z])(?P<word>dev(?:elopment)?|age|lag|at|@)[-_. ]*)?"
    rf"(?:(?<![a-z])(?P<before>{_MONTHS}|{_YEARS})[-_. ]*)?(?<![\d/-])(?P<age>\d{{1,3}})(?:\.0)?"
    rf" ?(?P<after>{_MONTHS}|{_YEARS})?",
    re.IGNORECASE,
)
_AS_AT = re.compile(r"[-_ ]*(?:(?<![a-z])(?:as )?(?:at|of|per)|@)?[-_ ]*$", re.IGNORECASE)


class Wide(NamedTuple):
    """The `columns` of one amount's valuations, from the earliest.

    `steps` are each one's age in "months", its development year ("years", from 0 or 1 as it is
    headed), or for "dates" its month's end as a fractional year: 2020.0 for 31 December 2019.
    `family` is what the headings share, such as "Incurred".
    """

    columns: tuple[str, ...]
    steps: tuple[float, ...]
    kind: Kind
    family: str

    def values(self, table: pd.DataFrame) -> FloatArray:
        """A row for each claim and a column for each valuation, NaN where there is none."""
        return table[list(self.columns)].to_numpy(float, na_value=np.nan)


def families(names: Iterable[str]) -> list[Wide]:
    """The sets of headings that count valuations.

    >>> [(w.family, w.steps) for w in families(["Claim", "Paid 12m", "Paid 24m", "Paid 36m"])]
    [('Paid', (12.0, 24.0, 36.0))]
    """
    groups: dict[tuple[str, bool], list[tuple[float, str, str]]] = {}
    for name in names:
        if (found := _valuation(name)) is not None:
            family, step, unit = found
            groups.setdefault((family, unit == "dates"), []).append((step, name, unit))
    wides = []
    for (family, dated), members in groups.items():
        steps, columns, units = zip(*sorted(members), strict=True)
        gaps = np.diff(steps)
        if len(steps) < FEWEST_VALUATIONS or not gaps.all():
            continue
        # The last valuation may be a part of a step, and old ones are often thinned out.
        even = np.ptp(gaps[:-1]) < 1e-9
        monthly = gaps[0] in (3, 6, 12) and not np.mod(gaps[:-1], gaps[0]).any()
        in_months = "months" in units or ("years" not in units and monthly)
        if (even or family) if dated else in_months or (even and gaps[0] == 1 and steps[0] <= 1):
            kind: Kind = "dates" if dated else "months" if in_months else "years"
            wides.append(Wide(columns, steps, kind, family))
    return wides


def _valuation(name: str) -> tuple[str, float, str] | None:
    """A heading's family, its step, and the step's unit if that is stated."""
    # R's read.csv turns the headings 12 and "Paid 12" into X12 and Paid.12.
    text = re.sub(r"^X(?=\d)|(?<=[A-Za-z])\.(?=\d)", " ", without_unit(str(name)[:100])).strip()
    starts = [0, *(found.end() for found in re.finditer(r"[-_ @]+|(?<=[A-Za-z])(?=\d{4})", text))]
    for start in starts:
        label = text[start:]
        day = parse_date(label, "dmy") or parse_date(label, "mdy")
        year, period = parse_year(label), parse_period(label)
        if day is not None:
            end = day.year + (day.month - (day.day == 1)) / 12
        elif year is not None:
            end = year + 1.0
        elif period is not None:
            end = period.year + (period.month + 2 * ("q" in label.lower())) / 12
        else:
            continue
        return _AS_AT.sub("", text[:start]), end, "dates"
    if (found := _AGE.fullmatch(text)) is None:
        return None
    unit = found["before"] or found["after"] or ""
    unit = unit and ("months" if re.fullmatch(_MONTHS, unit, re.IGNORECASE) else "years")
    return found["family"] or "", float(found["age"]), unit


def development_columns(table: pd.DataFrame, loss: str | None = None) -> Wide | None:
    """The columns that value each claim's `loss` time after time, if the table has such.

    `loss` is the word that their headings share. It is needed only where there are several sets,
    as of paid and of incurred amounts; headings that are bare ages answer to any word for money.

    >>> table = pd.DataFrame({"12": [5, 7], "24": [6, None], "36": [8, None]})
    >>> development_columns(table)
    Wide(columns=('12', '24', '36'), steps=(12.0, 24.0, 36.0), kind='months', family='')
    """
    found = families(map(str, table.columns))
    money = [w for w in found if not w.family or roles.is_named(w.family, "money")]
    if loss is None or name_key(loss) == name_key(LATEST):
        chosen = money
    elif not (chosen := [w for w in found if name_key(w.family) == name_key(loss)]):
        others = (name for name in table if roles.is_named(name, "money"))
        rival = any(table[name].dtype.kind in "fiu" for name in others)
        chosen = [w for w in found if not w.family and roles.is_named(loss, "money") and not rival]
    if len(chosen) > 1:
        raise InputError(
            f"the table has valuations of {' and of '.join(quoted(w.family) for w in chosen)}. "
            "Name one with loss=."
        )
    return next(iter(chosen), None)


def are_increments(values: FloatArray) -> bool:
    """Whether the columns hold each period's movement, and not the value to date."""
    values = np.where(
        np.arange(values.shape[1]) <= last_filled(values != 0, values)[:, None], values, np.nan
    )
    before, after = values[:, :-1], values[:, 1:]
    pairs = (before > 0) & ~np.isnan(after)
    return bool(pairs.sum() >= 10 and (after < FALL * before)[pairs].mean() > MANY_FALLS)


def last_filled(counted: np.ndarray, values: FloatArray) -> np.ndarray:
    """Each row's last column that has a value and is `counted`; -1 for none."""
    filled = counted & ~np.isnan(values)
    return np.where(filled, np.arange(values.shape[1]), -1).max(axis=1)


def latest_columns(values: FloatArray, unknown: np.ndarray, years: pd.Series | None) -> np.ndarray:
    """Which column is each claim's latest valuation, be it a value or `unknown`.

    Where zeros stand for the valuations to come, a year's latest is the last at which any of its
    claims has a value, so that a claim that has fallen to nil stays nil.
    """
    values = np.where(unknown, np.inf, values)
    last = last_filled(np.ones_like(unknown), values)
    nonzero = last_filled(values != 0, values)
    if np.mean(nonzero < last) <= MANY_FALLS or (last < values.shape[1] - 1).mean() > MANY_FALLS:
        return last
    if years is None:
        raise InputError(
            "many claims end in valuations of 0, which may be those still to come. Name the "
            "column of dates or years with date=, so that each year's latest can be told."
        )
    return pd.Series(nonzero).groupby(years.to_numpy(), dropna=False).transform("max").to_numpy()
