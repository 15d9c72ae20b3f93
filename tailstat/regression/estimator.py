"""Tail-index regression with shrinkage priors, as a scikit-learn estimator."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from tailstat.claims.losses import Losses, read_losses
from tailstat.core import checks
from tailstat.core.bounds import around, central
from tailstat.core.errors import ConvergenceError, InputError, RefusalWarning, warn
from tailstat.core.features import Features, as_table
from tailstat.core.memory import require_room
from tailstat.core.names import listed
from tailstat.core.parallel import spawn
from tailstat.core.result import draw
from tailstat.core.stored import Stored
from tailstat.core.tail import Tail
from tailstat.core.text import counted
from tailstat.core.types import FloatArray, RandomState
from tailstat.core.verdict import Check, Verdict
from tailstat.evt.peaks.gates import FURTHER, overlap_check
from tailstat.evt.peaks.qq import qq_band
from tailstat.factors.methods import Rated
from tailstat.factors.units import warn_of_covariates
from tailstat.regression import posterior, threshold, verdict
from tailstat.regression.export import to_datatree
from tailstat.regression.priors import PRIORS, Prior
from tailstat.regression.ridge import fit_rates
from tailstat.regression.row_tails import RowTails
from tailstat.regression.selection import Pilot, Piloting
from tailstat.regression.threshold import Threshold
from tailstat.regression.training import TrainingRows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TAIL_DRAWS = 500  # bounds from these vary by a twentieth of a standard error
_COPIES = 7  # of the design, at the peak of a fit
_THRESHOLDS = ("quantile", "conditional", "adaptive", "auto")
_PLOTS = ("overview", "forest", "trace", "residuals", "threshold")


class TailIndexRegressor(Stored, Rated, RegressorMixin, BaseEstimator):
    """Which covariates make the tail heavy.

    Above a threshold u, P(Y > y | Y > u, x) = (y / u) ** -alpha(x), with
    log alpha(x) = intercept + x'coef. Coefficients are on log alpha, where alpha = 1 / shape, so a
    negative one makes the tail heavier. The method is that of Lee and others, "Bayesian
    Regularisation for Tail Index Regression", and so are the defaults. On claims, use
    `threshold="adaptive"`.

    Parameters
    ----------
    prior
        "laplace" (the lasso), "normal" (ridge), "horseshoe", or None for maximum likelihood. It
        acts on slopes per standard deviation of the covariate among the exceedances.
    threshold
        An amount; "quantile" for the losses' quantile at `threshold_level`; "conditional" for each
        row's own quantile, so that a covariate that only scales the loss does not pass for a
        driver; "adaptive" for whichever of those two suits the data, raised until ordinary claims
        no longer show above it; or "auto", which is "quantile" with `threshold_level="auto"`.
    threshold_level
        A probability, or "auto" to choose it by Wang and Tsai's discrepancy.
    law
        "pareto", as above; or "gpd", in which y + d and u + d stand for y and u, with one more
        parameter for d, and slopes of its own for the scale. "auto" is "gpd" for a "conditional"
        or "adaptive" threshold. The intervals of predictions always allow for d.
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
        Draws of "coef" (chain, draw, term), "intercept", the prior's "penalty" or "global_scale",
        and under "gpd" the "offset", "scale_coef" and "scale_intercept". With `prior=None` they
        come from the normal approximation.
    shape_over_scale_
        Under "gpd", the column of that name in `scale_summary`.
    diagnostics_, sample_stats_
        R-hat and effective sizes by parameter; divergences and acceptance rates by draw.
    threshold_
        The amount, or one for each training row if it follows the covariates.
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
        The checks of the sampler and of the fit.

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
        law: str = "auto",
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
        self.law = law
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
        truncation: Any = None,
        frequency_weight: Any = None,
        relative_weight: Any = None,
        data: Any = None,
        accept: Any = (),
    ) -> "TailIndexRegressor":
        """Fit the losses `y` on the covariates `X`, which may hold text, categories and gaps.

        Args:
            X: The covariates.
            y: The losses, from the ground up.
            sample_weight: The same as `frequency_weight`.
            censored: True where a loss reached its limit.
            limit: The limit, for all rows or by row.
            truncation: The deductible, for all rows or by row. Predictions are then for a loss
                above the smallest one.
            frequency_weight: How many claims each row stands for.
            relative_weight: Weights of which only the ratios matter.
            data: A table in which any argument but `X` may name a column. If `y` does, it is
                audited, and a finding that can change the answer fails the verdict.
            accept: The audit's findings that are to fail no check.
        """
        self.__dict__.pop("verdict_", None)  # a refit that fails must not pass for a fit
        prior, size, pareto = self._settings()
        table = as_table(X)
        features = Features.of(table)
        terms = features.design_names
        require_room(len(table), len(terms), copies=_COPIES)
        columns = features.design(table)
        read = read_losses(
            y,
            X=table,
            data=data,
            censored=censored,
            limit=limit,
            truncation=truncation,
            sample_weight=sample_weight,
            frequency_weight=frequency_weight,
            relative_weight=relative_weight,
            missing=self.missing,
            accept=accept,
            expected=("zeros",),
        )
        claims = TrainingRows.of(columns, read)
        chains_rng, body_rng, other_rng = spawn(self.random_state, 3)
        n_kept = min(_TAIL_DRAWS, size[0] * size[1])
        piloting = Piloting(claims, prior is not None, n_kept, body_rng)
        pilot, self.threshold_path_ = self._place_threshold(piloting)
        tied, pilot = pilot, pilot if pareto else piloting.untied(pilot)
        start, above = pilot.threshold, pilot.above

        features.describe_on(self)
        self.features_, self.terms_, self.identified_ = features, terms, pilot.scaling.vary
        self.model_, sampler_checks = self._infer(claims, pilot, prior, size, pareto, chains_rng)
        self.intercept_, self.coef_ = float(self.model_.coef[0]), self.model_.coef[1:]
        self.threshold_ = (
            start.at(claims.scaling.design(columns)) if start.follows else start.amount
        )
        self.threshold_level_ = pilot.level
        self.exceedances_, self.exceedance_columns_ = above, claims.columns[above.places]
        self.n_exceedances_, self.n_dropped_ = above.places.size, len(columns) - claims.rows.size
        log_index = self.model_.log_index(self.exceedance_columns_)
        straight = above.straightened(self.model_.wider(self.exceedance_columns_))
        rows = pd.Index(claims.rows[above.places], name="row")
        self.residuals_ = pd.Series(straight.residuals(log_index, other_rng), rows, name="residual")

        remedy = FURTHER if self.threshold == "adaptive" else verdict.ADAPT
        own = self._compare_threshold(piloting, tied)
        # Ordinary claims show most clearly above each row's own threshold. A search has seen both.
        witnesses = [pilot] if own is None or self.threshold == "adaptive" else [pilot, own]
        found = verdict.fit_checks(claims, pilot, straight, log_index, remedy)
        found += (verdict.mixing_check([witness.mixing for witness in witnesses], remedy),)
        if not start.follows:
            found += (verdict.scale_check(None if own is None else self.scale_only_),)
        if self.scale_only_:
            warn(f"{found[-1].finding} {found[-1].remedy}", RefusalWarning)
        if claims.entry is not None:
            _, rates = pilot.body.at(np.eye(1, claims.design.shape[1]), start, drawn=True)
            found += (overlap_check(float(np.log(rates).std())),)
        if failures := Verdict(sampler_checks).reasons:
            warn(f"the sampler did not converge. {' '.join(failures)}", RefusalWarning)
        self.verdict_ = read.audited(Verdict(found + sampler_checks, self._notes(pilot, read)))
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
        shapes[1], shapes[2] = shapes[:2].min(axis=0), shapes[::2].max(axis=0)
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
        columns = claims.columns[above.places]
        loglik = above.loglik(self.model_.log_index(columns), self.model_.wider(columns))
        return float(loglik.sum() / above.weights.sum())

    def summary(self, confidence: float = 0.9) -> pd.DataFrame:
        """The coefficients on log alpha, in the covariates' units, with intervals at `confidence`.

        `p_heavier` and `p_lighter` are the probabilities that a larger value makes the tail
        heavier (a negative coefficient) or lighter. One more unit multiplies the shape by
        `shape_factor`; for the intercept that is the shape where every covariate is zero. A
        `driver` has an interval clear of zero, and is not better explained as an effect on the
        scale: see `scale_summary`, and `threshold_check_`.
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
        if (contest := getattr(self, "shape_over_scale_", None)) is not None:
            driver[1:] &= contest > 0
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

    def scale_summary(self, confidence: float = 0.9) -> pd.DataFrame:
        """Each term's effect on the scale of the excesses, beyond its threshold's and its shape's.

        Args:
            confidence: The coverage of the intervals.

        Returns:
            A row for each term. One more unit multiplies the scale by `scale_factor`, between
            `lower` and `upper`, and `p_effect` is the probability that it has any such effect.
            `shape_over_scale` is the log-likelihood of an effect on the shape alone, less that of
            one on the scale alone. A `driver` needs it to be positive.

        Examples:
            >>> rng = np.random.default_rng(1)
            >>> x = rng.random(20_000) < 0.2
            >>> y = 1000 + np.where(x, 6000, 2000) * rng.pareto(3, x.size)
            >>> model = TailIndexRegressor(None, threshold=1000, law="gpd").fit({"x": x}, y)
            >>> model.scale_summary()["scale_factor"].round().tolist()
            [3.0]
        """
        check_is_fitted(self)
        if "scale_coef" not in self.posterior_:
            raise InputError('this fit ties the scale to the shape. Refit with law="gpd".')
        draws = self.posterior_["scale_coef"].reshape(-1, len(self.terms_))
        logs = around(draws.mean(axis=0), *central(draws, checks.interval_ends(confidence)))
        with np.errstate(over="ignore"):
            figures = np.column_stack([*np.exp(logs), (draws != 0).mean(axis=0)])
        figures[~self.identified_] = np.nan
        names = ["scale_factor", "lower", "upper", "p_effect"]
        table = pd.DataFrame(figures, pd.Index(self.terms_, name="term"), names)
        return table.assign(shape_over_scale=self.shape_over_scale_)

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
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        tags.target_tags.positive_only = True
        tags.regressor_tags.poor_score = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "verdict_")

    def _columns(self, X: Any) -> FloatArray:
        check_is_fitted(self)
        design = self.features_.design(X)
        warn_of_covariates(self.features_.columns, self.terms_, design, self.exceedance_columns_)
        return design

    def _draws(self) -> FloatArray:
        """All chains' draws, one to a row, with the intercept first."""
        stacked = np.dstack([self.posterior_["intercept"], self.posterior_["coef"]])
        return stacked.reshape(-1, stacked.shape[-1])

    def _settings(self) -> tuple[Prior | None, tuple[int, int, int], bool]:
        """The prior, the size of the chains, and whether the law is Pareto."""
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
        law = checks.as_choice(self.law, "law", ("auto", "pareto", "gpd"))
        follows = isinstance(self.threshold, str) and self.threshold in ("conditional", "adaptive")
        pareto = law == "pareto" or (law == "auto" and not follows)
        if self.prior is None:
            return None, size, pareto
        name = checks.as_choice(self.prior, "prior, unless it is None,", tuple(PRIORS))
        return PRIORS[name](shape, rate), size, pareto

    def _place_threshold(self, piloting: Piloting) -> tuple[Pilot, pd.DataFrame | None]:
        """The fit above the threshold, and the table that its level was chosen from."""
        claims = piloting.claims
        if not isinstance(self.threshold, str):
            amount = checks.as_number(self.threshold, "threshold", above=0)
            level = float(np.average(claims.losses <= amount, weights=claims.weights))
            return piloting.at(Threshold(amount), level), None
        kind = checks.as_choice(self.threshold, "threshold", _THRESHOLDS)
        place = threshold.marginal if kind in ("quantile", "auto") else threshold.conditional
        if isinstance(self.threshold_level, str):
            checks.as_choice(self.threshold_level, "threshold_level, if not a number,", ["auto"])
        if kind == "auto" or isinstance(self.threshold_level, str):
            level, path = threshold.choose_level(claims, place)
        else:
            level, path = checks.as_level(self.threshold_level, "threshold_level"), None
        if kind == "adaptive":
            return piloting.search(level), path
        return piloting.at(place(claims, level), level), path

    def _infer(
        self,
        claims: TrainingRows,
        pilot: Pilot,
        prior: Prior | None,
        size: tuple[int, int, int],
        pareto: bool,
        rng: np.random.Generator,
    ) -> tuple[RowTails, tuple[Check, ...]]:
        """Set the posterior; return the model and the sampler's checks."""
        design, above, offset, scaling = pilot.design, pilot.above, pilot.offset, pilot.scaling
        rates = (
            (above.events, above.exposure)
            if pareto
            else offset.as_rates(design, above, pilot.depth)
        )
        varied = np.array(self.terms_, dtype=object)[scaling.vary].tolist()
        if prior is None:
            posterior.require_identified(design, above, varied)
            mode = fit_rates(design, *rates, 0.0, tolerance=1e-9)
            coef, draws = mode.coef, mode.draws(size[0] * size[1], rng)
            self.diagnostics_, self.sample_stats_ = None, {}
            others: dict[str, FloatArray] = {}
            found: tuple[Check, ...] = ()
        else:
            run, table, found = posterior.sample(design, rates, prior, size, rng)
            coef, draws = run.coef.mean(axis=(0, 1)), run.coef.reshape(-1, design.shape[1])
            self.diagnostics_ = table.set_axis(["centred intercept", *varied, prior.name])
            self.sample_stats_ = {"diverging": run.diverging, "acceptance_rate": run.acceptance}
            others = {prior.name: np.exp(prior.power * run.overall)}
        # Under either law, the intervals of predictions allow for the offset.
        moved, offsets = offset.carry(draws, offset.pareto if pareto else offset.mode, rng)
        kept = np.linspace(0, len(moved) - 1, len(pilot.body.draws)).astype(int)
        own: dict[str, Any] = {}
        self.shape_over_scale_ = None
        if pilot.scale is not None:
            moved, offsets, slopes = pilot.scale.carry(moved, offsets)
            draws, slopes = moved, scaling.restore(slopes)
            own = {"scale_coef": scaling.restore(pilot.scale.mean), "scale_draws": slopes[kept]}
            slopes = slopes.reshape(*size[:2], -1)
            others["offset"] = offsets.reshape(size[:2])
            others |= {"scale_coef": slopes[..., 1:], "scale_intercept": slopes[..., 0]}
            self.shape_over_scale_ = np.full(len(self.terms_), np.nan)
            self.shape_over_scale_[scaling.vary] = pilot.scale.shape_over_scale
        change = scaling.restore(np.eye(design.shape[1]))
        exact = prior is None and pareto
        self.covariance_ = change.T @ (mode.covariance if exact else np.cov(draws.T)) @ change
        draws = scaling.restore(draws).reshape(*size[:2], -1)
        self.posterior_ = {"coef": draws[..., 1:], "intercept": draws[..., 0], **others}
        coef, moved = scaling.restore(coef), scaling.restore(moved[kept])
        fitted = (coef, moved, 0.0 if pareto else offset.median, offsets[kept])
        return RowTails(claims.scaling, pilot.threshold, pilot.body, *fitted, **own), found

    def _compare_threshold(self, piloting: Piloting, pilot: Pilot) -> Pilot | None:
        """Set a single threshold against each row's own; return the fit above that, if any."""
        self.threshold_check_, self.scale_only_ = None, []
        if pilot.threshold.follows or not pilot.level:
            return None
        try:
            own = piloting.at(threshold.conditional(piloting.claims, pilot.level), pilot.level)
            table = piloting.compare(pilot, own.above)
        except (InputError, ConvergenceError):
            return None
        self.threshold_check_ = table.set_axis(pd.Index(self.terms_, name="term")[self.identified_])
        self.scale_only_ = self.threshold_check_.index[table["scale_only"]].tolist()
        return own

    def _notes(self, pilot: Pilot, read: Losses) -> tuple[str, ...]:
        """What a reader should know. Those that suggest a mistake are warnings too."""
        notes, amount = [], pilot.threshold.amount
        if not self.identified_.all():
            constant = listed(np.array(self.terms_, dtype=object)[~self.identified_], 8)
            notes.append(
                f"no effect can be estimated for {constant}: constant among the losses above the "
                "threshold, so held at zero. Leave out constant columns, and merge categories "
                "that have no large losses."
            )
        if not isinstance(self.threshold, str) and 0.5 <= amount < 1 and pilot.level < 0.25:
            notes.append(
                f"threshold={amount:g} is read as an amount, which {1 - pilot.level:.0%} of the "
                f"losses exceed. For a quantile, pass threshold_level={amount:g}."
            )
        for note in notes:
            warn(note)
        if self.n_dropped_:
            notes.append(f"{counted(self.n_dropped_, 'row')} had no loss or no weight.")
        if read.truncation is not None and (lowest := read.truncation.min()) > 0:
            start = "threshold" if lowest > np.max(self.threshold_) else "smallest deductible"
            notes.append(f"Levels and costs are per loss beyond the {start}.")
        if not self.model_.offset and pilot.offset.quantiles(50)[0] > 0:
            notes.append(
                "The losses are not yet Pareto at this threshold, so shapes and high quantiles "
                'lean high; their intervals allow for that. law="gpd" corrects the estimates too.'
            )
        return tuple(notes)
