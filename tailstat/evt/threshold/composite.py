"""The composite threshold rule: a Laplace bulk spliced to a two-sided generalised Pareto tail.

Section 3 of Uehara, "Stop Suppressing the Tail: Causal Inference for Extreme Events".
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core import checks, gpd
from tailstat.core.errors import InputError
from tailstat.core.parallel import spawn
from tailstat.core.result import Result
from tailstat.core.tail import Tail
from tailstat.core.text import figure
from tailstat.core.types import FloatArray, RandomState
from tailstat.core.verdict import Check, Verdict
from tailstat.evt.peaks.gpd_solver import pwm_gpd

CANDIDATES = 40
FOLDS = 5
MAD_TO_SD = 1.4826


@dataclass(frozen=True, eq=False, repr=False)
class CompositeTail(Result):
    """The tail of `|value - centre|` above `threshold`. If the rule refuses, the figures are NaN.

    `shape` and `scale` are probability-weighted moments, and `shape_interval` is their bootstrap
    interval. `regime` is "heavy" (Frechet) if that lies above 0, "bounded" (Weibull) if below,
    "light" (Gumbel) otherwise, or "refused". `table` has one row per candidate, and `best` is
    the row with the highest held-out likelihood, among those that pass the gates if any does.
    """

    centre: float
    threshold: float
    shape: float
    scale: float
    shape_interval: tuple[float, float]
    ks_p_value: float
    regime: str
    n: int
    n_exceedances: int
    best: int
    table: pd.DataFrame
    verdict: Verdict

    _plotter = "dose.plot_composite"

    def return_level(self, chance: Any) -> Any:
        """The distance from the centre that is exceeded, on either side, with this `chance`."""
        level = 1 - checks.as_levels(chance, "chance")
        rate = self.n_exceedances / self.n
        return Tail(self.threshold, self.scale, self.shape, rate, verdict=self.verdict).quantile(
            level
        )

    def summary(self) -> pd.DataFrame:
        """The rule's whole output, in one row."""
        row = {
            "threshold": self.threshold,
            "n_exceedances": self.n_exceedances,
            "shape": self.shape,
            "shape_lower": self.shape_interval[0],
            "shape_upper": self.shape_interval[1],
            "scale": self.scale,
            "ks_p_value": self.ks_p_value,
            "regime": self.regime,
        }
        for chance in (0.01, 0.001):
            in_tail = chance * self.n <= self.n_exceedances
            row[f"return_level_{chance}"] = self.return_level(chance) if in_tail else np.nan
        return pd.DataFrame([row])

    def _headline(self) -> str:
        return f"Composite tail of distances from {figure(self.centre)}\n{self.verdict.describe()}"


def composite_tail(
    values: Any,
    *,
    centre: float | None = None,
    min_exceedances: int = 30,
    min_ks_p_value: float = 0.0,
    n_bootstrap: int = 200,
    confidence: float = 0.9,
    random_state: RandomState = 0,
) -> CompositeTail:
    """Choose a threshold on `|values - centre|` by the held-out likelihood of the splice.

    The rule refuses if no candidate passes the gates, or if none beats a Laplace law alone.

    Parameters
    ----------
    values : array-like
        Residuals or losses.
    centre : float, optional
        Where distances are measured from: the median by default, 0 for residuals.
    min_exceedances : int
        The fewest exceedances that a candidate may have.
    min_ks_p_value : float
        The Kolmogorov-Smirnov p-value that its fit must reach; 0 switches this gate off.
    n_bootstrap, confidence
        The resamples and the coverage of the shape's interval.
    random_state : int, Generator or None
        Seeds the folds and the resamples.

    >>> composite_tail(np.random.default_rng(0).standard_t(2, 5000)).regime
    'heavy'
    """
    values = checks.as_vector(values, "values")
    if absent := int(np.count_nonzero(~np.isfinite(values))):
        raise InputError(f"{absent:,} values are missing or infinite. Correct or remove them.")
    budget = checks.as_int(min_exceedances, "min_exceedances", minimum=10)
    min_p = checks.as_number(min_ks_p_value, "min_ks_p_value")
    if not 0 <= min_p < 1:
        raise InputError(f"min_ks_p_value must be from 0 up to 1, not {min_p:g}. Try 0.05.")
    resamples = checks.as_int(n_bootstrap, "n_bootstrap", minimum=2)
    ends = checks.interval_ends(confidence)
    if values.size < 2 * budget:
        raise InputError(
            f"the composite rule needs {2 * budget} values, twice min_exceedances, and there are "
            f"{values.size:,}. Add data. Or lower min_exceedances=."
        )
    checks.require_distinct(values, 10, "values")
    middle = float(np.median(values)) if centre is None else checks.as_number(centre, "centre")
    sizes = np.sort(np.abs(values - middle))
    for_folds, for_resamples = spawn(random_state, 2)
    table = _candidates(sizes, budget, for_folds)
    enough = table["n_exceedances"] >= budget
    table["eligible"] = enough & (table["ks_p_value"] >= min_p) & np.isfinite(table["gain"])
    pool = table[table["eligible"]] if table["eligible"].any() else table
    best = int(pool["gain"].idxmax())
    row = table.loc[best]
    verdict = _verdict(table, row, budget, min_p)
    threshold = shape = scale = lower = upper = p_value = np.nan
    regime, count = "refused", 0
    if verdict.supported:
        threshold, shape, scale, p_value = map(
            float, row[["threshold", "shape", "scale", "ks_p_value"]]
        )
        excess = sizes[sizes > threshold] - threshold
        shapes = [
            pwm_gpd(for_resamples.choice(excess, excess.size)).shape for _ in range(resamples)
        ]
        lower, upper = map(float, np.nanquantile(shapes, ends, method="nearest"))
        regime, count = str(regime_of(lower, upper)), excess.size
    return CompositeTail(
        centre=middle,
        threshold=threshold,
        shape=shape,
        scale=scale,
        shape_interval=(lower, upper),
        ks_p_value=p_value,
        regime=regime,
        n=sizes.size,
        n_exceedances=count,
        best=best,
        table=table,
        verdict=verdict,
    )


def regime_of(lower: Any, upper: Any) -> np.ndarray:
    """ "heavy" where a shape's interval lies above 0, "bounded" below 0, and otherwise "light"."""
    cases = [np.isnan(lower), np.greater(lower, 0), np.less(upper, 0)]
    return np.select(cases, ["refused", "heavy", "bounded"], "light")


def _candidates(sizes: FloatArray, budget: int, rng: np.random.Generator) -> pd.DataFrame:
    """Each candidate's fit, and its held-out gain in log-likelihood per value over the Laplace."""
    ranks = np.linspace((sizes.size - 1) // 2, sizes.size - budget - 1, CANDIDATES).astype(int)
    # Equal distances on the two sides differ by rounding, which must not split them.
    last_of_ties = np.searchsorted(sizes, sizes[ranks] * (1 + 1e-10), side="right") - 1
    thresholds = np.unique(sizes[last_of_ties])
    fold = rng.permutation(sizes.size) % FOLDS
    gain = np.zeros(thresholds.size)
    for held in range(FOLDS):
        train, test = sizes[fold != held], sizes[fold == held]
        laplace = -test.size * np.log(train.mean()) - test.sum() / train.mean()
        gain += [_splice_loglik(train, test, u) - laplace for u in thresholds]
    rows = [(u, *_fit(sizes[sizes > u] - u)) for u in thresholds]
    columns = ["threshold", "n_exceedances", "shape", "scale", "ks_p_value"]
    return pd.DataFrame(rows, columns=columns).assign(gain=gain / sizes.size)


def _fittable(excess: FloatArray) -> bool:
    return excess.size >= 5 and excess[-1] > excess[0] * (1 + 1e-9) and excess[-2] > 0


def _fit(excess: FloatArray) -> tuple[int, float, float, float]:
    """The count, shape, scale and Kolmogorov-Smirnov p-value of sorted excesses."""
    from scipy.special import kolmogorov

    if not _fittable(excess):
        return excess.size, np.nan, np.nan, np.nan
    fit, k = pwm_gpd(excess), excess.size
    middles = (np.arange(k) + 0.5) / k
    distance = np.abs(1 - gpd.sf(excess, fit.scale, fit.shape) - middles).max() + 0.5 / k
    # Stephens's factor makes the limiting law serve small samples.
    return k, fit.shape, fit.scale, float(kolmogorov(distance * (k**0.5 + 0.12 + 0.11 / k**0.5)))


def _splice_loglik(train: FloatArray, test: FloatArray, threshold: float) -> float:
    """Equation 1 on the sorted distances `test`, with its parameters from `train`."""
    cut, held = (np.searchsorted(part, threshold, side="right") for part in (train, test))
    excess = train[cut:] - threshold
    if cut == 0 or not _fittable(excess) or train[cut // 2] == 0:
        return -np.inf
    b = MAD_TO_SD * train[cut // 2] / np.sqrt(2)
    rate, fit = excess.size / train.size, pwm_gpd(excess)
    bulk = held * np.log((1 - rate) / (b * -np.expm1(-threshold / b))) - test[:held].sum() / b
    tail = gpd.logpdf(test[held:] - threshold, fit.scale, fit.shape)
    # Moments can put the end point below a held-out value, and one value must not veto a fit.
    tail[np.isinf(tail)] = -np.log(fit.scale * excess.size**2)
    return float(bulk + tail.size * np.log(rate) + tail.sum())


def _verdict(table: pd.DataFrame, best: pd.Series, budget: int, min_p: float) -> Verdict:
    most = int(table["n_exceedances"].max())
    fits = table["ks_p_value"][table["n_exceedances"] >= budget].dropna()
    top_p = float(fits.max()) if len(fits) else 0.0
    gain = float(best["gain"])
    found = [
        Check(
            "exceedance budget",
            most >= budget,
            most,
            budget,
            f"the lowest candidate has {most:,} exceedances, and the rule needs {budget:,}.",
            "Add data. Or lower min_exceedances=.",
        ),
        Check(
            "goodness of fit",
            top_p >= min_p,
            top_p,
            min_p,
            f"the best Kolmogorov-Smirnov p-value is {figure(top_p, 2)}; the gate is {min_p:g}.",
            "Look for ties and limits. Or lower min_ks_p_value=.",
        ),
        Check(
            "gain over the bulk",
            gain > 0,
            gain,
            0.0,
            f"the best splice gains {figure(gain, 2)} in held-out log-likelihood per value over "
            "a Laplace law alone, and must gain more than 0.",
            "The rule sees no separate tail. Try the default method.",
        ),
    ]
    return Verdict(tuple(found))
