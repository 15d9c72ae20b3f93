"""The severity that needs no threshold: a Pareto alpha for each narrow band of claim size.

A band with d claims, which claims spend a log distance e crossing, has the log-likelihood
d log(alpha) - e alpha: a Poisson regression. Under each prior, log alpha wanders from band to band,
so the bands with claims speak for themselves and those above them follow their neighbours.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import softmax

from tailstat.core.errors import InputError
from tailstat.core.newton import Slopes
from tailstat.core.piecewise import ParetoBands, PiecewiseTail
from tailstat.core.result import Frozen
from tailstat.core.text import counted, figure
from tailstat.core.types import FloatArray
from tailstat.core.verdict import Check
from tailstat.evt.peaks import gates
from tailstat.pricing.experience.cells import Observed, Posterior, Prior, regress
from tailstat.pricing.experience.sizes import Market

FEWEST_CLAIMS = 5  # with fewer, even the yearly count is not known within a factor of four
# Beyond `FAR` times the largest claim the severity is Pareto. Its alpha is the mean of those from
# the `TOP`-th largest claim up to there, which is also where a market alpha is taken to hold.
FAR, TOP = 10.0, 5
_WIDTH = 0.2  # of a band, in log size; half of it moves a price by under 1%
_MOST_BANDS = 64


class Walk(NamedTuple):
    """A prior, with its `chance`, on how log alpha moves as claims grow.

    It starts at log(`start`), give or take `start_sd`. Over each unit of log size it is drawn
    towards log(`end`) at the rate `pull`, and takes a random step of standard deviation `step_sd`.
    """

    chance: float
    start: float
    start_sd: float
    pull: float
    end: float
    step_sd: float

    def prior(self, places: FloatArray) -> Prior:
        """The prior of the log alphas at some rising `places`, in log size from the start."""
        kept, gaps = np.exp(-self.pull * places), np.diff(places, prepend=0.0)
        mean = np.log(self.end) + np.log(self.start / self.end) * kept
        steps = np.tril(kept[:, None] / kept) * self.step_sd * np.sqrt(gaps)
        columns = [self.start_sd * kept, *([steps] if self.step_sd else [])]
        return Prior(self.chance, mean, np.column_stack(columns))


# Chosen on the tuning sets of benchmarks/listing_panel.py and pricing_designs.py.
PRIORS = (
    Walk(0.08, 0.85, 0.4, 0.0, 1.0, 0.03),  # Pareto; the books that stay so are heavy ones
    Walk(0.74, 1.05, 0.8, 0.19, 1.3, 0.37),  # wandering
    Walk(0.09, 1.6, 0.55, 0.8, 2.5, 0.18),  # settling, as a Burr distribution does
    Walk(0.05, 0.9, 0.6, 0.39, 9.0, 0.3),  # steepening, as a lognormal or a Weibull does
    Walk(0.04, 4.2, 0.55, 1.0, 10.0, 0.28),  # light from the start
)


class Alphas(NamedTuple):
    """The likelihood of the bands' log alphas, with the yearly count at its best value.

    Attributes:
        events: The claims that end in each band.
        crossed: The log distance that claims cover in it, above their own thresholds.
        skipped: The distance that they cover in it below those thresholds.
        hidden: For each window, the distance in each band that lies below its threshold.
        volume: The windows' volumes.
        claims: The number of claims.
        dispersion: That of the yearly counts. How the claims are shared among the windows also
            tells of the alphas, but so much less, so that erratic years cannot bend the severity.
    """

    events: FloatArray
    crossed: FloatArray
    skipped: FloatArray
    hidden: FloatArray
    volume: FloatArray
    claims: float
    dispersion: float

    @classmethod
    def of(cls, seen: Observed, knots: FloatArray, dispersion: float) -> "Alphas":
        """The likelihood of some claims, in the bands that start at the `knots`."""
        known, used = ~seen.censored, seen.volume > 0
        bands = np.maximum(np.searchsorted(knots, seen.amount[known]) - 1, 0)
        skipped, reached = (_summed(knots, at, seen.weight) for at in (seen.start, seen.amount))
        return cls(
            np.bincount(bands, seen.weight[known], knots.size).astype(float),
            np.maximum(reached - skipped, 0),
            skipped,
            _distances(knots, seen.threshold[used]),
            seen.volume[used],
            seen.weight.sum(),
            dispersion,
        )

    def __call__(self, logs: FloatArray, /) -> Slopes:
        alphas, count = np.exp(logs), self.claims / self.dispersion
        cost = (self.crossed + self.skipped / self.dispersion) * alphas
        hazards = self.hidden * alphas
        exponents = np.log(self.volume) - hazards.sum(axis=1)
        total = np.logaddexp.reduce(exponents)
        shares = np.exp(exponents - total)
        mean = shares @ hazards
        fitted, apart = cost - count * mean, hazards - mean
        value = self.events @ logs - cost.sum() - count * total
        return value, self.events - fitted, -np.diag(fitted) - count * (apart.T * shares) @ apart


def _distances(knots: FloatArray, amounts: FloatArray) -> FloatArray:
    """For each amount, the log distance in each band that lies below it."""
    ends = np.append(knots[1:], np.inf)
    return np.log(np.clip(amounts[:, None], knots, ends) / knots)


def _summed(knots: FloatArray, amounts: FloatArray, weights: FloatArray) -> FloatArray:
    """The weighted sum of the `_distances`, without a row for each claim."""
    amounts = np.maximum(amounts, knots[0])
    bands = np.searchsorted(knots, amounts, side="right") - 1
    passing = weights.sum() - np.bincount(bands, weights, knots.size).cumsum()
    within = np.bincount(bands, weights * np.log(amounts / knots[bands]), knots.size)
    return within + passing * np.append(np.diff(np.log(knots)), 0)


class BandFit(NamedTuple):
    """The fit of one stretch of claim sizes.

    Attributes:
        edges: The ends of its bands.
        posterior: That of their log alphas.
        sampling: The part of its covariance that is the claims' own chance, and not the prior's.
    """

    edges: FloatArray
    posterior: Posterior
    sampling: FloatArray

    @property
    def alphas(self) -> FloatArray:
        """Their posterior means, at which a layer costs about the geometric mean of its draws."""
        found = self.posterior
        variances = np.array([(root**2).sum(axis=1) for root in found.roots])
        return found.weights @ np.exp(found.means + variances / 2)


def fit_bands(
    seen: Observed, low: float, high: float, dispersion: float, market: Market, market_from: float
) -> BandFit:
    """The alphas from `low` to `high`, from what the claims do there alone."""
    kept, shows = (seen.amount > low) & (seen.start < high), seen.threshold < high
    part = Observed(
        np.minimum(seen.amount[kept], high),
        seen.start[kept],
        seen.weight[kept],
        (seen.censored | (seen.amount > high))[kept],
        seen.threshold[shows],
        seen.volume[shows],
    )
    span = np.log(high / low)
    logs = np.linspace(0, span, 1 + int(np.clip(np.ceil(span / _WIDTH - 1e-9), 1, _MOST_BANDS)))
    edges = low * np.exp(logs)
    own, above = Alphas.of(part, edges[:-1], dispersion), edges[1:] > market_from
    added = market.claims * above / max(above.sum(), 1)
    whole = own._replace(events=own.events + added, crossed=own.crossed + added / market.alpha)
    found = regress(whole.__call__, [walk.prior((logs[1:] + logs[:-1]) / 2) for walk in PRIORS])
    parts = zip(found.weights, found.modes, (root @ root.T for root in found.roots), strict=True)
    spreads = [w * cov @ own(mode)[2] @ cov for w, mode, cov in parts]
    return BandFit(edges, found, -np.sum(spreads, axis=0))


@dataclass(frozen=True, eq=False)
class DrawnAlphas(Frozen):
    """The recipe for a draw of all the alphas for each of the `factors`, which multiply them.

    The `fits` are of neighbouring stretches of size, and the last starts at the tail's threshold.
    The bands above the amount `top` give the far tail its alpha.
    """

    fits: tuple[BandFit, ...]
    top: float
    factors: FloatArray
    seed: int

    def bands(self, alphas: list[FloatArray]) -> ParetoBands:
        """The severity with these `alphas` in each of the fits, and its far tail."""
        edges = self.fits[-1].edges
        far = alphas[-1][..., edges[1:] > self.top].mean(axis=-1, keepdims=True)
        knots = np.concatenate([*(fit.edges[:-1] for fit in self.fits), edges[-1:]])
        return ParetoBands(knots, np.concatenate([*alphas, far], axis=-1))

    def take(self, rows: slice = slice(None)) -> PiecewiseTail:
        """The draws as one tail per row."""
        rng, factors = np.random.default_rng(self.seed), self.factors[:, None]
        alphas = [factors * np.exp(fit.posterior.draws(factors.size, rng)) for fit in self.fits]
        return PiecewiseTail.of(self.bands(alphas), self.fits[-1].edges[0])


def fit_piecewise(
    seen: Observed,
    threshold: float | None,
    market: Market,
    extra: float,
    draws: int,
    rng: np.random.Generator,
) -> tuple[PiecewiseTail, float]:
    """The severity with its `draws`, and the weight that the claims give the Pareto prior.

    Claims below a `threshold` are fitted apart, and have no say in the alphas above it. `extra` is
    the dispersion of the yearly counts, less 1.
    """
    ordered = np.sort(seen.amount)
    # Claims listed from the ground up start a little under the smallest.
    floor = seen.threshold[seen.volume > 0].min() or ordered[0] / 2
    start = threshold if threshold and threshold > floor * (1 + 1e-9) else floor
    if (known := np.count_nonzero((seen.amount > start) & ~seen.censored)) < FEWEST_CLAIMS:
        raise InputError(
            f"the threshold {figure(start)} leaves only {counted(int(known), 'uncapped claim')} "
            f"(the largest is {figure(ordered[-1])}); a fit needs {FEWEST_CLAIMS}. Lower it, or "
            "leave it out."
        )
    top, dispersion = ordered[-TOP], 1 + extra * np.mean(ordered > start)
    fits = [fit_bands(seen, start, FAR * ordered[-1], dispersion, market, top)]
    if start > floor:
        fits.insert(0, fit_bands(seen, floor, start, 1 + extra, market, top))
    drawn = DrawnAlphas(tuple(fits), top, np.ones(draws), int(rng.integers(2**31)))
    bands = drawn.bands([fit.alphas for fit in fits])
    resolved = 1 - bands.sf(np.array([top])).item()
    tail = PiecewiseTail.of(bands, start, draws=drawn, resolved=resolved)
    return tail, float(fits[-1].posterior.weights[0])


def far_tail_check(seen: Observed, tail: PiecewiseTail) -> Check:
    """Whether as many claims pass each far quantile as the fit expects."""
    fitted = seen.amount > tail.threshold
    ends, starts = seen.amount[fitted], np.maximum(seen.start[fitted], tail.threshold)
    hazards = tail.body.hazard(ends) - tail.body.hazard(starts)
    remedy = "Check the largest claims, or fit the segments of the portfolio apart."
    return gates.far_tail_check(hazards, seen.censored[fitted], remedy=remedy)


def prior_share(tail: PiecewiseTail, claims: int, attachment: float, limit: float) -> float:
    """How much of a layer's cost rests on the prior: one less the credibility of the `claims`.

    The variance of the log cost has two parts: chance in the claims, and what they leave to the
    prior. This is the second's share. For one alpha with a prior worth k claims it is k / (n + k),
    less a little for the count, which is all the claims' own.
    """
    assert isinstance(tail.draws, DrawnAlphas)
    bands, fits = tail.body, tail.draws.fits
    top = min(attachment + limit, FAR * max(attachment, bands.knots[-1]))
    sizes = np.geomspace(max(attachment, bands.knots[0]), max(top, bands.knots[0]), 50)
    weights = softmax(np.log(sizes) - bands.hazard(sizes))
    slopes = weights @ _distances(bands.knots[:-1], sizes) * bands.alphas[:-1]
    chance = slopes @ block_diag(*(fit.sampling for fit in fits)) @ slopes
    whole = slopes @ block_diag(*(fit.posterior.covariance for fit in fits)) @ slopes
    return float(np.clip((whole - chance) / (whole + 1 / claims), 0, 1))
