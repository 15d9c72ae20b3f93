"""What a tail's draws say together: the predictive distribution, and how far the data reach."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tailstat.core.splice import Answer, Splice
from tailstat.core.types import BoolArray, FloatArray

WIDEST = 10.0  # an interval that spans more does not even give the number of digits
_RAREST = 1e-9  # the reach of a tail that is bounded, and so known at every level
_SAMPLES = 10  # a loss rarer than one in this many samples like the data is the model's alone
_SCAN = (1, 0.3, 0.1, 0.03, 1e-3)  # shares of the exceedance rate
_HALVINGS, _SECANTS = 12, 3  # these leave a relative error near 1e-9 in a predictive chance


class Mixture(NamedTuple):
    """The mean of the distributions along the first axis of `draws`, with a `Splice`'s measures."""

    draws: Splice

    def sf(self, amount: FloatArray, inclusive: bool = False) -> Answer:
        value, far = self.draws.sf(amount, inclusive)
        return value.mean(axis=0), far

    def layer(self, attachment: FloatArray, limit: FloatArray, order: int = 1) -> Answer:
        value, far = self.draws.layer(attachment, limit, order)
        return value.mean(axis=0), far

    def quantile(self, survival: FloatArray) -> Answer:
        """It lies among the draws' own quantiles, which may span many powers of ten."""
        each, far = self.draws.quantile(survival)
        ranked = np.quantile(np.clip(each, -1e150, 1e150), [0, 0.25, 0.75, 1], axis=0)
        centre, unit = ranked[1], np.where(ranked[2] > ranked[1], ranked[2] - ranked[1], 1.0)

        def surplus(at: FloatArray) -> FloatArray:
            return self.sf(centre + unit * np.sinh(at))[0] - survival

        low, high = np.arcsinh((ranked[[0, 3]] - centre) / unit)
        over, under = surplus(low), surplus(high)
        for step in range(_HALVINGS + _SECANTS):
            share = over / np.where(over > under, over - under, np.inf)
            at = low + (high - low) * (0.5 if step < _HALVINGS else np.clip(share, 0, 1))
            found = surplus(at)
            low, over = np.where(found > 0, [at, found], [low, over])
            high, under = np.where(found > 0, [high, under], [at, found])
        return centre + unit * np.sinh(at), far

    def shortfall(self, survival: FloatArray) -> Answer:
        quantile, far = self.quantile(survival)
        return quantile + self.layer(quantile, np.full(1, np.inf))[0] / survival, far


def rarest_known(fitted: Splice, draws: Splice, n: int | None = None) -> FloatArray:
    """For each row, the least chance whose quantile has a 90% interval within `WIDEST`; else 1.

    It is no less than a sample of `n` losses can speak for. By default that is the size of sample
    that would give the shape as precisely as the draws do.
    """
    # Amounts of either sign have no natural zero, so they are measured from under the threshold.
    origin = np.where(fitted.threshold >= 0, 0.0, fitted.threshold - fitted.scale)
    start = np.where(fitted.rate > 1000 * _RAREST, np.minimum(fitted.rate, 0.5), 0.5)
    commonest = start if fitted.body is None else np.full_like(start, 0.5)

    def narrow(chance: FloatArray) -> BoolArray:
        amounts = draws.quantile(chance)[0]
        lower, upper = np.quantile(amounts, [0.05, 0.95], axis=0, method="nearest") - origin
        return (upper <= WIDEST * lower) & ~(fitted.withheld & fitted.quantile(chance)[1])

    # Just past many zeros an interval is wide, and further out it narrows. So scan before halving.
    scan = [commonest, *(start * share for share in _SCAN), np.full_like(start, _RAREST)]
    known, unknown = np.ones_like(start), commonest
    for chance, following in pairwise(scan):
        known, unknown = np.where(narrow(chance), [chance, following], [known, unknown])
    found = known < 1
    known = np.minimum(known, commonest)
    for _ in range(_HALVINGS):
        middle = np.sqrt(known * unknown)
        known, unknown = np.where(narrow(middle), [middle, unknown], [known, middle])
    # From k exceedances, a shape has the variance (1 + shape) ** 2 / k.
    one_loss = 1 / n if n else fitted.rate * draws.shape.var(axis=0) / (1 + abs(fitted.shape)) ** 2
    return np.where(found, np.maximum(known, np.minimum(one_loss / _SAMPLES, start)), 1.0)[..., 0]
