"""Prices of excess-of-loss layers, and increased limit factors, from any tail."""

from typing import Any

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.layers import attachments_and_limits
from tailstat.core.measures import yearly_count
from tailstat.core.splice import Answer, Splice
from tailstat.core.tail import Query, Tail
from tailstat.core.text import figure
from tailstat.core.types import FloatArray
from tailstat.pricing.aggregate import frequency
from tailstat.pricing.aggregate.severity import as_severity


def price_layers(
    tail: Any,
    attachments: Any,
    limits: Any = None,
    rate: float | None = None,
    *,
    claims_per_year: float | None = None,
    confidence: float = 0.9,
    dispersion: float = 1.0,
) -> pd.DataFrame:
    """The cost of a tower of layers, each paying `limit` in excess of `attachment` per claim.

    Args:
        tail: A `Tail`, a fit that has one, or a scipy distribution. One tail per row adds a `row`
            column.
        attachments: The layers, as `Layer` objects or their text; or where each starts.
        limits: The layers' widths: one, or one each; `inf` is unlimited. By default each layer
            reaches the next attachment and the last is unlimited.
        rate: The old name of `claims_per_year`.
        claims_per_year: The yearly number of all claims. It adds the annual columns.
        confidence: The coverage of the intervals, which describe the error in the fitted tail.
            They are NaN for a tail that was not fitted.
        dispersion: The variance of the yearly number of claims over its mean: 1 is Poisson, more
            is negative binomial, and less is binomial.

    Returns:
        Per claim: `expected_cost`, `sd` and `attachment_probability`. Per year: `annual_cost`,
        `annual_sd`, `annual_attachment_probability` and `rate_on_line` (cost over limit). Costs
        and probabilities have `_lower` and `_upper` bounds.

    >>> tail = Tail(threshold=10, scale=2, shape=0.25, rate=0.05)
    >>> price_layers(tail, [10, 20], claims_per_year=1000)["annual_cost"].round(1).tolist()
    [121.6, 11.7]
    """
    tail = as_severity(tail)
    attachments, limits = attachments_and_limits(attachments, limits, None)
    sign, starts = checks.as_sign(tail.side), _amounts(attachments, "attachments")
    if limits is None:
        widths = np.append(sign * np.diff(starts), np.inf)
        if not np.all(widths > 0):
            raise InputError("a tower's attachments must go outward in order. Or pass `limits`.")
    else:
        widths = _amounts(limits, "limits")
        widths = checks.by_row(widths[0] if widths.size == 1 else widths, "limits", starts.size)
        if not np.all(widths > 0):
            raise InputError("every limit must be above zero. Pass inf for an unlimited layer.")
    layers = _each(tail, starts), _each(tail, widths)
    queries = [tail.query(measure, *layers) for measure in ("layer", "layer_sd")]
    queries.append(_attachment(tail, layers[0]))
    cost, (sd, _, _), chance = _with_bounds(tail, queries, confidence)
    columns = {"expected_cost": cost, "sd": [sd], "attachment_probability": chance}
    if rate is not None or claims_per_year is not None:
        count = yearly_count(rate, claims_per_year, tail.rate)
        extra = count * frequency.mixing_for(count, frequency.as_dispersion(dispersion))
        spread = sd**2 + (1 + extra) * cost[0] ** 2
        hits = [count * (np.log1p(extra * p) / extra if extra else p) for p in chance]
        columns |= {
            "annual_cost": [count * part for part in cost],
            "annual_sd": [np.sqrt(count * spread)],
            "annual_attachment_probability": [-np.expm1(-part) for part in hits],
            "rate_on_line": [count * cost[0] / np.where(np.isinf(widths), np.nan, widths)],
        }
    return tail.table({"attachment": starts, "limit": widths}, columns)


def increased_limit_factors(
    tail: Any, limits: Any, base: float | None = None, *, confidence: float = 0.9
) -> pd.DataFrame:
    """The expected cost of a claim capped at each limit, over that at the basic limit.

    Args:
        tail: A `Tail` that describes losses from the ground up, a fit that has one, or a scipy
            distribution.
        limits: The policy limits; `inf` is unlimited.
        base: The basic limit, by default the least of `limits`.
        confidence: The coverage of the intervals.

    Returns:
        `limit`, `limited_mean` and `factor`, each of the last two with its bounds.
    """
    tail, caps = as_severity(tail), _amounts(limits, "limits")
    if tail.side != "upper":
        raise InputError("limit factors need an upper tail of losses.")
    if not np.all(caps > 0):
        raise InputError("every limit must be above zero.")
    base = checks.as_number(caps.min() if base is None else base, "base", above=0)
    limited, arguments, _ = means = tail.query("layer", 0.0, _each(tail, caps))

    def factor(splice: Splice, ground: FloatArray, cap: FloatArray) -> Answer:
        (mean, far), (basic, basic_far) = (
            limited(splice, ground, cap),
            limited(splice, ground, np.full(1, base)),
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            # The two sums round differently, and the basic limit's own factor is exactly 1.
            return np.where(cap == base, basic, mean) / basic, far | basic_far

    mean, ratio = _with_bounds(tail, [means, (factor, arguments, False)], confidence)
    if np.any(np.isinf(ratio[0]) & np.isfinite(mean[0])):
        raise InputError(f"no loss costs anything under the basic limit {figure(base)}.")
    return tail.table({"limit": caps}, {"limited_mean": mean, "factor": ratio})


def _amounts(values: Any, name: str) -> FloatArray:
    amounts = checks.as_vector(values, name)
    if not amounts.size:
        raise InputError(f"{name} is empty. Pass at least one amount.")
    return amounts


def _each(tail: Tail, amounts: FloatArray) -> FloatArray:
    """Amounts to evaluate on every row, not to pair with the rows."""
    return amounts[None] if tail.rows else amounts


def _attachment(tail: Tail, starts: FloatArray) -> Query:
    """The chance of an outcome strictly beyond each attachment, on either side."""
    return Splice.sf, [checks.as_sign(tail.side) * starts], False


def _with_bounds(tail: Tail, queries: list[Query], confidence: float) -> list[list[FloatArray]]:
    if tail.draws is not None:
        return tail.with_bounds(queries, confidence)
    return [[value, value * np.nan, value * np.nan] for value in tail.estimates(queries)]
