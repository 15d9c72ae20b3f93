"""Claims inflation: from an index as it was given to its levels, and the doubts about it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from tailstat.claims.findings import Finding
from tailstat.core.errors import ArgumentError
from tailstat.core.text import figure
from tailstat.core.types import FloatArray, IntArray
from tailstat.pricing.inputs.audit import finding
from tailstat.pricing.inputs.declare import Range
from tailstat.pricing.inputs.given import is_by_year, place_of
from tailstat.pricing.inputs.yearly import yearly

# Beyond these, in one year and on average, a slip is likelier than a sound book. The index of the
# Norwegian fire claims, from the 1970s on, is within both.
USUAL_YEAR, USUAL_MEAN = Range(least=-0.05, most=0.2), Range(least=-0.01, most=0.125)
_NEXT_TO_NONE = 0.002  # a smaller rate that is not 0 has been divided by 100 twice
_SURPRISE = 0.08  # in the yearly rate to the priced year, against the last years'
_STALLED = 0.025  # above this rate, an index that stops before the priced year is a stale cell
_HIGHEST_RATE = 0.3
_FORMS = {
    "rates": "yearly rates",
    "links": "each year's factor on the year before",
    "factors": "factors to the priced year",
}


def levels(given: Mapping[str, Any], years: IntArray, to_year: int) -> FloatArray:
    """The level of the index in each of the `years`, and then in the priced year.

    A year's rate is its rise on the year before. Years between the last one observed and the
    priced year take the priced year's, unless they have their own.

    >>> given = {"index": {2025: 4.0, 2027: 10.0}, "index_as": "rates"}
    >>> levels(given, np.array([2024, 2025]), 2027).round(2).tolist()
    [100.0, 104.0, 125.84]
    """
    index, form = given.get("index", 0.0), given.get("index_as", "levels")
    every = np.append(years, to_year)
    if not is_by_year(index):
        return 100 * (1 + index) ** (every - years[0]).astype(float)
    if form == "factors":
        return 100 / _positive(index, {"index": {to_year: 1.0, **index}}, every)
    if form == "levels":
        return _positive(index, given, every)
    span = np.arange(every.min(), every.max() + 1)
    ahead = {year: index[to_year] for year in range(years[-1] + 1, to_year) if to_year in index}
    steps = yearly({"index": {**ahead, **index}}, "index", span[1:])
    if form == "rates":
        steps = 1 + steps / (100 if np.abs(steps).max() >= 1 else 1)
    elif np.median(steps) > 50:  # the year before as 100
        steps = steps / 100
    if steps.min() <= 0:
        year = span[1 + steps.argmin()]
        raise ArgumentError("index", f"falls by 100% in {year}{place_of(index, year)}. Correct it.")
    return 100 * np.append(1, steps.cumprod())[every - span[0]]


def _positive(index: Any, given: Mapping[str, Any], every: IntArray) -> FloatArray:
    values = yearly(given, "index", every)
    if values.min() <= 0:
        year = every[values.argmin()]
        raise ArgumentError(
            "index",
            f"is {values.min():g} for {year}{place_of(index, year)}, but a level is above zero, "
            "such as 100, 104, 109. Correct it."
            + ' If these are yearly rates, pass index_as="rates".'
            * (apparent_form(values) == "rates"),
        )
    return values


def apparent_form(values: FloatArray) -> str:
    """What the values by year under "index" look like: "levels", "rates", "links" or "factors".

    >>> [apparent_form(np.array(v)) for v in ([100, 104], [4.8, 5.1], [1.05, 1.04], [1.1, 1.05, 1])]
    ['levels', 'rates', 'links', 'factors']
    """
    falls, base = np.diff(values) < 0, 100 if np.median(values) > 50 else 1
    based = np.isin(values, (1, 100, 1000)).any()
    if values[-1] == base and falls.mean() > 0.7 and values[0] > 1.05 * base:
        return "factors"
    # A level rises, and is published to three digits or more. Rates wander, or have two.
    wanders = falls.mean() >= 0.2 or not np.ptp(values)
    if wanders and not based and np.all(np.abs(values / base - 1.08) < 0.12):
        return "links" if base == 100 or np.any(values != values.round(1)) else "rates"
    fractions = np.abs(values).max() < _HIGHEST_RATE
    in_percent = values * (100 if fractions else 1)
    coarse = np.allclose(in_percent, in_percent.round(1)) and values[0] != 1 and np.ptp(values)
    flat_one = np.all(values == 1)
    small = np.abs(in_percent).max() < 100 * _HIGHEST_RATE
    near_one = np.all((values > 0.3) & (values < 2)) and based
    return "rates" if small and (wanders or coarse) and not flat_one and not near_one else "levels"


def index_findings(given: Mapping[str, Any], years: IntArray, to_year: int) -> Iterator[Finding]:
    """An index that is not one of levels, unusual inflation, and an odd step to the priced year."""
    if (index := given.get("index")) is None:
        return
    if not is_by_year(index):
        if index not in USUAL_MEAN or 0 < index < _NEXT_TO_NONE:
            yield finding("inflation", f"Inflation is {100 * index:.3g}% a year.", "Check index=.")
        return
    found = levels(given, years, to_year)
    if "index_as" not in given and (form := apparent_form(found)) != "levels":
        first = ", ".join(figure(value) for value in found[:3])
        text = (
            f"The index starts {first}{place_of(index, years[0])}, which look like "
            f"{_FORMS[form]} and not like levels."
        )
        remedy = f'If they are, pass index_as="{form}". If they are levels, pass index_as="levels".'
        yield Finding("index", text, remedy, *np.empty((2, 0), np.int64))
        return
    yield from _swapped(given, found)
    rates = found[1:-1] / found[:-2] - 1
    mean = (found[-2] / found[0]) ** (1 / max(years.size - 1, 1)) - 1
    odd = [n for n, rate in enumerate(rates) if rate not in USUAL_YEAR]
    as_rates = given.get("index_as") == "rates"
    if as_rates and rates.size and np.median(rates) > _NEXT_TO_NONE:
        # Such as 0.05 among 5, 4 and 6.
        odd += [n for n, rate in enumerate(rates) if 0.5 < 100 * rate / np.median(rates) < 2]
    if odd or mean not in USUAL_MEAN:
        text = f"The index makes inflation {mean:.1%} a year on average"
        if odd:
            off = {n: abs(np.log((1 + rates[n]) / (1 + np.median(rates)))) for n in odd}
            # One wrong level makes two odd rates, and stands in the year of the first.
            worst = next(n for n in odd if off[n] >= 0.8 * max(off.values()))
            year = years[worst + 1]
            text += f", and {rates[worst]:,.1%} in {year}{place_of(index, year)}"
        remedy = "Check that all years are on one base."
        if as_rates:
            remedy = "Write every rate with its per cent sign, such as 0.5% or 5%."
        yield finding("inflation", f"{text}.", remedy)
    if to_year > years[-1] and rates.size:
        ahead = (found[-1] / found[-2]) ** (1 / (to_year - years[-1])) - 1
        lately = float(np.median(rates[-5:]))
        surprising = abs(np.log((1 + ahead) / (1 + lately))) > _SURPRISE
        stalled = ahead <= 0 and lately > _STALLED
        if stalled or (surprising and ahead not in Range(least=0, most=0.1)):
            text = (
                f"The index makes inflation {ahead:,.1%} a year from {years[-1]} to {to_year}"
                f"{place_of(index, to_year)}, after {lately:.1%} in the last years."
            )
            yield finding("next_index", text, "Give the priced year's level on the others' base.")


def _swapped(given: Mapping[str, Any], found: FloatArray) -> Iterator[Finding]:
    exposure = given.get("exposure", {})
    if 100 in exposure.values() and found.min() > 2000:
        text = (
            f"The index starts at {figure(found[0])} and the exposure is based at 100, as if each "
            "stood in the other's place."
        )
        yield finding("index", text, "Check which column is which.")
