"""The shape whose Pareto law scores best on the largest losses."""

import numpy as np

from tailstat.core.errors import InputError
from tailstat.core.types import FloatArray
from tailstat.evt.index.pareto_scores import as_exponent, energy_score

_SEARCH = 30.0  # the optimum is sought within this factor of Hill's estimate


def score_estimate(
    ratios: FloatArray, rule: str, exponent: float | None = None
) -> tuple[float, float]:
    """The shape that maximises the mean score of `ratios`, and its standard error.

    `ratios` are the k largest losses over the next one. The energy score's exponent defaults to
    0.3 over Hill's estimate, and at most 1. Both results are NaN where the score has no maximum
    among the shapes for which it exists.

    >>> shape, _ = score_estimate(np.exp([1.0, 2.0, 3.0]), "log")
    >>> round(shape, 12)
    2.0
    """
    from scipy.optimize import minimize_scalar

    power = as_exponent(rule, exponent)
    hill = float(np.mean(np.log(ratios)))
    if not hill > 0:
        return np.nan, np.nan
    if rule == "log":
        # The mean log score is -log g - (1 + 1/g) hill, whose derivative vanishes at g = hill.
        return hill, hill / ratios.size**0.5
    b = min(1.0, 0.3 / hill) if power is None else power
    low, high = np.log(min(hill, 1 / b) / _SEARCH), np.log(min(hill * _SEARCH, 0.999 / b))

    def scores(log_shape: float) -> FloatArray:
        return energy_score(ratios, np.exp(log_shape), b)

    # Measured from one fixed candidate, the largest losses' own size cannot swamp the search.
    baseline = scores(low)
    best = minimize_scalar(
        lambda at: np.mean(baseline - scores(at)),
        bounds=(low, high),
        method="bounded",
        options={"xatol": 1e-7},
    ).x
    step = 5e-4
    if not low + step < best < high - step:
        return np.nan, np.nan
    below, centre, above = (scores(best + shift) for shift in (-step, 0, step))
    slope, curvature = (above - below) / (2 * step), np.mean(above - 2 * centre + below) / step**2
    shape = float(np.exp(best))
    return shape, float(shape * np.sqrt(np.mean(slope**2) / ratios.size) / abs(curvature))


def no_maximum(rule: str, exponent: float | None = None) -> InputError:
    """The error for a score that `score_estimate` could not maximise."""
    power = as_exponent(rule, exponent)
    if power is None:
        return InputError(
            f"the {rule} score has no maximum, as the largest losses are tied or nearly so. "
            "Raise k, and check for a policy limit."
        )
    return InputError(
        f"the {rule} score exists only for a shape below {1 / power:g}, and has no maximum there: "
        'the tail is heavier, or its largest losses are tied. Use method="hill", or the energy '
        "score with a smaller exponent."
    )
