"""Sound submissions of many kinds, and the price of one when every input is taken on trust."""

from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

LAST = 2025
# What a submission may have. A slip says which it needs, and the rest are drawn at random.
FEATURES = {
    "index table": 0.6,
    "threshold table": 0.5,
    "threshold rises": 0.3,
    "premium": 0.3,
    "report dates": 0.3,
    "development table": 0.3,
    "limits": 0.25,
    "treaty years": 0.25,
    "market": 0.2,
}


@dataclass
class Submission:
    """A table of `claims`, one of `years`, the other `inputs`, and one `layer`'s terms."""

    claims: pd.DataFrame
    years: pd.DataFrame
    inputs: dict[str, Any]
    layer: dict[str, Any]

    def copy(self) -> "Submission":
        claims, years = self.claims.astype(object), self.years.astype(object)
        return Submission(claims, years, deepcopy(self.inputs), dict(self.layer))

    def arguments(self, folder: Path) -> dict[str, Any]:
        """The arguments of `build_price_report`, with both tables written as files."""
        self.claims.to_csv(folder / "claims.csv", index=False)
        self.years.to_csv(folder / "years.csv", index=False)
        text = "{limit} xs {attachment}, aad {aad}, share {share}".format(**self.layer)
        files = {"data": folder / "claims.csv", "years": folder / "years.csv"}
        return {**files, "layers": [text], **self.inputs}


def sound(seed: int, needs: dict[str, bool] | None = None) -> Submission:
    """About 30 to 1,000 claims over 6 to 15 years, with every input right."""
    rng = np.random.default_rng(seed)
    has = {name: rng.random() < chance for name, chance in FEATURES.items()} | (needs or {})
    count, span = np.exp(rng.uniform(np.log(30), np.log(1000))), int(rng.integers(6, 16))
    to_year = LAST + int(rng.integers(1, 3))
    years = np.arange(LAST - span + 1, to_year + 1)
    rate, past = round(rng.uniform(0.015, 0.08), 3), slice(span)
    rates = np.full(years.size, rate)
    if has["index table"]:
        rates += rng.normal(0, 0.012, years.size) + (years == 2022) * rng.uniform(0, 0.06)
    level = np.cumprod(1 + rates) / (1 + rates[0])
    volume = np.exp(np.cumsum(rng.normal(rng.uniform(-0.04, 0.1), 0.05, years.size)))
    start = float(rng.choice([1e5, 2.5e5, 5e5, 1e6]))
    threshold = np.full(years.size, start)
    if has["threshold rises"] and has["threshold table"]:
        threshold[span // 2 :] *= rng.choice([1.25, 1.5, 2])
    alpha = rng.uniform(1.3, 2.8)
    severity = [
        stats.pareto(alpha, scale=start / 2),
        stats.lomax(alpha + 0.5, scale=start),
        stats.lognorm(rng.uniform(1, 1.6), scale=start / 3),
    ][rng.integers(3)]

    # Claims are drawn from a low amount up, and listed if reported and above the threshold.
    factor, delay = level[-1] / level[past], rng.uniform(0.2, 2.2)
    age = span - np.arange(span)[:, None] - (np.arange(50) + 0.5) / 50
    reported = -np.expm1(-age / delay).mean(axis=1)
    chance = severity.sf(threshold[past] * factor)
    expected = volume[past] * chance * count / (volume[past] * chance @ reported)
    mixing = rng.choice([1e-9, 0.01, 0.04])
    place = np.repeat(np.arange(span), rng.poisson(expected * rng.gamma(1 / mixing, mixing, span)))
    occurred = place + rng.random(place.size)
    told = occurred + rng.exponential(delay, place.size)
    is_open = told + rng.exponential(rng.uniform(1, 3), place.size) > span
    development = np.full(span, round(rng.uniform(1.0, 1.3), 2))
    if has["development table"]:
        development = (1 + rng.uniform(0.2, 0.6) * 0.7 ** np.arange(span)[::-1]).round(3)
    amount = severity.isf(chance[place] * rng.random(place.size)) / factor[place]
    amount /= np.where(is_open, development[place], 1)
    limit = start * rng.choice([10, 20, 50], place.size)
    amount = (np.minimum(amount, limit) if has["limits"] else amount).round(2)
    month = int(rng.choice([4, 7, 10])) if has["treaty years"] else 1
    first, valued = pd.Timestamp(years[0], month, 1), pd.Timestamp(LAST + 1, month, 1)

    def dated(times: np.ndarray) -> pd.Index:
        days = np.minimum(times / span, 2) * (valued - first).days
        return (first + pd.to_timedelta(np.floor(days), unit="D")).strftime("%Y-%m-%d")

    claims = pd.DataFrame(
        {
            "Claim No": [f"CL{1000 + n}" for n in range(place.size)],
            "Loss Date": dated(occurred),
            "Report Date": dated(told),
            "Status": np.where(is_open, "Open", "Closed"),
            "Paid": (amount * np.where(is_open, rng.random(place.size), 1)).round(2),
            "Incurred": amount,
            "Limit": limit,
        }
    )[(told < span) & (amount > threshold[place])].sort_values("Loss Date", ignore_index=True)

    exposure = rng.choice([1.2e4, 8e7]) * volume * (level if has["premium"] else 1)
    table = pd.DataFrame({"year": years, "exposure": exposure.round()})
    inputs = {"loss": "Incurred", "date": "Loss Date", "to_year": to_year}
    inputs |= {"period": (int(years[0]), LAST), "open_claims": "Status"}
    inputs |= {"monetary_exposure": has["premium"], "development_sigma": 0.1}
    for name, in_table, by_year, single in (
        ("index", has["index table"], (100 * level).round(1), rate),
        ("reporting_threshold", has["threshold table"], threshold[past], start),
        ("development", has["development table"], development, development[0]),
        ("reported", not has["report dates"], reported.round(3), None),
    ):
        if in_table:
            table[name] = pd.Series(by_year)
        elif single is not None:
            inputs[name] = float(single)
    if has["report dates"]:
        day = str((valued - pd.Timedelta(days=1)).date())
        inputs |= {"report_date": "Report Date", "valuation_date": day}
    if has["limits"]:
        inputs |= {"limit": "Limit", "next_limit": 50 * start}
    if has["treaty years"]:
        inputs["year_start"] = f"1 {first:%B}"
    if has["market"]:
        inputs |= {"market_alpha": round(alpha, 1), "market_alpha_cv": 0.2}
    top = (threshold[past] * factor * development).max()
    attachment = float(f"{top * rng.uniform(1.1, 3):.2g}")
    layer = {"limit": attachment * rng.choice([0.5, 1, 2, 4]), "attachment": attachment}
    table = table[(table["year"] <= LAST) | (table["year"] == to_year)].reset_index(drop=True)
    return Submission(claims, table, inputs, layer | {"aad": attachment / 2, "share": "50%"})


def pareto_price(
    as_if: np.ndarray,
    starts: np.ndarray,
    capped: np.ndarray,
    thresholds: np.ndarray,
    volumes: np.ndarray,
    inputs: dict[str, Any],
    layer: dict[str, Any],
) -> float:
    """A layer's cost under a Pareto tail, in closed form, so that no fit of ours decides it.

    The aggregate deductible is taken off a gamma distribution with the total's mean and variance.
    """
    lowest = inputs.get("threshold", 0)
    starts, thresholds = np.maximum(starts, lowest), np.maximum(thresholds, lowest)
    kept = as_if > starts
    prior = inputs.get("market_alpha_cv", 0.15) ** -2 * ("market_alpha" in inputs)
    spent = np.log(as_if[kept] / starts[kept]).sum() + prior / inputs.get("market_alpha", 1)
    alpha = (np.count_nonzero(kept & ~capped) + prior) / spent
    bottom, width = float(layer["attachment"]), float(layer["limit"])
    width = max(min(width, inputs.get("next_limit", np.inf) - bottom), 0)
    inside = width * (np.arange(200) + 0.5) / 200
    above = (
        kept.sum() / (volumes @ (thresholds / bottom) ** -alpha) * (1 + inside / bottom) ** -alpha
    )
    mean = width * above.mean()
    variance = 2 * width * (inside * above).mean() * inputs.get("dispersion", 1)
    total, aad = (mean**2 / variance, 0, variance / mean), float(str(layer["aad"]).rstrip("%"))
    ceded = mean * stats.gamma.sf(aad, total[0] + 1, *total[1:]) - aad * stats.gamma.sf(aad, *total)
    return float(ceded * float(layer["share"].rstrip("%")) / 100)


def price_on_trust(submission: Submission) -> float:
    """The price if each number is taken as it stands, and a cell without one as not given.

    It is NaN where no price can be worked out at all.
    """
    try:
        with np.errstate(all="ignore"):
            return _on_trust(
                submission.claims, submission.years, submission.inputs, submission.layer
            )
    except (ArithmeticError, LookupError, TypeError, ValueError):
        return np.nan


def _on_trust(claims: pd.DataFrame, table: pd.DataFrame, given: dict, layer: dict) -> float:
    start = pd.Timestamp(f"{given.get('year_start', '1 January')} 2000")

    def in_years(dates: Any) -> np.ndarray:
        days = np.array([day if day[0].isdigit() else "NaT" for day in dates], "datetime64[D]")
        return 2000 + (days - np.datetime64(start, "D")).astype(float) / 365.25 + 1e-3

    years = np.arange(given["period"][0], given["period"][1] + 1)
    table = table.apply(pd.to_numeric, errors="coerce").groupby("year").last()

    def yearly(name: str, absent: float = np.nan, when: Any = years) -> np.ndarray:
        if name in table:
            return table[name].reindex(when).fillna(absent).to_numpy(float)
        return np.full(len(when), float(given.get(name, absent)))

    amount = pd.to_numeric(claims[given["loss"]], errors="coerce").to_numpy(float)
    year = np.floor(in_years(claims[given["date"]]))
    kept = np.isin(year, years) & np.isfinite(amount)
    kept &= ~claims["Claim No"].isin(given.get("exclude", ())).to_numpy()
    claims, amount, place = claims[kept], amount[kept], (year[kept] - years[0]).astype(int)
    priced = [given["to_year"]]
    index = yearly("index", when=priced) / yearly("index")
    if "index" not in table:
        index = (1.0 + given["index"]) ** (priced[0] - years)
    volume = yearly("exposure") / yearly("exposure", when=priced) * yearly("reported", 1)
    volume *= index if given["monetary_exposure"] else 1
    if "report_date" in given:
        lag = in_years(claims[given["report_date"]]) - years[place]
        ages = in_years([given["valuation_date"]]) - years
        for young in range(1, years.size):
            seen = lag[(place < young) & (lag <= ages[young - 1])]
            volume[young:] *= np.mean(seen <= ages[young]) if seen.size else 1
    is_open = claims[given["open_claims"]].isin(given.get("open_statuses", ["Open", "Y"]))
    developed = yearly("development", 1) * np.exp(given["development_sigma"] ** 2 / 2)
    factor = index[place] * np.where(is_open, developed[place], 1)
    threshold = np.maximum(yearly("reporting_threshold"), 1)
    limit = given.get("limit", np.inf)
    limit = pd.to_numeric(claims[limit], errors="coerce") if isinstance(limit, str) else limit
    limit = np.asarray(limit, float)
    capped = (amount >= limit) | np.asarray(claims.get(given.get("censored"), False), bool)
    share = np.bincount(place, is_open, years.size) / np.bincount(place, None, years.size).clip(1)
    windows = np.append(threshold * index, threshold * index * developed)
    volumes = np.append(volume * (1 - share), volume * share)
    as_if = np.fmin(amount, limit) * factor
    return pareto_price(as_if, threshold[place] * factor, capped, windows, volumes, given, layer)
