"""The numbers behind a one-sample fit's diagnostic plots, in the user's own direction.

The fitted curve is given even when the fit is refused: a reviewer must see what failed.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tailstat.core import checks, gpd
from tailstat.core.types import FloatArray
from tailstat.evt.peaks import threshold_path
from tailstat.evt.peaks.qq import survival_band
from tailstat.evt.peaks.sample import Sample, plotting_positions
from tailstat.evt.peaks.threshold_path import ThresholdPath
from tailstat.evt.tail.tail_fit import TailFit

_MOST_POINTS = 400


def _start(fit: TailFit) -> tuple[float, float]:
    """Where the fitted law takes over, on the sample's own scale, and its scale there."""
    return fit.start, fit.scale + fit.shape * (fit.start - fit.data.sign * fit.threshold)


def _points(sample: Sample, start: float) -> tuple[FloatArray, FloatArray]:
    """Exactly known exceedances, thinned where they crowd: amount and survival."""
    amounts, survival = plotting_positions(sample)
    count = amounts.size - int(np.searchsorted(amounts, start, side="right"))
    rank = np.arange(count, 0, -1)
    if count > _MOST_POINTS:
        rank = np.unique(np.geomspace(1, count, _MOST_POINTS).round().astype(int))[::-1]
    return amounts[-rank], survival[-rank]


def survival_table(fit: TailFit, confidence: float = 0.9) -> pd.DataFrame:
    """The observed and the fitted chance of a more extreme loss, with the fit's band."""
    amount, empirical = _points(fit.data, fit.start)
    amount = fit.data.sign * amount
    measure = "sf" if fit.side == "upper" else "cdf"
    band = replace(fit, refused=False).interval(measure, amount, confidence=confidence)
    names = ("fitted", "fitted_lower", "fitted_upper")
    return pd.DataFrame(
        {"amount": amount, "empirical": empirical, **dict(zip(names, band, strict=True))}
    )


def qq_table(fit: TailFit, confidence: float = 0.9) -> pd.DataFrame:
    """Exceedances against fitted quantiles, with the range that each should fall in."""
    sample, (start, scale) = fit.data, _start(fit)
    amount, survival = _points(sample, start)
    share = np.minimum(survival / fit.rate, 1)
    band = survival_band(sample, amount, survival, start, confidence)
    fitted, *ends = sample.sign * (start + gpd.isf(np.vstack([share, band]), scale, fit.shape))
    lower, upper = np.sort(ends, axis=0)
    return pd.DataFrame(
        {"fitted": fitted, "observed": sample.sign * amount, "lower": lower, "upper": upper}
    )


def mean_excess_table(fit: TailFit, confidence: float = 0.9) -> pd.DataFrame:
    """The mean excess over each threshold, and the fit's above its own.

    Both count only up to the largest loss: a heavy tail's mean lies mostly in losses not yet seen.
    """
    sample, (start, scale) = fit.data, _start(fit)
    thresholds = np.union1d(threshold_path.candidates(sample), [start])
    reach = sample.values[-1] - thresholds
    survival = sample.body.sf(thresholds)
    mean, square = (sample.body.layer(thresholds, reach, order) / survival for order in (1, 2))
    events = np.array([sample.excesses(threshold).events for threshold in thresholds])
    lower, upper = mean + ndtri(checks.interval_ends(confidence)[:, None]) * np.sqrt(
        (square - mean**2) / (events - 1)
    )
    shifted = np.where(thresholds >= start, scale + fit.shape * (thresholds - start), np.nan)
    fitted = gpd.limited_moment(reach, shifted, fit.shape, 1)
    return pd.DataFrame(
        {
            "threshold": sample.sign * thresholds,
            "mean_excess": mean,
            "mean_excess_lower": np.maximum(lower, 0),
            "mean_excess_upper": upper,
            "fitted": fitted,
        }
    )


def stability_table(fit: TailFit, confidence: float = 0.9) -> pd.DataFrame:
    """The shape fitted at each threshold, with its normal interval."""
    thresholds = np.union1d(threshold_path.candidates(fit.data), [fit.start])
    path = ThresholdPath.of(fit.data, thresholds)
    lower, upper = path.shape + ndtri(checks.interval_ends(confidence)[:, None]) * np.sqrt(
        path.variance
    )
    table = path.table(fit.data.sign)[["threshold", "n_exceedances", "shape"]]
    # With fewer exceedances that interval is much too narrow.
    shown = path.events >= min(threshold_path.FEWEST_TO_TRUST, fit.n_exceedances)
    return table.assign(shape_lower=lower, shape_upper=upper)[shown].reset_index(drop=True)
