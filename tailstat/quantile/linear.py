"""Linear quantile regression, with standard errors."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtr, stdtrit
from sklearn.utils.validation import check_is_fitted

from tailstat.core import checks
from tailstat.core.errors import InputError, warn
from tailstat.core.features import canonical_order
from tailstat.core.memory import require_room
from tailstat.core.parallel import run_jobs, spawn
from tailstat.core.result import draw
from tailstat.core.types import BoolArray, FloatArray, RandomState
from tailstat.quantile.base import QuantileEstimator, Training, in_order, level_list
from tailstat.quantile.linear_solver import Basis, limited_loss, solve, solve_limited

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHODS = ("sandwich", "bootstrap")


class LinearQuantileRegressor(QuantileEstimator):
    """Quantiles that are linear in the covariates (Koenker and Bassett 1978).

    Parameters
    ----------
    level : a non-exceedance probability, or a list of them.
    se : how standard errors are found when first asked for: "sandwich" (Hendricks and Koenker's,
        quantreg's "nid") or "bootstrap". Both need the training rows, which the model keeps in
        memory; a saved model holds the errors and no rows. None keeps neither.
    n_resamples : the number of bootstrap fits.
    collinear : "raise" refuses columns that repeat others; "drop" gives them coefficient 0.
    missing : "raise" refuses missing or infinite losses; "drop" leaves their rows out.
    random_state, n_jobs : the seed and the workers of the bootstrap.

    Attributes
    ----------
    coef_, intercept_ : of shape (p,) and a float, or (k, p) and (k,) for k levels.
    coef_names_ : the name of each coefficient. A category is compared with the most common one.
    objective_ : the weighted sum of the pinball losses that the fit minimised.
    df_resid_ : the rows less the coefficients: the degrees of freedom of Student's t.
    n_dropped_ : the number of rows left out for a missing loss.

    >>> model = LinearQuantileRegressor(level=0.5).fit([[0], [1], [2], [3], [4]], [1, 3, 5, 7, 90])
    >>> round(model.intercept_, 6), model.coef_.round(6).tolist()
    (1.0, [2.0])
    """

    df_resid_: float = np.inf  # for a model that was saved without it

    def __init__(
        self,
        level: Any = 0.5,
        *,
        se: str | None = "sandwich",
        n_resamples: int = 200,
        collinear: str = "raise",
        missing: str = "raise",
        random_state: RandomState = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.level = level
        self.se = se
        self.n_resamples = n_resamples
        self.collinear = collinear
        self.missing = missing
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        limit: Any = None,
        relative_weight: Any = None,
        data: Any = None,
        accept: Any = (),
    ) -> "LinearQuantileRegressor":
        """Fit the losses `y` on the covariates `X`.

        `sample_weight`, or `relative_weight`, multiplies each row's loss; only its ratios move
        the coefficients and their errors. Any argument but `X` may name a column of `data`.
        If `y` does, the table is audited, with a warning for each finding not named in `accept`.

        `limit` is the policy limit, for all rows or by row, and missing where there is none. It
        must be known for losses that did not reach it too. The quantiles are from the ground up.
        """
        levels = level_list(self.level)
        checks.as_choice(self.collinear, "collinear", ("raise", "drop"))
        if self.se is not None:
            checks.as_choice(self.se, "se", _METHODS)
        weighting = {"sample_weight": sample_weight, "relative_weight": relative_weight}
        rows = self._read_training(X, y, data=data, limit=limit, accept=accept, **weighting)
        require_room(rows.y.size, len(rows.features.design_names))
        design = rows.features.expand(rows.matrix)
        basis = Basis.of(design)
        self._report_collinear(basis, design, rows)
        del design
        fitted = solve_limited(basis.vectors, rows.y, levels, rows.weights, rows.limit)
        weights, objective = 1.0 if rows.weights is None else rows.weights, np.empty(levels.size)
        for j, level in enumerate(levels):
            plane = fitted[j] @ basis.vectors
            objective[j] = limited_loss(rows.y, plane, level, weights, rows.limit)
            if rows.limit is not None:
                _warn_if_hidden(basis.vectors[:, _under_limit(plane, rows.limit, rows.y)], level)
        self.df_resid_ = rows.y.size - len(basis.vectors)
        coef, single = fitted @ basis.to_coef.T, np.ndim(self.level) == 0
        self.levels_ = levels
        self.coef_names_ = rows.features.design_names
        self.coef_ = coef[0, 1:] if single else coef[:, 1:]
        self.intercept_ = float(coef[0, 0]) if single else coef[:, 0]
        self.objective_ = float(objective[0]) if single else objective
        for stale in ("_training", "_own_covariance"):
            self.__dict__.pop(stale, None)
        self._rows = None if self.se is None else rows
        self._covariances: dict[str, FloatArray] = {}
        return self

    def predict(self, X: Any) -> FloatArray:
        """The quantiles of each row of `X`: (n,), or (n, k) for a list of levels.

        Where the planes of two levels cross, their values are exchanged.
        """
        matrix = self._read(X)
        quantiles = self.features_.expand(matrix) @ self.coef_.T + self.intercept_
        return quantiles if quantiles.ndim == 1 else in_order(quantiles, self.levels_)

    def covariance(self, se: str | None = None) -> FloatArray:
        """The covariance of the intercept and the coefficients, by level if there are several.

        `se` is "sandwich" or "bootstrap", by default the model's own.
        """
        check_is_fitted(self)
        method = checks.as_choice(se or self.se or "sandwich", "se", _METHODS)
        if method not in self._covariances:
            if (data := self._rows) is None:
                raise InputError(
                    "this model kept no rows for standard errors, and a saved one holds only those "
                    f'that it had worked out. Fit with se="{method}".'
                )
            order = canonical_order(data.y, data.matrix)
            basis = Basis.of(data.features.expand(data.matrix[order]))
            weights = np.ones(order.size) if data.weights is None else data.weights[order]
            problem = (basis.vectors, data.y[order], weights)
            limit = None if data.limit is None else data.limit[order]
            inner = np.array([self._spread(*problem, limit, t, method) for t in self.levels_])
            found = basis.to_coef @ inner @ basis.to_coef.T
            aliased = [1 + repeat for repeat in basis.aliased]
            found[:, aliased] = found[:, :, aliased] = np.nan
            self._covariances[method] = found
        found = self._covariances[method].copy()
        return found[0] if self.coef_.ndim == 1 else found

    def std_errors(self, se: str | None = None) -> FloatArray:
        """Standard errors, the intercept's first: (p + 1,) or (k, p + 1). See `covariance`."""
        return np.sqrt(np.diagonal(self.covariance(se), axis1=-2, axis2=-1))

    def summary(self, confidence: float = 0.9, se: str | None = None) -> pd.DataFrame:
        """A row per level and term, with a t interval at `confidence`. See `covariance`."""
        check_is_fitted(self)
        z = stdtrit(self.df_resid_, checks.interval_ends(confidence)[1])
        coef = np.column_stack([np.atleast_1d(self.intercept_), np.atleast_2d(self.coef_)]).ravel()
        bare = self.se is None and se is None
        error = np.full(coef.size, np.nan) if bare else self.std_errors(se).ravel()
        terms = ["intercept", *self.coef_names_]
        table = {
            "level": np.repeat(self.levels_, len(terms)),
            "term": terms * self.levels_.size,
            "coef": coef,
            "std_error": error,
            "coef_lower": coef - z * error,
            "coef_upper": coef + z * error,
            "p_value": 2
            * stdtr(self.df_resid_, -np.abs(coef) / np.where(error > 0, error, np.nan)),
        }
        return pd.DataFrame(table)

    def plot(self, **options: Any) -> "Figure":
        """Each coefficient with its interval, against the level if there are several."""
        return draw("quantile.plot_coefficients", self, **options)

    @cached_property
    def _rows(self) -> Training | None:
        """Set by `fit`, and never saved. Only a file of format 1 brings rows, as `_training`."""
        return vars(self).get("_training")

    @cached_property
    def _own_covariance(self) -> FloatArray | None:
        """What saving works out, while the rows are still here."""
        return self.covariance() if hasattr(self, "coef_") else None

    def _spread(
        self,
        design: FloatArray,
        y: FloatArray,
        weights: FloatArray,
        limit: FloatArray | None,
        level: float,
        method: str,
    ) -> FloatArray:
        """The covariance of one level's coefficients on the `design`."""
        if limit is not None:
            # Only rows whose quantile is under their limit say anything (Bilias, Chen and Ying).
            plane = solve_limited(design, y, np.array([level]), weights, limit)[0] @ design
            under = _under_limit(plane, limit, y)
            design, y, weights, limit = design[:, under], y[under], weights[under], limit[under]
            if not _fixes_all(design):
                return np.full((len(design),) * 2, np.nan)
        if method == "sandwich":
            return _sandwich(design, y, weights, limit, level)
        count = checks.as_int(self.n_resamples, "n_resamples", minimum=2)
        jobs = [(design, y, weights, level, rng) for rng in spawn(self.random_state, count)]
        fits = np.array(run_jobs(_refit, jobs, n_jobs=self.n_jobs, label="Bootstrap"))
        return np.atleast_2d(np.cov(fits.T))

    def _report_collinear(self, basis: Basis, design: FloatArray, data: Training) -> None:
        # A full set of dummies is a category, whose last level is the one to compare with.
        aliased = {
            repeat: sources
            for repeat, sources in basis.aliased.items()
            if not (sources and _is_category(design[:, [repeat, *sources]]))
        }
        if not aliased:
            return
        names, findings = data.features.design_names, []
        for repeat, sources in list(aliased.items())[:5]:
            made_of = ", ".join(repr(names[source]) for source in sources[:8])
            cause = f"a linear combination of {made_of}" if sources else "constant"
            findings.append(f"{names[repeat]!r} is {cause}")
        finding = "; ".join(findings) + ("; and more" if len(aliased) > 5 else "")
        rows = pd.DataFrame(np.column_stack([data.matrix, data.y])).drop_duplicates()
        if len(rows) <= len(basis.vectors):
            warn(
                f"{len(rows):,} distinct rows cannot fix {len(names) + 1:,} coefficients, so the "
                f"fit passes through every row, and {len(basis.aliased):,} collinear columns get "
                "coefficient 0. Use more rows or fewer columns."
            )
        elif self.collinear == "raise":
            raise InputError(
                f"X has collinear columns: {finding}. Remove them, or pass "
                'collinear="drop" to give them coefficient 0.'
            )


def _is_category(columns: FloatArray) -> bool:
    return bool(np.isin(columns, (0, 1)).all() and (columns.sum(axis=1) == 1).all())


def _under_limit(plane: FloatArray, limit: FloatArray, y: FloatArray) -> BoolArray:
    return plane < limit - 1e-7 * np.ptp(y)


def _fixes_all(design: FloatArray) -> bool:
    return bool(np.linalg.matrix_rank(design @ design.T, hermitian=True, rtol=1e-10) == len(design))


def _warn_if_hidden(design: FloatArray, level: float) -> None:
    if not _fixes_all(design):
        warn(
            f"the quantile at level {level:g} is under the limit in {design.shape[1]:,} rows, "
            "which cannot fix every coefficient: past a limit the fit is arbitrary. Use a lower "
            "level, or QuantileTailRegressor."
        )


def _sandwich(
    design: FloatArray, y: FloatArray, weights: FloatArray, limit: FloatArray | None, level: float
) -> FloatArray:
    """Each row's density is read from the gap between the fits at two nearby levels."""
    z = ndtri(level)
    # Hall and Sheather's (1988) bandwidth.
    half = (1.5 * ndtri(0.975) ** 2 * np.exp(-z * z) / (2 * np.pi * (2 * z * z + 1) * y.size)) ** (
        1 / 3
    )
    while half >= min(level, 1 - level):
        half /= 2
    low, high = solve_limited(design, y, np.array([level - half, level + half]), weights, limit)
    gap = (high - low) @ design
    away = np.abs(y - np.median(y))
    apart = gap > (1e-9 * np.median(away[away > 0]) if away.any() else np.inf)
    density = np.where(apart, 2 * half / np.where(apart, gap, 1), 0)
    bread = (design * (weights * density)) @ design.T
    if np.linalg.matrix_rank(bread, hermitian=True) < len(design):
        warn(
            f"sandwich standard errors at level {level:g} are NaN: ties or too few rows leave the "
            'fit unchanged at nearby levels. Try se="bootstrap".'
        )
        return np.full(bread.shape, np.nan)
    influence = np.linalg.solve(bread, design * weights)
    return level * (1 - level) * influence @ influence.T


def _refit(
    design: FloatArray,
    y: FloatArray,
    weights: FloatArray,
    level: float,
    rng: np.random.Generator,
) -> FloatArray:
    # Exponential weights in place of counts, so that no resample loses a rare category.
    return solve(design, y, np.array([level]), weights * rng.exponential(size=y.size))[0]
