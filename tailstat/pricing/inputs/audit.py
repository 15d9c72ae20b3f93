"""The audit of the inputs: its findings' names, and what follows from the declared ranges."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from tailstat.claims import audit as claims_audit
from tailstat.claims.findings import Finding
from tailstat.core.types import IntArray
from tailstat.pricing.inputs.catalogue import INPUTS
from tailstat.pricing.inputs.declare import Input
from tailstat.pricing.inputs.given import is_by_year, place_of, unknown

# A finding is accepted by the name of its input. Some have names of their own, so that to accept
# a book's high inflation or fast growth is not to accept a slip in the same column.
NAMES = (
    *INPUTS,
    *(f"next_{name}" for name, one in INPUTS.items() if one.priced_year),
    *(name for one in INPUTS.values() for name in one.findings),
)


def accepted_names(accept: Any) -> tuple[list[str], list[str]]:
    """Those of the findings in `accept` that are about the claims, and all of them."""
    given = [] if accept is None else [accept] if isinstance(accept, str) else list(accept)
    names = [part.strip().replace("-", "_") for name in given for part in str(name).split(",")]
    for name in filter(None, names):
        if name not in (*NAMES, *claims_audit.NAMES):
            raise unknown(name, (*claims_audit.NAMES, *NAMES), "finding to accept")
    return [name for name in names if name in claims_audit.NAMES], list(filter(None, names))


def finding(name: str, text: str, remedy: str, rows: Any = ()) -> Finding:
    """A doubt about an input. Its remedy ends with the way to accept it."""
    remedy = f'{remedy} If it is right, pass accept="{name}".'
    return Finding(name, text, remedy, np.array(rows, np.int64), np.empty(0, np.int64))


def settled(findings: Iterable[Finding], accepted: Iterable[str]) -> tuple[Finding, ...]:
    """The findings, with those of the `accepted` names marked so."""
    names = set(accepted)
    return tuple(replace(f, accepted=f.accepted or f.name in names) for f in findings)


def declared_findings(
    given: Mapping[str, Any], years: IntArray | None = None, to_year: int | None = None
) -> Iterator[Finding]:
    """Values outside their usual range, and steps between the `years` that are outside theirs.

    >>> [found.text for found in declared_findings({"market_alpha": 0.5})]
    ['Market alpha is 0.5. It is usually at least 0.8 and at most 5.']
    """
    for name, value in given.items():
        one = INPUTS[name]
        if isinstance(value, str):
            continue
        if one.by_year and is_by_year(value) and years is not None:
            used = {t: v for t, v in value.items() if t in years or t == to_year}
            yield from _unusual(one, value, used)
            yield from _steps(one, value, {t: v for t, v in used.items() if t in years})
            if one.priced_year and to_year is not None and to_year in used and to_year not in years:
                yield from _last_step(one, value, {t: v for t, v in used.items() if v}, to_year)
        elif isinstance(value, int | float):
            yield from _unusual(one, value, {None: value})
        elif one.many:
            yield from (f for item in value for f in _unusual(one, value, {None: item}))


def _unusual(one: Input, given: Any, values: Mapping[Any, float]) -> Iterator[Finding]:
    if one.usual is None:
        return
    for year in [t for t, value in values.items() if value not in one.usual][:1]:
        show = (one.each if year else one.kind).show
        where = f" for {year}{place_of(given, year)}" if year else ""
        text = f"{one.title} is {show(values[year])}{where}."
        remedy = f"Check {one.name}=."
        yield finding(one.name, f"{text} It is usually {one.usual.describe(show)}.", remedy)


def _steps(one: Input, given: Any, values: Mapping[int, float]) -> Iterator[Finding]:
    def is_usual(before: int, year: int) -> bool:
        old, new = values[before], values[year]
        if one.step is None or old == new:
            return True
        return old * new > 0 and (new / old) ** (1 / (year - before)) in one.step

    odd = [pair for pair in pairwise(values) if not is_usual(*pair)]
    if odd:
        text = _moves(one, given, *odd[0])
        if len(odd) > 1:
            text += f" It jumps in {', '.join(str(year) for _, year in odd[1:])} too."
        yield finding(one.name, text, "Check that every year is in one unit and on one basis.")


def _last_step(
    one: Input, given: Any, values: Mapping[int, float], to_year: int
) -> Iterator[Finding]:
    """The priced year against the last one observed, carried on at the usual growth or at none."""
    past = np.array([year for year in values if year != to_year])
    if one.step is None or not past.size or to_year not in values:
        return
    last, logs = int(past[np.abs(past - to_year).argmin()]), np.log([values[t] for t in past])
    growth = np.median((np.diff(logs) / np.diff(past))[-5:]) if past.size > 1 else 0.0
    ratio = values[to_year] / values[last]
    on_trend = ratio / np.exp(growth * (to_year - last))
    if on_trend not in one.step and (ratio not in one.step or ratio < 1 < np.exp(growth)):
        remedy = "Check that the priced year is a whole year, and in the unit of the others."
        yield finding(f"next_{one.name}", _moves(one, given, last, to_year), remedy)


def _moves(one: Input, given: Any, before: int, year: int) -> str:
    old, new = given[before], given[year]
    return (
        f"{one.title} goes from {one.each.show(old)} in {before} to {one.each.show(new)} in "
        f"{year}{place_of(given, year)}{f', {change(new / old)}' if old * new > 0 else ''}."
    )


def change(ratio: float) -> str:
    """A ratio as a person says it.

    >>> [change(ratio) for ratio in (1.08, 0.5, 1042.6, 0.001, 1)]
    ['up 8%', 'down 50%', 'up 1,043-fold', 'down 1,000-fold', 'unchanged']
    """
    way, fold = ("up", ratio) if ratio > 1 else ("down", 1 / ratio if ratio else np.inf)
    if 3 <= fold < np.inf:
        return f"{way} {fold:,.{int(fold < 10)}f}-fold"
    return f"{way} {abs(ratio - 1):.0%}" if abs(ratio - 1) >= 0.005 else "unchanged"
