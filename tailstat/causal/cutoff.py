"""Where the pooled tail starts, and whether the opposite tail is its mirror image."""

import numpy as np
from scipy.special import chdtrc

from tailstat.causal.data import DoseData
from tailstat.core.checks import FEWEST_TO_FIT
from tailstat.core.errors import InputError
from tailstat.core.types import FloatArray
from tailstat.core.weighted import effective_size
from tailstat.evt.peaks.sample import Sample
from tailstat.evt.peaks.threshold_path import ThresholdPath

# Candidates leave from this share of the positive residuals, short of their mode, or this many,
# which are all the precision that a tail can use, ...
_WIDEST_SHARE, _MOST = 0.4, 20_000
# ... down to the fewest that fix two parameters, or this share in a small sample.
_FEWEST, _SMALL_SAMPLE_SHARE = 40, 0.6
_SPACING = 0.85  # each candidate's count over the last one's
_MISFIT_LIMIT = 0.8  # Anderson-Darling, near its 5% point under a fitted law
_DRIFT_LIMIT = 3.0  # standard errors, wide because the worst of many candidates is judged
_PLAUSIBLE = 9  # cutoffs, down to a quarter of the count, among which replicates choose
_GIANT = 4.0  # mean log sizes, past which one outcome would hide a difference between the tails


def equally_weighted(values: FloatArray, weights: FloatArray) -> FloatArray:
    """A sorted sample of the effective size, with the weighted distribution of `values`."""
    order, size = np.argsort(values), max(round(effective_size(weights)), 1)
    total = np.cumsum(weights[order])
    return values[order][np.searchsorted(total, (np.arange(size) + 0.5) / size * total[-1])]


def plausible_cutoffs(data: DoseData, residuals: FloatArray, sides: int) -> FloatArray:
    """Up to nine rising cutoffs, from the lowest above which a generalised Pareto law fits.

    It fits if the Anderson-Darling statistic is small, and the shape agrees with that above
    every higher candidate (Lepski's principle).
    """
    above = residuals > 0
    ordered = equally_weighted(residuals[above], data.weight[above])
    fewest = min(_FEWEST * sides, _SMALL_SAMPLE_SHARE * ordered.size)
    most = np.clip(_WIDEST_SHARE * ordered.size, fewest, _MOST)
    steps = np.arange(int(np.log(fewest / most) / np.log(_SPACING)) + 1)
    ranks = ordered.size - 1 - (most * _SPACING**steps).astype(int)
    if fewest >= FEWEST_TO_FIT:
        sample = Sample.of(ordered[ranks[0] :])
        path = ThresholdPath.of(sample, np.unique(ordered[ranks]))
        strain = np.maximum(path.anderson_darling / _MISFIT_LIMIT, path.shape_drift / _DRIFT_LIMIT)
        if (fitted := np.isfinite(strain)).any():
            first = np.argmin(np.maximum(strain[fitted], 1))
            return path.threshold[fitted][first : first + _PLAUSIBLE]
    raise InputError(
        f"only {np.count_nonzero(above):,} outcomes lie beyond the typical one, too few or too "
        "tied to fit a tail. Pool more data, and check that the outcome is an amount."
    )


def symmetry_p_value(data: DoseData, residuals: FloatArray, cutoff: float) -> float:
    """A score test that an exceedance's sign is a fair coin, whatever its size and dose."""
    rows = np.flatnonzero(np.abs(residuals) > cutoff)
    size = np.log(np.abs(residuals[rows]) / cutoff)
    place = data.bin[rows] / data.nodes.size - 0.5
    size = np.minimum(size / size.mean(), _GIANT)
    terms = np.column_stack([np.ones(rows.size), size, place, size * place, place**2])
    score = (data.mass[rows] * np.sign(residuals[rows])) @ terms
    variance = terms.T @ (terms * (data.mass * data.weight)[rows, None])
    return float(chdtrc(score.size, score @ np.linalg.pinv(variance, hermitian=True) @ score))
