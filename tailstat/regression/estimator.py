"""Tail-index regression with shrinkage priors, as a scikit-learn estimator."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from tailstat.claims.losses import read_losses
from tailstat.core import checks
from tailstat.core.errors import ConvergenceError, InputError, RefusalWarning, warn
from tailstat.core.features import Features, as_table
from tailstat.core.names import listed
from tailstat.core.parallel import spawn
from tailstat.core.result import draw
from tailstat.core.stored import Stored
from tailstat.core.tail import Tail
from tailstat.core.text import counted
from tailstat.core.types import FloatArray, RandomState
from tailstat.core.verdict import Check, Verdict
from tailstat.evt.peaks.qq import qq_band
from tailstat.regression import posterior, threshold
from tailstat.regression.export import to_datatree
from tailstat.regression.hazard import HazardBody
from tailstat.regression.priors import PRIORS, Prior
from tailstat.regression.row_tails import RowTails
from tailstat.regression.threshold import Threshold
from tailstat.regression.training import LogExcesses, Scaling, TrainingRows
from tailstat.regression.verdict import compare_thresholds, fit_checks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TAIL_DRAWS = 500
_PLOTS = ("overview", "forest", "trace", "residuals", "threshold")


class TailIndexRegressor(Stored, RegressorMixin, BaseEstimator):
    """Which covariates make the tail heavy.

    Above a threshold u, P(Y > y | Y > u, x) = (y / u) ** -alpha(x), with
    log alpha(x) = intercept + x'coef. Coefficients are on log alpha, where alpha = 1 / shape, so a
    negative one makes the tail heavier. The method is that of Lee and others, "Bayesian
    Regularisation for Tail Index Regression".

    Parameters
    ----------
    prior
        "laplace" (the lasso), "normal" (ridge), "horseshoe", or None for maximum likelihood. It
        acts on slopes per standard deviation of the covariate among the exceedances.
    threshold
        An amount; "quantile" for the losses' quantile at `threshold_level`; "conditional" for each
        row's own quantile, so that a covariate that only scales the loss does not pass for a
        driver; or "auto", which is "quantile" with `threshold_level="auto"`.
    threshold_level
        A probability, or "auto" to choose it by Wang and Tsai's discrepancy.
    level
        The quantile that `predict` gives by default.
    hyperprior
        The shape and rate of the Gamma prior on the Laplace rate or the Normal precision.
    n_chains, n_draws, n_warmup
        The number of chains, and the draws kept and discarded in each. Chains that fail a check
        run up to nine times as long, thinned to `n_draws`.
    gates
        "refuse" gives NaN for extrapolations that `verdict_` does not support; "warn" gives the
        numbers. Both warn.
    missing
        "raise" or "drop", for losses that are missing or infinite.
    random_state
        The seed.

    Attributes
    ----------
    coef_, intercept_
        Posterior means, or maximum likelihood estimates, in the covariates' own units.
    terms_
        The name of each coefficient. Each category but the most common has one.
    posterior_
        Draws of "coef" (chain, draw, term), "intercept", and the prior's "penalty" or
        "global_scale". With `prior=None` they come from the normal approximation.
    diagnostics_, sample_stats_
        R-hat and effective sizes by parameter; divergences and acceptance rates by draw.
    threshold_
        The amount, or with `threshold="conditional"` one for each training row.
    threshold_level_, threshold_path_
        The level used; and where it was chosen, each candidate's discrepancy.
    threshold_check_
        Each slope with one threshold and with each row's own, and whether it is `scale_only`.
        None for a conditional threshold, or where the data are too few to compare.
    n_exceedances_, n_dropped_
        How many losses exceed the threshold, and how many rows had no loss or no weight.
    residuals_
        The quantile residual of each exceedance, indexed by its position in the training data.
    verdict_
        The checks of the sampler and of the Pareto fit.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> x = rng.normal(size=(30_000, 1))
    >>> y = np.exp(rng.exponential(size=30_000) / np.exp(1 - 0.5 * x[:, 0]))
    >>> TailIndexRegressor().fit(x, y).coef_.round(1).tolist()
    [-0.5]
    """

    def __init__(
        self,
        prior: str | None = "laplace",
        *,
        threshold: str | float = "quantile",
        threshold_level: str | float = 0.9,
        level: float = 0.99,
        hyperprior: tuple[float, float] = (0.1, 0.1),
        n_chains: int = 16,
        n_draws: int = 1000,
        n_warmup: int = 100,
        gates: str = "refuse",
        missing: str = "raise",
        random_state: RandomState = 0,
    ) -> None:
        self.prior = prior
        self.threshold = threshold
        self.threshold_level = threshold_level
        self.level = level
        self.hyperprior = hyperprior
        self.n_chains = n_chains
        self.n_draws = n_draws
        self.n_warmup = n_warmup
        self.gates = gates
        self.missing = missing
        self.random_state = random_state

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        censored: Any = None,
        limit: Any = None,
        frequency_weight: Any = None,
        relative_weight: Any = None,
        data: Any = None,
    ) -> "TailIndexRegressor":
        """Fit the losses `y` on the covariates `X`, which may hold text, categories and gaps.

        Args:
            X: The covariates.
            y: The losses, from the ground up.
            sample_weight: The same as `frequency_weight`.
            censored: True where a loss reached its limit.
            limit: The limit, for all rows or by row.
            frequency_weight: How many claims each row stands for.
            relative_weight: Weights of which only the ratios matter.
            data: A table in which any argument but `X` may name a column.
        """
        self.__dict__.pop("verdict_", None)  # a refit that fails must not pass for a fit
        prior, size = self._settings()
        features = Features.of(X)
        columns, terms = features.design(X), features.design_names
        read = read_losses(
            y,
            X=as_table(X),
            data=data,
            censored=censored,
            limit=limit,
            sample_weight=sample_weight,
            frequency_weight=frequency_weight,
            relative_weight=relative_weight,
            missing=self.missing,
        )
        claims = TrainingRows.of(columns, read)
        start, level, path = self._place_threshold(claims)
        above = threshold.exceedances_of(claims, start)
        chains_rng, body_rng, residual_rng = spawn(self.random_state, 3)
        tail_columns = claims.columns[above.places]
        coef, sampler_checks, notes = self._infer(
            tail_columns, above, terms, prior, size, chains_rng
        )

        features.describe_on(self)
        self.features_, self.terms_ = features, terms
        self.intercept_, self.coef_ = float(coef[0]), coef[1:]
        amounts = start.at(claims.scaling.design(columns)) if start.follows else start.amount
        self.threshold_, self.threshold_level_, self.threshold_path_ = amounts, level, path
        self.exceedances_, self.exceedance_columns_ = above, tail_columns
        self.n_exceedances_, self.n_dropped_ = above.places.size, len(columns) - claims.rows.size
        draws = self._draws()
        kept = draws[np.linspace(0, len(draws) - 1, min(_TAIL_DRAWS, len(draws))).astype(int)]
        body = HazardBody.fit(claims, start, len(kept), body_rng)
        self.model_ = RowTails(claims.scaling, start, body, coef, kept)
        log_index = self.model_.log_index(tail_columns)
        rows = pd.Index(claims.rows[above.places], name="row")
        self.residuals_ = pd.Series(above.residuals(log_index, residual_rng), rows, name="residual")

        notes += self._check_threshold(claims, above)
        if not isinstance(self.threshold, str) and 0.5 <= start.amount < 1 and level < 0.25:
            notes.append(
                f"threshold={start.amount:g} is read as an amount, which {1 - level:.0%} of the "
                f"losses exceed. For a quantile, pass threshold_level={start.amount:g}."
            )
        if failures := Verdict(sampler_checks).reasons:
            warn(f"the sampler did not converge. {' '.join(failures)}", RefusalWarning)
        for note in notes:
            warn(note)
        if self.n_dropped_:
            notes.append(f"{counted(self.n_dropped_, 'row')} had no loss or no weight.")
        self.verdict_ = Verdict(fit_checks(claims, above, log_index) + sampler_checks, tuple(notes))
        return self

    def predict(self, X: Any, level: Any = None) -> FloatArray:
        """Each row of `X`'s quantile at `level`: shape (n,) for one level, (n, k) for a list."""
        return self.predict_tail(X).quantile(self.level if level is None else level)

    def predict_tail(self, X: Any) -> Tail:
        """The distribution of each row of `X`. Its intervals come from the posterior."""
        columns = self._columns(X)
        return self.model_.tail(columns, self.verdict_, self.gates)

    def columns_needed(self) -> dict[Any, list[str] | None]:
        """The columns that `predict_tail` reads, each with its labels, or None for numbers."""
        check_is_fitted(self)
        return self.features_.columns_needed()

    def predict_shape(self, X: Any, confidence: float = 0.9) -> pd.DataFrame:
        """The shape 1 / alpha of each row of `X`, with its interval at `confidence`."""
        columns, levels = self._columns(X), checks.interval_ends(confidence)
        blocks = np.array_split(columns, 1 + len(columns) // 4096)
        bounds = [np.quantile(self.model_.log_index(b, True), levels[::-1], axis=0) for b in blocks]
        shapes = threshold.shapes(np.vstack([self.model_.log_index(columns), np.hstack(bounds)]))
        index = X.index if isinstance(X, pd.DataFrame) else None
        return pd.DataFrame(shapes.T, index, ["shape", "shape_lower", "shape_upper"])

    def score(
        self, X: Any, y: Any, sample_weight: Any = None, *, censored: Any = None, **terms: Any
    ) -> float:
        """The mean log-likelihood of log(y / threshold) over the exceedances; larger is better.

        Its arguments are those of `fit`. It compares priors and covariates at one threshold.
        """
        terms |= {"censored": censored, "sample_weight": sample_weight, "missing": self.missing}
        claims = TrainingRows.of(self._columns(X), read_losses(y, X=as_table(X), **terms))
        above = claims.above(self.model_.threshold.at(self.model_.scaling.design(claims.columns)))
        if not above.places.size:
            raise InputError("none of these losses exceeds the threshold. Score more of them.")
        log_index = self.model_.log_index(claims.columns[above.places])
        return float(above.loglik(log_index).sum() / above.weights.sum())

    def summary(self, confidence: float = 0.9) -> pd.DataFrame:
        """The coefficients on log alpha, in the covariates' units, with intervals at `confidence`.

        `p_heavier` and `p_lighter` are the probabilities that a larger value makes the tail
        heavier (a negative coefficient) or lighter. One more unit multiplies the shape by
        `shape_factor`; for the intercept that is the shape where every covariate is zero. A
        `driver` has an interval clear of zero, and is not known to only scale the loss.
        """
        check_is_fitted(self)
        estimate, levels = self.model_.coef, checks.interval_ends(confidence)
        known = np.append(True, self.identified_)
        sd = np.where(known, np.sqrt(np.diag(self.covariance_)), np.nan)
        if self.diagnostics_ is None:
            bounds, heavier = estimate + ndtri(levels)[:, None] * sd, ndtr(-estimate / sd)
        else:
            draws = self._draws()
            bounds = np.where(known, np.quantile(draws, levels, axis=0), np.nan)
            heavier = np.where(known, (draws < 0).mean(axis=0), np.nan)
        heavier[0] = np.nan
        driver = np.append(False, ((bounds[0] > 0) | (bounds[1] < 0))[1:])
        driver[1:] &= ~np.isin(self.terms_, self.scale_only_)
        with np.errstate(over="ignore"):
            factor = np.exp(-estimate)
        columns = {
            "estimate": estimate,
            "sd": sd,
            "lower": bounds[0],
            "upper": bounds[1],
            "p_heavier": heavier,
            "p_lighter": 1 - heavier,
            "shape_factor": factor,
            "driver": driver,
        }
        index = pd.Index(["intercept", *self.terms_], name="on log alpha (alpha = 1/shape)")
        return pd.DataFrame(columns, index)

    def qq_table(self, confidence: float = 0.9) -> pd.DataFrame:
        """The sorted quantile residuals, their normal quantiles, and a band at `confidence`."""
        check_is_fitted(self)
        order = np.argsort(self.residuals_.to_numpy())
        weights = self.exceedances_.weights[order]
        expected, lower, upper = ndtri(qq_band(weights, confidence))
        table = self.residuals_.iloc[order].to_frame()
        censored = self.exceedances_.censored[order]
        return table.assign(expected=expected, lower=lower, upper=upper, censored=censored)

    def plot(self, kind: str = "overview", **options: Any) -> "Figure":
        """Draw the "forest", "trace", "residuals" or "threshold" plot, or an "overview".

        `options` go to the function of that name in `tailstat.plots.regression`.
        """
        check_is_fitted(self)
        return draw(f"regression.plot_{checks.as_choice(kind, 'kind', _PLOTS)}", self, **options)

    def to_arviz(self, log_likelihood: bool = False) -> Any:
        """The posterior as the `xarray.DataTree` that ArviZ reads.

        `log_likelihood` adds each draw's value for each exceedance, which `loo` needs.
        """
        check_is_fitted(self)
        return to_datatree(self, log_likelihood)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.target_tags.positive_only = True
        tags.regressor_tags.poor_score = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "verdict_")

    def _columns(self, X: Any) -> FloatArray:
        check_is_fitted(self)
        return self.features_.design(X)

    def _draws(self) -> FloatArray:
        """All chains' draws, one to a row, with the intercept first."""
        stacked = np.dstack([self.posterior_["intercept"], self.posterior_["coef"]])
        return stacked.reshape(-1, stacked.shape[-1])

    def _settings(self) -> tuple[Prior | None, tuple[int, int, int]]:
        checks.as_gates(self.gates)
        checks.as_level(self.level)
        size = (
            checks.as_int(self.n_chains, "n_chains", minimum=2),
            checks.as_int(self.n_draws, "n_draws", minimum=10),
            checks.as_int(self.n_warmup, "n_warmup", minimum=4),
        )
        gamma = checks.as_vector(self.hyperprior, "hyperprior")
        if gamma.size != 2:
            raise InputError("hyperprior must be a Gamma shape and rate, such as (0.1, 0.1).")
        shape, rate = (checks.as_number(value, "hyperprior", above=0) for value in gamma)
        if self.prior is None:
            return None, size
        name = checks.as_choice(self.prior, "prior, unless it is None,", tuple(PRIORS))
        return PRIORS[name](shape, rate), size

    def _place_threshold(
        self, claims: TrainingRows
    ) -> tuple[Threshold, float, pd.DataFrame | None]:
        """The threshold, its level, and the table that the level was chosen from."""
        if not isinstance(self.threshold, str):
            amount = checks.as_number(self.threshold, "threshold", above=0)
            level = np.average(claims.losses <= amount, weights=claims.weights)
            return Threshold(amount), float(level), None
        kind = checks.as_choice(self.threshold, "threshold", ("quantile", "conditional", "auto"))
        place = threshold.conditional if kind == "conditional" else threshold.marginal
        if isinstance(self.threshold_level, str):
            checks.as_choice(self.threshold_level, "threshold_level, if not a number,", ["auto"])
        elif kind != "auto":
            given = checks.as_level(self.threshold_level, "threshold_level")
            return place(claims, given), given, None
        chosen, path = threshold.choose_level(claims, place)
        return place(claims, chosen), chosen, path

    def _infer(
        self,
        columns: FloatArray,
        above: LogExcesses,
        terms: list[str],
        prior: Prior | None,
        size: tuple[int, int, int],
        rng: np.random.Generator,
    ) -> tuple[FloatArray, tuple[Check, ...], list[str]]:
        """Set the posterior; return the estimates, the sampler's checks and any notes."""
        scaling = Scaling.of(columns, above.weights)
        design, names = scaling.design(columns), np.array(terms, dtype=object)
        if not scaling.vary.any():
            raise InputError(
                f"no covariate varies among the {len(columns):,} losses above the threshold, so "
                "there is nothing to regress on. Use tailstat.fit_tail or tailstat.tail_index."
            )
        varied = names[scaling.vary].tolist()
        if prior is None:
            mode = posterior.maximum_likelihood(design, above, varied)
            draws = scaling.restore(mode.draws(size[0] * size[1], rng).reshape(*size[:2], -1))
            change = scaling.restore(np.eye(design.shape[1]))
            coef, self.covariance_ = mode.coef @ change, change.T @ mode.covariance @ change
            self.diagnostics_, self.sample_stats_ = None, {}
            scale: dict[str, FloatArray] = {}
            found: tuple[Check, ...] = ()
        else:
            run, table, found = posterior.sample(design, above, prior, size, rng)
            draws = scaling.restore(run.coef)
            coef = draws.mean(axis=(0, 1))
            self.covariance_ = np.cov(draws.reshape(-1, coef.size).T)
            self.diagnostics_ = table.set_axis(["centred intercept", *varied, prior.name])
            self.sample_stats_ = {"diverging": run.diverging, "acceptance_rate": run.acceptance}
            scale = {prior.name: np.exp(prior.power * run.overall)}
        self.posterior_ = {"coef": draws[..., 1:], "intercept": draws[..., 0], **scale}
        self.identified_ = scaling.vary
        notes = []
        if not scaling.vary.all():
            notes.append(
                f"no effect can be estimated for {listed(names[~scaling.vary], 8)}: constant among "
                "the losses above the threshold, so held at zero. Leave out constant columns, and "
                "merge categories that have no large losses."
            )
        return coef, found, notes

    def _check_threshold(self, claims: TrainingRows, above: LogExcesses) -> list[str]:
        """Compare a fixed threshold with one that follows the covariates; return any notes."""
        self.threshold_check_, self.scale_only_ = None, []
        if self.model_.threshold.follows or self.threshold_level_ == 0:
            return []
        try:
            own = threshold.conditional(claims, self.threshold_level_)
            following = threshold.exceedances_of(claims, own)
        except (InputError, ConvergenceError) as error:
            return [f"covariates that only scale the loss could not be looked for, as {error}"]
        self.threshold_check_ = table = compare_thresholds(claims, above, following, self.terms_)
        self.scale_only_ = table.index[table["scale_only"]].tolist()
        if not self.scale_only_:
            return []
        return [
            f"the apparent effect of {listed(self.scale_only_, 8)} on the tail index goes away "
            "once the threshold follows the covariates: it looks like a change in the scale of the "
            'losses, not in their tail. Refit with threshold="conditional".'
        ]
