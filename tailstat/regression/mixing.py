"""Whether ordinary claims are mixed into the exceedances."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from tailstat.core.types import FloatArray
from tailstat.evt.peaks.misfit import completed
from tailstat.regression.training import LogExcesses

# Powers of the fitted survival: 1 feels the whole tail, 4 the claims just above the threshold.
_POWERS = np.array([1.0, 4.0])


class Mixing(NamedTuple):
    """A chi-squared statistic on `size` exceedances."""

    chi2: float
    freedom: int
    size: float

    def limit(self, chance: float, slack: float) -> float:
        """What chance reaches, on top of an error of `slack` in the claims' log hazard."""
        return float(chdtri(self.freedom, chance)) + slack**2 * self.size


def mixing(above: LogExcesses, log_index: FloatArray, ordinary: FloatArray) -> Mixing:
    """Neyman's smooth test of the residuals, and of their trend with the shape and `ordinary`.

    Ordinary claims crowd the threshold in rows where they are large, and leave a gap above it
    in the others. The two may cancel in the residuals of all the rows together.
    """
    hazard = completed(above.hazard(log_index), above.censored)[:, None]
    # Each power less its mean, and less the part that fitting the shape takes out of it.
    mean, fitted = 1 / (_POWERS + 1), _POWERS / (_POWERS + 1) ** 2
    scores = np.exp(-hazard * _POWERS) - mean - (1 - hazard) * fitted
    covariance = 1 / np.add.outer(_POWERS, _POWERS + 1) - np.outer(mean, mean)
    covariance -= np.outer(fitted, fitted)
    trends = np.column_stack([np.ones(ordinary.size), log_index, ordinary])
    root = np.sqrt(above.weights)[:, None]
    axes, sizes, _ = np.linalg.svd(trends * root, full_matrices=False)
    sums = axes[:, sizes > 1e-6 * sizes[0]].T @ (scores * root)
    chi2 = np.sum(sums.T * np.linalg.solve(covariance, sums.T))
    return Mixing(float(chi2), sums.size, float(above.events.sum()))
