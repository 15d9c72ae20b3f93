"""Choosing between fits of the same data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from tailstat.core.errors import ConvergenceError, InputError
from tailstat.core.result import Result
from tailstat.core.types import FloatArray
from tailstat.evt.classical.maximum_likelihood import ClassicalFit
from tailstat.evt.classical.parameters import Block


@dataclass(frozen=True, eq=False, repr=False)
class LikelihoodRatioTest(Result):
    """Twice the gain in log-likelihood, its degrees of freedom and its chi-square p-value."""

    statistic: float
    df: int
    p_value: float

    _plotter = "classical.plot_likelihood_ratio"

    def summary(self) -> pd.DataFrame:
        """The test in one row."""
        return pd.DataFrame([vars(self)])

    def _headline(self) -> str:
        return "Likelihood-ratio test: a small p-value favours the fuller model"


def likelihood_ratio_test(first: ClassicalFit, second: ClassicalFit) -> LikelihoodRatioTest:
    """Test two maximum-likelihood fits of the same data, `first` and `second` in either order.

    One must be a special case of the other, as the Gumbel law is of the GEV.
    """
    _require_comparable([first, second])
    simple, full = sorted((first, second), key=lambda fit: fit.coefficients.size)
    df = full.coefficients.size - simple.coefficients.size
    pairs = zip(simple.model.design(), full.model.design(), strict=True)
    if not df or not all(_within(small, large, full.n) for small, large in pairs):
        raise InputError("neither model is a special case of the other. Use compare_fits (AIC).")
    statistic = 2 * (full.loglik - simple.loglik)
    if statistic < -1e-6:
        raise ConvergenceError(
            "the fuller model has the lower likelihood, so one fit is not at a regular maximum."
        )
    statistic = max(statistic, 0.0)
    return LikelihoodRatioTest(statistic, df, float(chdtrc(df, statistic)))


def compare_fits(fits: Mapping[str, ClassicalFit] | Sequence[ClassicalFit]) -> pd.DataFrame:
    """Rank `fits` of the same data, a list or a dict of named ones, by AIC: the best first."""
    named = dict(fits) if isinstance(fits, Mapping) else dict(enumerate(fits))
    _require_comparable(list(named.values()))
    rows = [(name, fit.coefficients.size, fit.loglik, fit.aic) for name, fit in named.items()]
    table = pd.DataFrame(rows, columns=["model", "parameters", "loglik", "aic"])
    table["aic_difference"] = table["aic"] - table["aic"].min()
    return table.sort_values("aic", kind="stable", ignore_index=True)


def _require_comparable(fits: list[ClassicalFit]) -> None:
    if not fits or not all(isinstance(fit, ClassicalFit) and fit.method == "mle" for fit in fits):
        raise InputError(
            "only maximum-likelihood fits from fit_gpd, fit_gev, fit_r_largest or "
            "fit_point_process can be compared."
        )
    first = _evidence(fits[0])
    for fit in fits[1:]:
        own = _evidence(fit)
        same = type(fit) is type(fits[0]) and fit.side == fits[0].side and own.size == first.size
        if not same or not np.allclose(own, first, rtol=1e-10, atol=0):
            raise InputError(
                "these fits do not describe the same values, so their likelihoods cannot be "
                "compared. Use one kind of fit, one threshold, and the same rows: a missing "
                "covariate drops its row from only one of them."
            )


def _evidence(fit: ClassicalFit) -> FloatArray:
    """The values that a likelihood describes, and its total weights."""
    terms = fit.terms
    weights = np.broadcast_arrays(terms.x, terms.density, terms.intensity, terms.survival)[1:]
    return np.concatenate([terms.x[weights[0] > 0], [fit.n, *(w.sum() for w in weights)]])


def _within(small: Block, large: Block, rows: int) -> bool:
    """Whether `large` can take every value that `small` can."""
    if not large.names:
        return not small.names and small.fixed == large.fixed
    inner, outer = (np.ones((rows, 1)) if b.matrix is None else b.matrix for b in (small, large))
    inner = inner if small.names else inner * small.fixed
    basis = np.linalg.qr(outer)[0]
    left = np.linalg.norm(inner - basis @ (basis.T @ inner), axis=0)
    return bool(np.all(left <= 1e-7 * np.linalg.norm(inner, axis=0)))
