"""The claims of a book of risks, each with its own tail, limit and deductible."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from tailstat.core.errors import InputError
from tailstat.core.splice import Splice
from tailstat.core.tail import Tail
from tailstat.core.types import FloatArray, IntArray
from tailstat.pricing.aggregate.curve import ClaimCurve
from tailstat.pricing.aggregate.frequency import mixing_for, possible
from tailstat.pricing.aggregate.severity import CurveBody

# Knots stand where this share of the book's claims is larger, which keeps costs to about 0.1%.
_SHARES = expit(-np.concatenate([np.arange(-6, 10, 0.1), np.arange(10, 26, 0.5)]))
_LIMITS_AS_KNOTS = 50  # the other limits are spread over the cell that they fall in
_RISKS_DRAWN = 150  # the book's error is that of a sample of its risks, picked by their weight
_DRAW_SPACING = 5  # it changes slowly with the amount, so it is taken at every fifth knot
_ROWS_AT_ONCE = 512


class Risks(NamedTuple):
    """For each risk: its row of `tail`, its trials a year, and its terms from the ground up."""

    tail: Tail
    trials: FloatArray
    limit: FloatArray
    deductible: FloatArray

    def curves(self, dispersion: float) -> tuple[ClaimCurve, ClaimCurve | None]:
        """The book's claims, and their draws if the tail has any."""
        amounts = self._knots()
        counts = np.zeros(amounts.size)
        probes = np.searchsorted(amounts, np.quantile(amounts, [0.1, 0.3, 0.5, 0.7]))
        probed = []
        for first in range(0, self.trials.size, _ROWS_AT_ONCE):
            part = self._counts(slice(first, first + _ROWS_AT_ONCE), amounts)
            counts += part.sum(axis=0)
            probed.append(part[:, probes])
        if not counts[0]:
            raise InputError("no risk can have a claim. Check the exposures and the deductibles.")
        mixing = np.full((1, 1), mixing_for(counts[0], dispersion))
        claims = ClaimCurve(amounts[None], np.minimum.accumulate(counts)[None], mixing)
        if self.tail.draws is None:
            return claims, None
        weights = np.vstack(probed) @ (1 / np.maximum(counts[probes], 1e-300))
        drawn = np.minimum.accumulate(counts * self._ratios(amounts, weights), axis=1)
        return claims, ClaimCurve(amounts[None], drawn, possible(mixing, drawn[:, :1]))

    def _counts(self, rows: slice | IntArray, amounts: FloatArray) -> FloatArray:
        """Each risk's expected number of payments above each amount."""
        losses = amounts + self.deductible[rows, None]
        paid = amounts < (self.limit - self.deductible)[rows, None]
        return self.trials[rows, None] * paid * _sf(self.tail.take(rows).splice(), losses)

    def _knots(self) -> FloatArray:
        """Amounts that suit a sample of the risks, and both sides of the weightiest limits."""
        some = np.unique(np.linspace(0, self.trials.size - 1, _RISKS_DRAWN).astype(int))
        splice = self.tail.take(some).splice()
        # A tabulated severity's scale is that of its far end.
        usual = (
            splice.body.chances.amount(splice.body.chances.counts[0, 0] / 2)
            if isinstance(splice.body, CurveBody)
            else splice.scale
        )
        wide = np.median(usual) * np.geomspace(1e-6, 1e30, 400)
        pilot = _sf(splice, wide + self.deductible[some, None]).sum(axis=0)
        pilot = np.maximum(pilot / max(pilot[0], 1e-300), 1e-300)
        amounts = np.exp(np.interp(-np.log(_SHARES), -np.log(pilot), np.log(wide)))
        # Where the pilot is flat, limits may still thin the claims.
        amounts = np.append(amounts, wide[(wide > amounts[0]) & (wide < amounts[-1])])
        caps, which = np.unique(self.limit - self.deductible, return_inverse=True)
        if caps[0] == np.inf:
            return np.unique(amounts)
        finite = caps[caps < np.inf]
        weight = (np.bincount(which, self.trials) * caps)[: finite.size] * np.interp(
            finite, wide, pilot
        )
        kept = np.append(finite[np.argsort(weight)[-_LIMITS_AS_KNOTS:]], finite[-_LIMITS_AS_KNOTS:])
        return np.unique([*amounts[amounts < caps[-1]], *kept, *(kept * (1 - 1e-10))])

    def _ratios(self, amounts: FloatArray, weights: FloatArray) -> FloatArray:
        """Each draw's count of claims above each amount, over the estimate's."""
        assert self.tail.draws is not None
        order = np.argsort(weights, kind="stable")
        marks = (np.arange(_RISKS_DRAWN) + 0.5) / _RISKS_DRAWN * weights.sum()
        picked = order[np.searchsorted(weights[order].cumsum(), marks)]
        spaced = np.unique(np.append(amounts[::_DRAW_SPACING], amounts[-1]))
        drawn, fitted = np.zeros((1, spaced.size)), np.zeros(spaced.size)
        for row, times in zip(*np.unique(picked, return_counts=True), strict=True):
            rows, losses = slice(row, row + 1), spaced + self.deductible[row]
            own, stands_for = self.tail.take(rows), times * self.trials[row] / weights[row]
            draws = self.tail.draws.take(rows if self.tail.rows else slice(None))
            chances = _sf(draws.splice(np.any(own.splice().withheld)), losses)
            drawn = drawn + stands_for * chances.reshape(-1, spaced.size)
            fitted += stands_for * _sf(own.splice(), losses).ravel()
        ratios = np.divide(drawn, fitted, out=np.ones_like(drawn), where=fitted > 0)
        logs = np.log(np.maximum(ratios, 1e-30))
        return np.exp([np.interp(np.log(amounts), np.log(spaced), row) for row in logs])


def _sf(splice: Splice, losses: FloatArray) -> FloatArray:
    """The chance above each of the rising losses, counting only what the tail describes."""
    if splice.body is None:
        return splice.sf(np.maximum(losses, splice.threshold))[0]
    # The body is the slow part, and the larger losses do not need it.
    split = np.searchsorted(losses.reshape(-1, losses.shape[-1]).min(0), splice.threshold.max())
    parts = [part for part in np.split(losses, [split], axis=-1) if part.size]
    return np.concatenate([splice.sf(part)[0] for part in parts], axis=-1)
