"""Slips in a submission, one at a time. Every third is held out: no check was tuned on it."""
# ruff: noqa: E501  (one slip to a line)

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.inputs_submissions import LAST, Submission

Change = Callable[[Submission], None]


class Slip(NamedTuple):
    """A slip of some `kind` in one `input`, and the features that the submission `needs`."""

    input: str
    kind: str
    name: str
    change: Change
    needs: dict[str, bool]


def _new(value: Any, old: Any) -> Any:
    return value(old) if callable(value) else value


def given(name: str, value: Any) -> Change:
    """An argument gets a value, or a function of its old one."""
    return lambda s: s.inputs.update({name: _new(value, s.inputs.get(name))})


def term(**values: Any) -> Change:
    return lambda s: s.layer.update({k: _new(v, s.layer[k]) for k, v in values.items()})


def cell(name: str, year: int | None, value: Any) -> Change:
    """One cell of the table of years; None is the priced year."""

    def change(s: Submission) -> None:
        row = s.years.index[s.years["year"] == (year or s.inputs["to_year"])][0]
        s.years.loc[row, name] = _new(value, s.years.loc[row, name])

    return change


def yearly(name: str, function: Callable[[pd.Series], Any]) -> Change:
    """All the values in a column of the table of years."""

    def change(s: Submission) -> None:
        values = s.years[name].dropna().astype(float)
        s.years.loc[values.index, name] = np.asarray(function(values))

    return change


def shifted(name: str, rows: int) -> Change:
    def change(s: Submission) -> None:
        s.years[name] = s.years[name].shift(rows)

    return change


def swapped(table: str, one: str, other: str) -> Change:
    return lambda s: getattr(s, table).rename(columns={one: other, other: one}, inplace=True)


def claims(name: str, value: Any, rows: str = "all") -> Change:
    """Cells of the claims: "all", the "largest" claim's, "one" other's, or those of a "year"."""

    def change(s: Submission) -> None:
        table = s.claims
        where = {
            "all": table.index,
            "largest": [table["Incurred"].astype(float).idxmax()],
            "one": [len(table) // 2],
            "year": table.index[_of_year(s)],
        }[rows]
        table.loc[where, name] = [_new(value, old) for old in table.loc[where, name]]

    return change


def _of_year(s: Submission, year: int = LAST - 3) -> pd.Series:
    return s.claims["Loss Date"].str.startswith(str(year))


def _without(rows: Callable[[Submission], pd.Series]) -> Change:
    return lambda s: setattr(s, "claims", s.claims[~rows(s)])


def _year_twice(s: Submission) -> None:
    s.claims = pd.concat([s.claims, s.claims[_of_year(s)]], ignore_index=True)


def _years_moved(by: int) -> Change:
    def change(s: Submission) -> None:
        s.years.loc[s.years["year"] <= LAST, "year"] += by

    return change


def _closed_flag(heading: str) -> Change:
    def change(s: Submission) -> None:
        s.claims[heading] = np.where(s.claims.pop("Status") == "Closed", "Y", "N")
        s.inputs["open_claims"] = heading

    return change


def _uncapped_as_capped(s: Submission) -> None:
    s.claims["Capped"] = (s.claims["Incurred"] < s.claims[s.inputs.pop("limit")]).astype(int)
    s.inputs["censored"] = "Capped"


def _net_of_threshold(s: Submission) -> None:
    s.claims["Incurred"] -= s.inputs["reporting_threshold"]


def _limit_for_attachment(s: Submission) -> None:
    s.layer |= {"limit": s.layer["attachment"], "attachment": s.layer["limit"]}


def _exchange(one: str, other: str) -> Change:
    return lambda s: s.inputs.update({one: s.inputs[other], other: s.inputs[one]})


def _fit_threshold(times: float) -> Change:
    return lambda s: s.inputs.update(threshold=s.layer["attachment"] * times)


def _rates(levels: pd.Series) -> pd.Series:
    rates = levels.pct_change().bfill()
    return rates.where(rates.index != rates.index[-1], rates.iloc[:-1].mean())


def _later(years: int) -> Callable[[str], str]:
    return lambda day: f"{int(day[:4]) + years}{day[4:]}".replace("-02-29", "-02-28")


def _backwards(values: pd.Series) -> np.ndarray:
    return values.to_numpy()[::-1]


def _times(factor: float) -> Callable[[Any], Any]:
    return lambda value: value * factor


K, MID = _times(1e-3), LAST - 3
UNIT, PERCENT, SHIFT, GAP, TWICE = "unit", "percentage", "shifted year", "missing year", "repeated year"  # fmt: skip
HOLDER, ERROR, SWAP, REVERSED = "placeholder", "error cell", "swapped column", "reversed meaning"
RT, DEV = "reporting_threshold", "development"

# fmt: off
_SLIPS: dict[tuple[str, str], list[tuple[str, str, Change]]] = {
    ("loss", ""): [
        (UNIT, "in thousands", claims("Incurred", K)),
        (UNIT, "in cents", claims("Incurred", _times(100))),
        (UNIT, "one year in thousands", claims("Incurred", K, "year")),
        (UNIT, "one year in cents", claims("Incurred", _times(100), "year")),
        (UNIT, "one amount times 1,000", claims("Incurred", _times(1000), "one")),
        (HOLDER, "999,999,999", claims("Incurred", 999_999_999, "one")),
        (HOLDER, "0 for the largest", claims("Incurred", 0, "largest")),
        (ERROR, "#N/A for the largest", claims("Incurred", "#N/A", "largest")),
        (SWAP, "paid for incurred", given("loss", "Paid")),
        (SWAP, "limit for incurred", given("loss", "Limit")),
        (REVERSED, "negative", claims("Incurred", _times(-1))),
        (GAP, "a year's claims are missing", _without(_of_year)),
        (TWICE, "a year's claims are there twice", _year_twice),
    ],
    ("loss", "-threshold table"): [(REVERSED, "in excess of the threshold", _net_of_threshold)],
    ("date", ""): [
        (HOLDER, "1900 for the largest", claims("Loss Date", "1900-01-01", "largest")),
        (HOLDER, "1900 for a year", claims("Loss Date", "1900-01-01", "year")),
        (ERROR, "#VALUE! for the largest", claims("Loss Date", "#VALUE!", "largest")),
        (SHIFT, "all a year late", claims("Loss Date", _later(1))),
        (SHIFT, "all a year early", claims("Loss Date", _later(-1))),
        (SHIFT, "one year's a year late", claims("Loss Date", _later(1), "year")),
        (SWAP, "report date for loss date", swapped("claims", "Loss Date", "Report Date")),
    ],
    ("year_start", "treaty years"): [
        (SHIFT, "calendar years for treaty years", given("year_start", "1 January")),
    ],
    ("year_start", "-treaty years"): [(SHIFT, "July for January", given("year_start", "1 July"))],
    ("to_year", ""): [
        (SHIFT, "ten years early", given("to_year", lambda year: year - 10)),
        (SHIFT, "ten years late", given("to_year", lambda year: year + 10)),
        (SHIFT, "the last year observed", given("to_year", LAST)),
        (UNIT, "two digits", given("to_year", lambda year: year - 2000)),
    ],
    ("period", ""): [
        (SHIFT, "starts early", given("period", lambda p: (p[0] - 3, p[1]))),
        (SHIFT, "ends a year late", given("period", lambda p: (p[0], p[1] + 1))),
        (REVERSED, "last year first", given("period", lambda p: p[::-1])),
        (GAP, "the first year has no claims", _without(lambda s: _of_year(s, s.inputs["period"][0]))),
    ],
    (RT, "-threshold table"): [
        (UNIT, "in thousands", given(RT, K)),
        (UNIT, "a zero too many", given(RT, _times(10))),
        (UNIT, "a zero too few", given(RT, _times(0.1))),
        (HOLDER, "0", given(RT, 0)),
        (PERCENT, "half of it", given(RT, _times(0.5))),
    ],
    (RT, "threshold table"): [
        (UNIT, "a column in thousands", yearly(RT, K)),
        (UNIT, "one year in thousands", cell(RT, MID, K)),
        (HOLDER, "0 in one year", cell(RT, MID, 0)),
        (ERROR, "#REF!", cell(RT, MID, "#REF!")),
        (GAP, "an empty cell", cell(RT, MID, None)),
        (REVERSED, "deflated", yearly(RT, lambda v: v / 1.05 ** np.arange(len(v))[::-1])),
        (SWAP, "with exposure", swapped("years", RT, "exposure")),
    ],
    (RT, "threshold table,threshold rises"): [
        (SHIFT, "its rise two years late", yearly(RT, lambda v: v.shift(2).bfill())),
        (REVERSED, "last year first", yearly(RT, _backwards)),
        (TWICE, "the first year's for all", yearly(RT, lambda v: 0 * v + v.iloc[0])),
    ],
    ("index", "-index table"): [
        (PERCENT, "5 for 5%", given("index", _times(100))),
        (PERCENT, "0.05% for 5%", given("index", _times(0.01))),
        (PERCENT, "0.5 for 5%", given("index", _times(10))),
        (UNIT, "a factor for a rate", given("index", lambda rate: 1 + rate)),
        (REVERSED, "negative", given("index", _times(-1))),
        (UNIT, "ten years' for one's", given("index", lambda rate: (1 + rate) ** 10 - 1)),
    ],
    ("index", "index table"): [
        (PERCENT, "rates in per cent", yearly("index", lambda v: (100 * _rates(v)).round(1))),
        (PERCENT, "rates as fractions", yearly("index", lambda v: _rates(v).round(3))),
        (PERCENT, "the rise since the first year", yearly("index", lambda v: v - 100)),
        (REVERSED, "yearly factors", yearly("index", lambda v: (1 + _rates(v)).round(3))),
        (REVERSED, "as-if factors", yearly("index", lambda v: (v.iloc[-1] / v).round(3))),
        (REVERSED, "the year before as 100", yearly("index", lambda v: 100 + 100 * _rates(v))),
        (UNIT, "rebased halfway", yearly("index", lambda v: v.where(v.index < 4, 100 * v / v[4]))),
        (UNIT, "the priced year on a base of 1", cell("index", None, _times(0.01))),
        (UNIT, "one year times 10", cell("index", MID, _times(10))),
        (HOLDER, "100 for the priced year", cell("index", None, 100)),
        (HOLDER, "0", cell("index", MID, 0)),
        (ERROR, "#DIV/0!", cell("index", None, "#DIV/0!")),
        (TWICE, "the priced year as the last", yearly("index", lambda v: [*v[:-1], v.iloc[-2]])),
        (GAP, "an empty cell", cell("index", MID, None)),
        (SHIFT, "a row down", shifted("index", 1)),
        (SWAP, "with exposure", swapped("years", "index", "exposure")),
    ],
    ("exposure", ""): [
        (UNIT, "the priced year in thousands", cell("exposure", None, K)),
        (UNIT, "one year times 1,000", cell("exposure", MID, _times(1000))),
        (UNIT, "half of the priced year", cell("exposure", None, _times(0.5))),
        (UNIT, "a zero too many in the priced year", cell("exposure", None, _times(10))),
        (UNIT, "another currency from halfway", yearly("exposure", lambda v: v.where(v.index < 4, v / 1.96))),
        (PERCENT, "rates of growth", yearly("exposure", lambda v: (100 * _rates(v)).round(1))),
        (HOLDER, "1 for the priced year", cell("exposure", None, 1)),
        (HOLDER, "0", cell("exposure", MID, 0)),
        (HOLDER, "999,999,999", cell("exposure", LAST, 999_999_999)),
        (ERROR, "#N/A", cell("exposure", MID, "#N/A")),
        (GAP, "none for the priced year", cell("exposure", None, None)),
        (SHIFT, "a row up", shifted("exposure", -1)),
        (REVERSED, "cumulative", yearly("exposure", np.cumsum)),
        (REVERSED, "last year first", yearly("exposure", _backwards)),
    ],
    ("monetary_exposure", ""): [(REVERSED, "reversed", given("monetary_exposure", lambda on: not on))],
    ("years", ""): [
        (SHIFT, "all a year late", _years_moved(1)),
        (SHIFT, "all a year early", _years_moved(-1)),
        (TWICE, "a year twice", cell("year", MID, MID - 1)),
        (GAP, "a row is missing", lambda s: s.years.drop(2, inplace=True)),
        (ERROR, "#REF! for a year", cell("year", MID, "#REF!")),
    ],
    ("reported", "-report dates"): [
        (PERCENT, "80 for 80%", yearly("reported", _times(100))),
        (PERCENT, "0.8% for 80%", yearly("reported", _times(0.01))),
        (PERCENT, "a tenth in the last year", cell("reported", LAST, _times(0.1))),
        (REVERSED, "the share still to come", yearly("reported", lambda v: (1 - v).clip(0.001))),
        (REVERSED, "factors to ultimate", yearly("reported", lambda v: 1 / v)),
        (REVERSED, "last year first", yearly("reported", _backwards)),
        (REVERSED, "each year's increment", yearly("reported", lambda v: v.diff(-1).fillna(v).clip(0.001))),
        (SHIFT, "a row down", shifted("reported", 1)),
        (SHIFT, "a row up", shifted("reported", -1)),
        (GAP, "none for the last year", cell("reported", LAST, None)),
        (TWICE, "the last year as the one before", yearly("reported", lambda v: [*v[:-1], v.iloc[-2]])),
        (HOLDER, "0", cell("reported", LAST, 0)),
        (ERROR, "#REF!", cell("reported", LAST - 1, "#REF!")),
        (SWAP, "with exposure", swapped("years", "reported", "exposure")),
    ],
    ("report_date", "report dates"): [
        (SWAP, "loss date for report date", given("report_date", "Loss Date")),
        (HOLDER, "1900", claims("Report Date", "1900-01-01", "one")),
        (HOLDER, "the day of the listing for a year", claims("Report Date", f"{LAST}-12-31", "year")),
        (ERROR, "#N/A", claims("Report Date", "#N/A", "one")),
        (SHIFT, "all a year early", claims("Report Date", _later(-1))),
    ],
    ("valuation_date", "report dates"): [
        (SHIFT, "a year late", given("valuation_date", _later(1))),
        (SHIFT, "a year early", given("valuation_date", _later(-1))),
        (HOLDER, "2099", given("valuation_date", "2099-12-31")),
    ],
    ("open_claims", ""): [
        (REVERSED, "Y for closed, under Closed", _closed_flag("Closed")),
        (REVERSED, "Y for closed, under Flag", _closed_flag("Flag")),
        (SWAP, "claim number for status", given("open_claims", "Claim No")),
        (ERROR, "#N/A", claims("Status", "#N/A", "year")),
    ],
    ("open_statuses", ""): [
        (REVERSED, "closed for open", given("open_statuses", ["Closed"])),
        (HOLDER, "a status that no claim has", given("open_statuses", ["O/S"])),
    ],
    (DEV, "-development table"): [
        (PERCENT, "120 for 120%", given(DEV, _times(100))),
        (PERCENT, "20% for 1.2", given(DEV, lambda factor: factor - 1)),
        (PERCENT, "20 for 1.2", given(DEV, lambda factor: 100 * (factor - 1))),
        (REVERSED, "incurred over ultimate", given(DEV, lambda factor: 1 / factor)),
        (SWAP, "with its sigma", _exchange(DEV, "development_sigma")),
    ],
    (DEV, "development table"): [
        (REVERSED, "last year first", yearly(DEV, _backwards)),
        (REVERSED, "shares developed", yearly(DEV, lambda v: 1 / v)),
        (UNIT, "one year times 10", cell(DEV, LAST - 1, _times(10))),
        (SHIFT, "a row up", shifted(DEV, -1)),
        (GAP, "none for the last year", cell(DEV, LAST, None)),
        (ERROR, "#NUM!", cell(DEV, LAST, "#NUM!")),
    ],
    ("development_sigma", ""): [
        (PERCENT, "10 for 10%", given("development_sigma", 10)),
        (UNIT, "a factor", given("development_sigma", 1.1)),
    ],
    ("limit", "limits"): [
        (UNIT, "in thousands", claims("Limit", K)),
        (UNIT, "a zero too few", claims("Limit", _times(0.1))),
        (UNIT, "in cents", claims("Limit", _times(100))),
        (SWAP, "paid for limit", given("limit", "Paid")),
        (HOLDER, "1 for a year", claims("Limit", 1, "year")),
    ],
    ("censored", "limits"): [(REVERSED, "true where not capped", _uncapped_as_capped)],
    ("next_limit", "limits"): [
        (UNIT, "in thousands", given("next_limit", K)),
        (UNIT, "a zero too few", given("next_limit", _times(0.1))),
    ],
    ("exclude", ""): [(HOLDER, "a claim that is not there", given("exclude", ["CL0"]))],
    ("layers", ""): [
        (UNIT, "the limit in millions", term(limit=_times(1e-6))),
        (UNIT, "the attachment in thousands", term(attachment=K)),
        (UNIT, "the limit in thousands", term(limit=K)),
        (UNIT, "all times 1,000", term(limit=_times(1e3), attachment=_times(1e3), aad=_times(1e3))),
        (UNIT, "the limit times 1,000", term(limit=_times(1e3))),
        (UNIT, "the deductible in thousands", term(aad=K)),
        (PERCENT, "the deductible in per cent", term(aad="10%")),
        (PERCENT, "a share of 0.5% for 50%", term(share="0.5%")),
        (SWAP, "limit and attachment", _limit_for_attachment),
    ],
    ("threshold", ""): [
        (UNIT, "in thousands", _fit_threshold(1e-3)),
        (UNIT, "times 1,000", _fit_threshold(1e3)),
    ],
    ("market_alpha", "market"): [
        (REVERSED, "the shape for alpha", given("market_alpha", lambda alpha: 1 / alpha)),
        (UNIT, "times 10", given("market_alpha", _times(10))),
        (SWAP, "with its coefficient of variation", _exchange("market_alpha", "market_alpha_cv")),
    ],
    ("market_alpha_cv", "market"): [
        (PERCENT, "20 for 20%", given("market_alpha_cv", 20)),
        (PERCENT, "0.2% for 20%", given("market_alpha_cv", 0.002)),
    ],
    ("dispersion", ""): [
        (PERCENT, "150 for 150%", given("dispersion", 150)),
        (REVERSED, "the mean over the variance", given("dispersion", 0.67)),
    ],
}
# fmt: on

SLIPS = [
    Slip(name, *slip, {need.lstrip("-"): need[0] != "-" for need in needs.split(",") if need})
    for (name, needs), slips in _SLIPS.items()
    for slip in slips
]
HELD_OUT = SLIPS[2::3]
TUNING = [slip for slip in SLIPS if slip not in HELD_OUT]
