"""How an exposure view may be wrong, and what a listing's claims say about that.

The view's claims of size x are multiplied by exp(a + b t + sum of d_k (t - t_k)+), where t is the
log of x over the view's typical claim. Any coefficients give a valid severity and frequency.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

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
_FLAT = 100.0  # a standard deviation that says nothing


class Way(NamedTuple):
    """One way in which a view may be wrong.

    Fifty claims seldom show that a curve has the wrong shape. The estimate is best if it takes the
    shape to be right, but the intervals hold only if they do not, so each has its own chance.

    Attributes:
        chance: Its chance before the claims are seen, for the estimate.
        cautious: The same for the intervals.
        level: The standard deviation of a, in multiples of the stated error.
        slope: That of b.
        bend: That of each d.
        walk: That of a random walk over one unit of t, which can move the total losses alone.
    """

    chance: float
    cautious: float
    level: float
    slope: float
    bend: float = 0.0
    walk: float = 0.0


AS_STATED = (Way(0.55, 0.02, 1, 1), Way(0.2, 0.33, 1, 1, BEND))
WORSE = (
    Way(0.01, 0.35, 1, 1, 5.5),  # the wrong curve
    Way(0.14, 0.05, 3, 3),
    Way(0.06, 0.15, 3, 3, BEND, 3),
    Way(0.03, 0.05, 8, 1, BEND / 2),  # the wrong premium
)
# Whatever is stated, the view may be of another book. These are not multiples.
USELESS = Way(0.01, 0.05, 4.0, 1.5, 1.0, 1.0)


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

    @property
    def estimate(self) -> FloatArray:
        """Each cell's log factor on the view, after the claims."""
        return self._posterior.weights @ self._posterior.modes

    def draws(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Other log factors that the claims allow, in no order."""
        ratios = [way.cautious / way.chance for way in (*AS_STATED, *WORSE, USELESS)]
        weights = self._posterior.weights * ratios
        cautious = self._posterior._replace(weights=weights / weights.sum())
        return rng.permutation(cautious.draws(count, rng))

    @cached_property
    def conflict(self) -> float:
        """The chance of a level and a slope this far from the view's, if its error is as stated."""
        bends = BEND * self.error / 2
        pair = [self._prior(0.5, sd, sd, bends, 0) for sd in (self.error, _FLAT)]
        stated, free = self._regress(pair).peaks
        return float(chdtrc(2, max(2 * (free - stated), 0)))

    def stated_draws(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Log factors from the stated error alone."""
        chances, means, roots = zip(*map(self._stated, AS_STATED), strict=True)
        centres = np.array(means)
        before = Posterior(np.divide(chances, sum(chances)), centres, centres, roots, centres)
        return rng.permutation(before.draws(count, rng))

    @cached_property
    def _posterior(self) -> Posterior:
        useless = self._prior(USELESS.chance, *USELESS[2:])
        return self._regress([*map(self._stated, AS_STATED + WORSE), useless])

    def _stated(self, way: Way) -> Prior:
        return self._prior(way.chance, *(self.error * times for times in way[2:]))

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
