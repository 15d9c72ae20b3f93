"""Where to cap large claims: the share of cost above each point, and the loading's error."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtr

from tailstat.claims.columns import column, warn_if_reordered
from tailstat.core import bounds, checks
from tailstat.core.errors import InputError, RowError, TailWarning
from tailstat.core.measures import BOUNDS
from tailstat.core.quantities import read_amount
from tailstat.core.text import counted, figure
from tailstat.core.types import FloatArray
from tailstat.factors.totals import Risks

_ROUND = np.outer(10.0 ** np.arange(-9, 16), [1, 2.5, 5]).ravel()
_COMMONEST, _RAREST = 0.1, 0.0005  # shares of the claims that a default cap cuts
_ROWS = 500  # are enough to choose round amounts


def capping_points(
    model: Any,
    X: Any = None,
    caps: Any = None,
    *,
    y: Any = None,
    largest: Any = None,
    exposure: Any = None,
    sample_weight: Any = None,
    confidence: float = 0.9,
) -> pd.DataFrame:
    """For each capping point, the cost above it, and the loading that puts that cost back.

    A low cap steadies a GLM of capped losses, and leaves more of the cost to one uncertain loading.

    Args:
        model: A fitted model, with or without covariates.
        X: The book's rows. A model without covariates needs none.
        caps: Amounts such as "100k". By default, round ones that cut from 10% to 0.05% of claims.
        y: The rows' losses, or their column in `X`. They add the `actual_loading`.
        largest: The most that one claim can cost, such as a policy limit. Without one, the
            loading of a tail with no mean is infinite.
        exposure, sample_weight: As in `relativities`.
        confidence: The coverage of the intervals.

    Returns:
        A row for each `cap`. `claims_above` is the share of claims that pass it, and `share_above`
        the share of cost. The `loading` is the cost above over the cost below. Those two have a
        `_lower` and an `_upper` bound, and `loading_error` is the loading's standard error.

    Examples:
        >>> import tailstat as ts
        >>> fit = ts.fit_tail(1000 * np.random.default_rng(1).pareto(3, 50_000))
        >>> capping_points(fit, caps=[1000, 4000])["share_above"].round(2).tolist()
        [0.25, 0.04]
    """
    ends = checks.interval_ends(confidence)
    if X is None and getattr(model, "columns_needed", dict)():
        raise InputError("this model has a tail for each row. Pass the book's rows as X.")
    y = column(y, X)
    rows = np.zeros((1 if y is None else len(y), 1)) if X is None else X
    risks = Risks.of(model, rows, exposure, sample_weight)
    top = np.inf if largest is None else read_amount(largest, "largest")
    chances = _passing(risks, _ROUND if caps is None else _amounts(caps), top, caps is None)
    points, n = chances.index.to_numpy(), len(risks.table)
    layers = np.column_stack([np.append(0 * points, points), np.append(points, top - points)])
    totals = risks.totals(sparse.csr_array(np.ones((1, n))), layers)
    drawn = np.full((1, len(layers)), np.nan) if totals.draws is None else totals.draws[:, 0]
    below, above = np.split(np.vstack([totals.cost, drawn]), 2, axis=1)
    table: dict[str, Any] = {"cap": points, "claims_above": chances.to_numpy()}
    with np.errstate(divide="ignore", invalid="ignore"):
        loading = above / below
        for name, values in (("share_above", 1 / (1 + 1 / loading)), ("loading", loading)):
            found = bounds.around(values[0], *bounds.central(values[1:], ends))
            table |= {name + end: part for end, part in zip(BOUNDS, found, strict=True)}
        # A few draws may have no mean, so the error is read from the central two thirds.
        low, high = bounds.central(loading[1:], ndtr(np.array([-1.0, 1.0])))
        error = np.where(np.isinf(high), np.inf, (high - low) / 2)
        table["loading_error"] = np.where(np.isnan(loading[0]), np.nan, error)
        if y is not None:
            warn_if_reordered(X=X, y=y)
            losses = checks.as_vector(y, "y", n)
            if (gaps := np.flatnonzero(~np.isfinite(losses))).size:
                raise RowError(
                    f"y is missing or infinite in {counted(gaps.size, 'row')} (the first",
                    int(gaps[0]),
                    "). Correct them, or leave those rows out of both X and y.",
                )
            paid = np.array([risks.weights @ np.clip(losses, 0, at) for at in (*points, top)])
            table["actual_loading"] = paid[-1] / paid[:-1] - 1
    return pd.DataFrame(table)


def _amounts(caps: Any) -> FloatArray:
    given = [read_amount(cap, "caps") for cap in np.ravel(np.array(caps, dtype=object))]
    if not given or not 0 < min(given) <= max(given) < np.inf:
        raise InputError("caps must be amounts above zero, such as [100_000, 250_000].")
    return np.unique(given)


def _passing(risks: Risks, points: FloatArray, top: float, choose: bool) -> pd.Series:
    """The share of claims above each point; if asked to `choose`, at the points worth showing."""
    if not choose and points[-1] >= top:
        raise InputError(
            f"the cap {figure(points[-1])} is not below largest={figure(top)}. Leave it out."
        )
    points = points[points < top]

    def shares(rows: Any, refuse: bool) -> FloatArray:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TailWarning)  # the costs will give them
            tails, amounts = risks.tails(rows), np.append(0.0, points)[None]
            if tails.side != "upper":
                raise InputError(
                    "capping points are for upper tails. Negate the losses, and refit."
                )
            found = tails.sf(amounts) if refuse else tails.splice(False).sf(amounts)[0]
        return (risks.weights[rows, None] * found).sum(axis=0)

    if choose:
        weighted = np.flatnonzero(risks.weights)
        found = shares(weighted[:: 1 + weighted.size // _ROWS], False)
        points = points[(found[1:] <= _COMMONEST * found[0]) & (found[1:] >= _RAREST * found[0])]
        if not points.size:
            raise InputError("no round amount cuts between 10% and 0.05% of claims. Pass caps=.")
    found = np.sum([shares(rows, True) for rows in risks.blocks()], axis=0)
    return pd.Series(found[1:] / found[0], points)
