"""One interface for severities. Each becomes a `Tail`, and each tail a curve of a year's claims."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tailstat.core.errors import InputError
from tailstat.core.measures import tail_of
from tailstat.core.result import Frozen
from tailstat.core.splice import Splice
from tailstat.core.tail import Draws, Tail
from tailstat.core.text import figure
from tailstat.core.types import FloatArray
from tailstat.core.verdict import Verdict
from tailstat.pricing.aggregate import distributions, frequency
from tailstat.pricing.aggregate.curve import ClaimCurve
from tailstat.pricing.aggregate.distributions import COARSE, FINE, LARGEST


def as_severity(distribution: Any, draws: Any = None, **parameters: float) -> Tail:
    """Any distribution of one claim as a `Tail`, which then answers every measure.

    Args:
        distribution: A scipy distribution, old or new style, continuous or discrete; any object
            with a method `sf`; a tail, or a fit that has one; or the name of a distribution in
            `scipy.stats`.
        draws: Distributions that could equally have been fitted, such as those of a bootstrap or a
            posterior: a list, or one scipy distribution whose parameters are arrays. By default
            they are the distribution's own `draws`, if it has any. For a named distribution they
            are a table of its parameters.
        **parameters: Those of a named distribution, such as `s=1.5`.

    Returns:
        A tail. With draws, it and every year made from it give intervals and predictive values.

    Examples:
        >>> from scipy import stats
        >>> severity = as_severity(stats.lognorm(1.0), stats.lognorm(np.linspace(0.9, 1.1, 201)))
        >>> [round(value, 1) for value in severity.interval("quantile", 0.99)]
        [10.2, 8.3, 12.6]
    """
    if isinstance(distribution, str):
        name = distribution
        distribution = distributions.named(name, parameters)
        draws = None if draws is None else distributions.named(name, parameters | dict(draws))
    elif parameters:
        raise InputError("parameters go with a distribution's name. Put them in the distribution.")
    return tail_at(distribution, draws, FINE)


def tail_at(distribution: Any, draws: Any, chances: FloatArray) -> Tail:
    """`as_severity`, with a distribution tabulated at these `chances` of being exceeded."""
    if not distributions.is_distribution(distribution):
        tail = tail_of(distribution, single_losses=True)
        if draws is not None:
            raise InputError("draws= is for a distribution. A fitted tail has its own.")
        return tail
    draws = getattr(distribution, "draws", None) if draws is None else draws
    tail = tail_of_curve(distributions.curve_of_distribution(distribution, chances))
    drawn = None if draws is None else tail_of_curve(distributions.curves_of_draws(draws))
    verdict = getattr(distribution, "verdict", None)
    verdict = verdict if isinstance(verdict, Verdict) else Verdict()
    return replace(tail, draws=drawn, verdict=verdict, refused=None)


def tail_of_curve(chances: ClaimCurve) -> Tail:
    """The tail whose body is a curve of one claim's `chances`, and which goes on as that does."""
    last = np.broadcast_to(chances.amounts, chances.counts.shape)[:, -1]
    shape = np.round(1 / np.maximum(chances.last_power, 1e-3), 9) + 0.0
    parameters = last, last * np.maximum(shape, 1e-12), shape, chances.count(last[:, None])[:, 0]
    threshold, scale, shapes, rate = (p if chances.rows > 1 else p.item() for p in parameters)
    return Tail(threshold, scale, shapes, rate, CurveBody(chances))


@dataclass(frozen=True, eq=False)
class CurveBody(Frozen):
    """The body of a tail, from a curve of one claim's `chances`. The other claims are zero."""

    chances: ClaimCurve

    def take(self, rows: slice) -> "CurveBody":
        return CurveBody(self.chances.take(rows))

    def quantile(self, level: FloatArray) -> FloatArray:
        # The slack keeps 1 - 0.07 and 93 / 100 on the same step.
        chance = 1 - level + 4e-16
        if self.chances.rows == 1:
            return self._at(self.chances.amount, chance)
        columns = np.split(np.atleast_2d(chance), np.shape(chance)[-1], axis=-1)
        return np.hstack([self.chances.amount(column) for column in columns])

    def sf(self, amount: FloatArray, *, inclusive: bool = False) -> FloatArray:
        found = self._at(self.chances.count, amount * (1 - 1e-12 * inclusive))
        return np.where((amount < 0) | ((amount == 0) & inclusive), 1.0, found)

    def layer(self, attachment: FloatArray, limit: FloatArray, order: int) -> FloatArray:
        def moment(power: int) -> FloatArray:
            """Of the claim within the layer's ends. Below zero every claim is above."""
            top, bottom = (
                np.where(
                    end > 0, self._at(lambda x: self.chances.moment(x, power), end), end**power
                )
                for end in (attachment + limit, attachment)
            )
            return top - bottom

        return np.maximum(moment(1) if order == 1 else moment(2) - 2 * attachment * moment(1), 0)

    def _at(self, function: Any, values: FloatArray) -> FloatArray:
        if self.chances.rows > 1:
            return function(values)
        return function(np.reshape(values, (1, -1))).reshape(np.shape(values))


def curve_of_tail(tail: Tail, claims_per_year: float, mixing: float) -> ClaimCurve:
    """The claims of one tail. If it has no body, they are those above its threshold."""
    splice = tail.splice()
    if isinstance(tail.body, CurveBody) and not splice.withheld.any():
        one = tail.body.chances
    else:
        start = splice.threshold if tail.body is None else np.zeros(1)
        least = start.item() if tail.body is None else splice.quantile(FINE[:1])[0].item()
        if least < 0:
            raise InputError(
                f"claims must be zero or more, but this severity reaches down to {figure(least)}. "
                "Fit the losses without recoveries."
            )
        seen = splice.sf(start)[0].item()
        amounts = np.unique([*splice.threshold, *splice.quantile(seen * FINE)[0]])
        amounts = np.minimum(amounts[amounts > 0], LARGEST)
        after = splice.sf(amounts)[0]
        before = after if tail.body is None else splice.sf(amounts, inclusive=True)[0]
        one = distributions.with_jumps(amounts, before, after)
    return ClaimCurve(one.amounts, claims_per_year * one.counts, np.full((1, 1), mixing))


def resolved_amount(splice: Splice, refused: Any) -> float:
    """The size of claim up to which the data alone give the severity of every `refused` row."""
    if not np.any(refused):
        return np.inf
    if splice.body is None:
        return 0.0
    edges = np.where(splice.resolved > 0, splice.body.quantile(splice.resolved), 0.0)
    return float(np.where(np.asarray(refused)[..., None], edges, np.inf).min())


@dataclass(frozen=True, eq=False)
class DrawnClaims(Frozen):
    """The draws of one tail with those of its yearly count, made into curves on first use."""

    draws: Draws
    claims_per_year: FloatArray
    mixing: FloatArray
    limits: FloatArray
    withheld: bool = False

    @cached_property
    def curve(self) -> ClaimCurve:
        tails = self.draws.take(slice(None))
        if isinstance(tails.body, CurveBody) and not self.withheld:
            one = tails.body.chances
            return self._of_a_year(one.amounts, one.counts)
        splice = tails.splice(self.withheld)
        chances = COARSE * (splice.rate if tails.body is None else 1.0)
        # The body is the slow part, and the smaller chances do not need it.
        parts = np.split(chances, [np.count_nonzero(splice.rate.min() < COARSE)], axis=-1)
        amounts = np.hstack([splice.quantile(part)[0] for part in parts if part.size])
        amounts = np.minimum(amounts, LARGEST)
        amounts = np.maximum(amounts, 1e-12 * amounts[:, -1:].min() or 1e-100)
        # The first knot takes the few claims below it too.
        chances[..., 0] /= COARSE[0]
        return self._of_a_year(amounts, np.broadcast_to(chances, amounts.shape))

    def _of_a_year(self, amounts: FloatArray, chances: FloatArray) -> ClaimCurve:
        counts = self.claims_per_year[:, None]
        mixing = frequency.possible(self.mixing[:, None], counts * (1 - 1e-9))
        return ClaimCurve(amounts, counts * chances, mixing).capped(self.limits)
