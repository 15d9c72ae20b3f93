"""How an exposure view may be wrong, and what a listing's claims say about that.

The view's claims of size x are multiplied by exp(a + b t + sum of d_k (t - t_k)+), where t is the
log of x over the view's typical claim. Any coefficients give a valid severity and frequency.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from tailstat.core.newton import Slopes
from tailstat.core.types import FloatArray
from tailstat.pricing.aggregate.curve import ClaimCurve
from tailstat.pricing.experience.cells import Observed, Posterior, Prior, Tilt, regress

_WIDTH, _MOST_CELLS = 0.1, 100  # of a cell, in log amount
_RAREST = 1e-7  # of the listed claims: a view without a largest claim is not tilted further
_BEND_SPACING = 0.8  # in log amount, about the span of one layer
BEND = 1.6  # a bend's standard deviation over the slope's
# The chance of each way to be wrong, with its multiples of the stated error: for the level, the
# slope, the bends, and a random walk that can move single sizes, such as the total losses.
WAYS = (
    (0.50, 1, 1, 0, 0),
    (0.25, 1, 1, BEND, 0),
    (0.15, 3, 3, 0, 0),
    (0.09, 3, 3, 3 * BEND, 3),
)
# Whatever is stated, the view may be of another book, or in another unit. These are not multiples.
USELESS = (0.01, 4.0, 1.5, 1.0, 1.0)
_FLAT = 100.0  # a standard deviation that says nothing


@dataclass(frozen=True, eq=False)
class Model:
    """A `view` with a stated `error`, and the claims `observed` above `floor`.

    Attributes:
        dispersion: The variance of the listing's whole count over its mean.
        development: The covariance of the errors that development leaves in the listing's log
            count and in its log Pareto alpha.
    """

    view: ClaimCurve
    error: float
    observed: Observed
    floor: float
    dispersion: float
    development: FloatArray

    @cached_property
    def tilt(self) -> Tilt:
        return Tilt(self.view, self._bounds[1:-1], self.observed, self.dispersion)

    @cached_property
    def stated(self) -> list[Prior]:
        """The view's error as it was stated, before any claim is seen."""
        ways = [way for way in WAYS if way[1] == 1]
        total = sum(chance for chance, *_ in ways)
        return [self._prior(chance / total, *self.error * np.array(rest)) for chance, *rest in ways]

    @cached_property
    def posterior(self) -> Posterior:
        """Each cell's log factor on the view, after the claims."""
        priors = [self._prior(chance, *self.error * np.array(rest)) for chance, *rest in WAYS]
        return self._regress([*priors, self._prior(*USELESS)])

    @cached_property
    def conflict(self) -> float:
        """The chance of a level and a slope this far from the view's, if its error is as stated."""
        bends = BEND * self.error / 2
        pair = [self._prior(0.5, sd, sd, bends, 0) for sd in (self.error, _FLAT)]
        stated, free = self._regress(pair).peaks
        return float(chdtrc(2, max(2 * (free - stated), 0)))

    def prior_draws(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Log factors from the stated error alone."""
        chances, means, roots = zip(*self.stated, strict=True)
        centres = np.array(means)
        return Posterior(np.array(chances), centres, centres, roots, centres).draws(count, rng)

    @cached_property
    def _bounds(self) -> FloatArray:
        """The ends of the cells."""
        start = self.floor or self.observed.amount.min()
        top = min(self.view.largest, self.view.amount(_RAREST * self.view.count(start)).item())
        span = max(np.log(top / start), 2 * _WIDTH)
        return start * np.exp(np.linspace(0, span, min(int(span / _WIDTH), _MOST_CELLS) + 1))

    @cached_property
    def _sizes(self) -> tuple[FloatArray, float]:
        """Each cell's t, and the mean log of a claim over the floor: 1 / alpha for a Pareto."""
        logs = np.log(self._bounds / self._bounds[0])
        middles = (logs[1:] + logs[:-1]) / 2
        claims = -np.diff(self.view.count(self._bounds[:-1])[0], append=0)
        typical = float(middles @ claims / claims.sum())
        return middles - typical, typical

    def _prior(self, chance: float, level: float, slope: float, bend: float, walk: float) -> Prior:
        t, _ = self._sizes
        columns = [level + 0 * t, slope * t]
        if bend:
            knots = np.arange(np.ceil(t[0] / _BEND_SPACING), t[-1] / _BEND_SPACING) * _BEND_SPACING
            columns += [bend * np.maximum((t - k) * (1 if k >= 0 else -1), 0) for k in knots]
        if walk:
            steps = [(t >= k) - float(k <= 0) for k in t[1:]]
            columns += [walk * np.sqrt(t[1] - t[0]) * step for step in steps]
        return Prior(chance, 0 * t, np.column_stack(columns))

    def _regress(self, priors: list[Prior]) -> Posterior:
        """The listing shows the true factors and the error of its development, added together."""
        if not self.development.any():
            return regress(self.tilt, priors)
        (t, typical), cells = self._sizes, self._bounds.size - 1
        values, axes = np.linalg.eigh(self.development)
        noise = np.column_stack([1 + 0 * t, -t / typical]) @ (axes * np.sqrt(np.abs(values)))

        def likelihood(both: FloatArray) -> Slopes:
            value, gradient, hessian = self.tilt(both[:cells])
            return value, np.pad(gradient, (0, cells)), np.pad(hessian, (0, cells))

        doubled = [
            Prior(chance, np.tile(mean, 2), np.block([[root, noise], [root, 0 * noise]]))
            for chance, mean, root in priors
        ]
        weights, modes, means, roots, peaks = regress(likelihood, doubled)
        true = tuple(root[cells:] for root in roots)
        return Posterior(weights, modes[:, cells:], means[:, cells:], true, peaks)
