"""The quantile tail model: each row's whole distribution, far into its tail."""

import warnings
from contextlib import nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from tailstat.claims.columns import column
from tailstat.core import checks
from tailstat.core.errors import InputError, RefusalWarning
from tailstat.core.features import as_table
from tailstat.core.result import draw
from tailstat.core.tail import Tail
from tailstat.core.text import counted, figure
from tailstat.core.types import FloatArray, RandomState
from tailstat.core.verdict import Verdict
from tailstat.evt.peaks.qq import qq_band
from tailstat.factors.methods import Rated
from tailstat.factors.totals import expect_exposure
from tailstat.factors.units import warn_of_covariates, warn_of_exposure
from tailstat.quantile.base import QuantileEstimator, decoded, each_swapped, level_list
from tailstat.quantile.body.completion import SeenLosses
from tailstat.quantile.book import Book, as_exposure
from tailstat.quantile.learners.folds import FEWEST_TO_LEARN, split
from tailstat.quantile.learners.trees import TreeSettings
from tailstat.quantile.metrics import Calibration, evaluate_quantiles
from tailstat.quantile.model.surface import Scenario, SurfaceDraws
from tailstat.quantile.model.surface_fit import SurfacePlan, fit_surface
from tailstat.quantile.verdict.balance import Ledger, risk_bands
from tailstat.quantile.verdict.by_factor import by_factor, factors_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROWS_AT_ONCE = 50_000
_ROWS_TO_EXPLAIN = 400
_YEARS = (0.1, 5)  # a mean exposure in this range is read as years, so a typical policy runs for 1


class QuantileTailRegressor(QuantileEstimator, Rated):
    """A grid of boosted quantiles, continued by a generalised Pareto law that follows each row.

    It extends Pagnoncelli's "Quantile Tail Model" (2025), which is
    `tail="marginal", standardise=False`.

    Parameters
    ----------
    level : the level or levels that `predict` and `score` use unless told otherwise. By default
        0.99, or 0.01 for a lower tail. One fit answers every level.
    tail : "conditional" lets the Pareto scale follow the row; "marginal" has one for all rows.
    threshold_level : the level at which the Pareto law takes over, or "auto". Where some losses
        are zero, this and `grid` are levels among the positive losses.
    grid : the levels that get a learner. By default 0.05, 0.25, 0.5, 0.75, 0.9, 0.95 and 0.99,
        as far as the rows resolve them, mirrored for a lower tail.
    side : "upper" or "lower".
    vary_shape : whether the shape may follow the covariates, where held-out likelihood says so.
    standardise : whether each row's centre and spread are learned first, from all the losses, so
        that the grid only corrects them. False fits the grid to the losses as they are.
    learner : replaces LightGBM on the grid: a scikit-learn quantile regressor, or a function from
        a level to one. It is given numbers only.
    shrinkage : how many losses beyond a level the equal stacking weights count for; None does
        not stack.
    monotone : 1 or -1 for each covariate that every quantile must rise or fall with, as a dict by
        name or a list with 0 for the others.
    n_folds : the number of folds.
    series : whether the rows are in time order. Folds are then consecutive periods, and the
        Pareto law is fitted to the peaks of clusters.
    run : in a series, how many rows under the threshold end a cluster. None chooses it from the
        data, and 0 does not decluster.
    n_estimators, learning_rate, num_leaves, min_child_samples : as in `QuantileBoostingRegressor`.
    gates : where a check fails, "refuse" gives NaN beyond the data and "warn" gives the numbers.
    missing : "raise" refuses missing or infinite losses; "drop" leaves their rows out.
    random_state : the seed of the folds, the trees and the intervals.
    n_jobs : the number of threads.

    Attributes
    ----------
    verdict_ : the checks of the extrapolation.
    threshold_level_, grid_ : the levels that were used.
    shape_ : the shape of a typical row, and `shape_varies_` whether rows differ in it.
    n_exceedances_ : the number of held-out exceedances, or clusters, behind the Pareto law.
    residuals_ : their cumulative hazards, sorted; standard exponential if the law fits.
    exposure_ : the exposure behind `typical_tails`, `drivers` and `summary`: 1, or the mean
        exposure where that is plainly not in years. `exposed_` says whether the fit had any.
    n_samples_ : the effective number of training rows.
    n_dropped_ : the number of rows left out for a missing loss.
    """

    exposure_, exposed_ = 1.0, False

    def __init__(
        self,
        level: Any = None,
        *,
        tail: str = "conditional",
        threshold_level: float | str = "auto",
        grid: Any = None,
        side: str = "upper",
        vary_shape: bool = True,
        standardise: bool = True,
        learner: Any = None,
        shrinkage: float | None = 100.0,
        monotone: Any = None,
        n_folds: int = 5,
        series: bool = False,
        run: int | None = None,
        n_estimators: int = 1000,
        learning_rate: float | None = None,
        num_leaves: int | None = None,
        min_child_samples: int | None = None,
        gates: str = "refuse",
        missing: str = "raise",
        random_state: RandomState = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.level = level
        self.tail = tail
        self.threshold_level = threshold_level
        self.grid = grid
        self.side = side
        self.vary_shape = vary_shape
        self.standardise = standardise
        self.learner = learner
        self.shrinkage = shrinkage
        self.monotone = monotone
        self.n_folds = n_folds
        self.series = series
        self.run = run
        self.n_estimators = n_estimators
        self.learning_rate = learning_rate
        self.num_leaves = num_leaves
        self.min_child_samples = min_child_samples
        self.gates = gates
        self.missing = missing
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        groups: Any = None,
        *,
        exposure: Any = None,
        limit: Any = None,
        censored: Any = None,
        truncation: Any = None,
        relative_weight: Any = None,
        data: Any = None,
        accept: Any = (),
    ) -> "QuantileTailRegressor":
        """Fit the ground-up losses `y` on the covariates `X`.

        Args:
            X: A row per claim, or per policy.
            y: The losses; 0 for a policy that had none.
            sample_weight: Weights of which only the ratios matter.
            groups: Rows with one label, such as claims on one policy, share a fold and are
                resampled together.
            exposure: Each policy's time on risk, which acts on its chance of a loss.
            limit: The limit from the ground up, for all rows or by row.
            censored: True where a loss reached its limit.
            truncation: The deductible, for all rows or by row.
            relative_weight: Another name for `sample_weight`.
            data: A table in which any argument but `X` may name a column. If `y` does, it is
                audited, and a finding that can change the answer fails the verdict.
            accept: The audit's findings that are to fail no check.
        """
        rng = checks.as_generator(self.random_state)
        plan, table = self._plan(rng), as_table(X)
        terms = {"limit": limit, "censored": censored, "missing": self.missing, "side": self.side}
        terms |= {"accept": accept, "expected": ("zeros",)}
        weights = {"sample_weight": sample_weight, "relative_weight": relative_weight}
        read, seen, exposure = Book.of(table, y, data, exposure, truncation, **terms, **weights)
        rows, order = split(
            self._encode(table, read),
            seen.y,
            n_folds=self.n_folds,
            groups=column(groups, data),
            series=plan.series,
            monotone=self.monotone,
            rng=rng,
            more=[a for a in (exposure, read.weights) if a is not None]
            + [seen.capped, seen.entry] * (not seen.whole),
        )
        rows = replace(rows, monotone=int(plan.sign) * rows.monotone)
        seen, exposure = seen.take(order), None if exposure is None else exposure[order]
        surface, found, self.residuals_, notes = fit_surface(rows, seen, exposure, plan, rng)
        self.surface_, self.side_ = surface, self.side
        unit = surface.hurdle.unit if surface.hurdle and exposure is not None else 1.0
        self.exposure_ = 1.0 if _YEARS[0] <= unit <= _YEARS[1] else unit
        self.exposed_ = exposure is not None
        self.n_samples_ = float(rows.weights.sum())
        self.grid_ = np.sort(self._mirror(surface.quantiles.grid.levels))
        self.threshold_level_ = float(self._mirror(surface.knots.levels[surface.knots.threshold]))
        self.n_exceedances_ = self.residuals_.size
        picked = rng.choice(len(rows), min(len(rows), _ROWS_TO_EXPLAIN), replace=False)
        self.sample_ = rows.matrix[picked]
        self.shape_, self.shape_varies_ = surface.bridge.shape, bool(surface.bridge.reach)
        if surface.large or surface.calibration:
            self.shape_ = float(np.median(surface.tail(self.sample_, Scenario()).shape))
        self.verdict_ = read.audited(Verdict(found, self._notes(seen, exposure) + notes))
        return self

    def predict(self, X: Any, level: Any = None, *, exposure: Any = None) -> FloatArray:
        """Each row of `X`'s quantile at `level`: (n,), or (n, k) for a list in the order given.

        `exposure` is as in `predict_tail`.
        """
        matrix = self._read(X)
        exposure = self._exposure(exposure, X, len(matrix))
        level = self._level if level is None else level
        levels = level_list(level)
        found = np.empty((len(matrix), levels.size))
        for first in range(0, len(matrix), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            with warnings.catch_warnings() if first else nullcontext():
                if first:  # the first block has said whatever there is to say
                    warnings.simplefilter("ignore", RefusalWarning)
                found[rows] = self._tail(matrix[rows], Scenario(exposure[rows])).quantile(levels)
        return found[:, 0] if np.ndim(level) == 0 else found

    def predict_tail(
        self,
        X: Any,
        *,
        exposure: Any = None,
        shift: Any = None,
        scale_factor: float = 1.0,
        shape_shift: float = 0.0,
    ) -> Tail:
        """The distribution of each row of `X`: quantiles, shortfall, layers, PIT and intervals.

        A policy's is that of its ground-up loss over an `exposure`: by default 1, or one number,
        one per row, or the name of a column of `X`.

        Three stresses can be applied: `shift` is a dict of amounts to add to numeric covariates,
        `scale_factor` multiplies the Pareto scale, and `shape_shift` is added to its shape.
        """
        matrix = self._shifted(self._read(X), shift)
        scenario = Scenario(
            self._exposure(exposure, X, len(matrix)),
            checks.as_number(scale_factor, "scale_factor", above=0),
            checks.as_number(shape_shift, "shape_shift"),
        )
        return self._with_draws(matrix, scenario)

    def balance(
        self,
        X: Any,
        y: Any,
        layers: Any = None,
        *,
        by: Any = None,
        bands: Any = 4,
        exposure: Any = None,
        limit: Any = None,
        censored: Any = None,
        truncation: Any = None,
        sample_weight: Any = None,
        data: Any = None,
    ) -> pd.DataFrame:
        """Expected against actual cost and count, summed over the rows of `X` with losses `y`.

        As a test of the extrapolation, it is given for a refused model too.

        Args:
            X: A row per claim, or per policy.
            y: Their losses, or the name of that column in `data` or else `X`.
            layers: Layers, whose terms on the year are ignored, their text, or (attachment,
                limit) pairs. By default a tower from the losses' 0.8 quantile to the largest.
            by: A rating factor, as the name of a column of `X` or `data` or as a value for each
                row; or a list of names. By default the rows are cut in thirds by their expected
                cost in the lowest layer, per unit of exposure, unless they are alike.
            bands: How many bands a factor of numbers or dates is cut into, or their upper ends.
                A dict gives either for some factors.
            exposure: As in `fit`.
            limit: As in `fit`. Both costs are cut at the limits.
            censored: As in `fit`. Without `limit`, a capped loss gains what the model expects
                beyond it.
            truncation: As in `fit`.
            sample_weight: As in `fit`.
            data: As in `fit`.

        Returns:
            For each layer, a line for all the rows and one for each `band`; with `by`, for each
            `factor`. `standard_error` is that of the actual cost, and `ratio` is expected over
            actual cost.

        Examples:
            >>> from tailstat.datasets import simulate_portfolio
            >>> claims = simulate_portfolio(1000)
            >>> model = QuantileTailRegressor().fit(claims[["Vehicle"]], claims["Amount"])
            >>> table = model.balance(claims, claims["Amount"], "20k xs 5k", by="Vehicle")
            >>> table["band"].tolist()
            ['all', 'Car', 'Lorry', 'Van']
        """
        self._expect_exposure(exposure)
        terms = {"limit": limit, "censored": censored, "missing": self.missing, "side": self.side_}
        table = as_table(X)
        y, exposure = (column(given, X if data is None else data) for given in (y, exposure))
        book = Book.of(table, y, data, exposure, truncation, **terms, sample_weight=sample_weight)
        read, seen, matrix = book.read, book.seen, self._read(X)[book.read.kept]
        exposure, ones = self._exposure(book.exposure, None, len(matrix)), np.ones(len(matrix))
        ledger = Ledger(
            seen,
            ones if read.weights is None else read.weights / read.weights.mean(),
            ones,
            seen.y > 0 if self.surface_.hurdle else None,
            read.limit,
        )
        tail = self.surface_.tail(matrix, Scenario(exposure))
        costs = ledger.costs(tail, ledger.given_layers(layers, read.sign))
        if by is not None:
            found = by_factor(ledger, costs, factors_of(by, table, data), read.kept, bands)
        else:
            if np.ptp(exposure):
                tail = self.surface_.tail(matrix, Scenario(self.exposure_))
            thirds = risk_bands(tail.layer(*costs.layers[:, costs.layers[0].argmin()]))
            found = pd.concat(
                [ledger.compare(costs, b) for b in (None, *thirds)], ignore_index=True
            )
        return found.drop(columns="z").assign(attachment=read.sign * found["attachment"])

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, exposure: Any = None) -> float:
        """The Koenker-Machado R2 on covariates `X` and losses `y`, averaged over the levels.

        It ranks models as the pinball loss does, and is NaN where the model refuses the level.
        `exposure` is as in `predict_tail`. With scikit-learn's metadata routing, a search passes
        it after `set_fit_request(exposure=True)` and `set_score_request(exposure=True)`.
        """
        self._expect_exposure(exposure)
        return self._score(self.predict(X, exposure=exposure), y, sample_weight)

    def typical_tails(self, shares: Any = (0.05, 0.5, 0.95)) -> Tail:
        """The tails of the training rows that are riskier, at `level`, than `shares` of them."""
        return self._with_draws(self._typical(shares), Scenario(self.exposure_))

    def typical_risks(self, shares: Any = (0.05, 0.5, 0.95)) -> pd.DataFrame:
        """The covariates of the rows behind `typical_tails`, a line for each of `shares`."""
        matrix = self._typical(shares)
        table = decoded(self.features_, matrix)
        return table.set_axis(pd.Index(level_list(shares, "shares"), name="share"))

    def stressed_shortfall(self, X: Any, level: Any = None, **stress: Any) -> FloatArray:
        """The expected shortfall of each row of `X` at `level` under `predict_tail`'s stresses."""
        tail = self.predict_tail(X, **stress)
        return tail.expected_shortfall(self._level if level is None else level)

    def evaluate(
        self, X: Any, y: Any, sample_weight: Any = None, level: Any = None, *, exposure: Any = None
    ) -> Calibration:
        """Calibration and accuracy at each `level`, on covariates `X` and whole losses `y`."""
        self._expect_exposure(exposure)
        level = self._level if level is None else level
        predicted = self.predict(X, level, exposure=exposure)
        return evaluate_quantiles(y, predicted, level, sample_weight, side=self.side_)

    def drivers(self, level: float | None = None) -> pd.DataFrame:
        """How far each covariate moves the quantile at `level`, largest first.

        `change` is the mean absolute change in a training row's quantile when the covariate is
        taken from another row, as a share of the mean absolute quantile. Covariates that go
        together share their effect, and none of this is causal.
        """
        check_is_fitted(self)
        size, p = self.sample_.shape
        swapped = np.vstack([*each_swapped(self.sample_), self.sample_])
        values = self._ranking(swapped, level).reshape(p + 1, size)
        change = np.abs(values[:p] - values[p]).mean(axis=1) / (np.abs(values[p]).mean() or 1.0)
        table = {
            "feature": self.features_.names,
            "change": change,
            "share": change / (change.sum() or 1.0),
        }
        return pd.DataFrame(table).sort_values("change", ascending=False, kind="stable")

    @property
    def feature_importances_(self) -> FloatArray:
        """Each covariate's share of `drivers()`, in the order of the columns."""
        return self.drivers()["share"].sort_index().to_numpy()

    def summary(self) -> pd.DataFrame:
        """The Pareto law's parameters and the quantile at `level`, across training rows."""
        check_is_fitted(self)
        tail, levels = self._tail(self.sample_), level_list(self._level)
        table = tail.summary().drop(columns="supported")
        table[[f"quantile {level:g}" for level in levels]] = tail.quantile(levels)
        spread = table.quantile([0.05, 0.5, 0.95]).T
        return spread.set_axis(["5% of rows", "median row", "95% of rows"], axis=1)

    def residual_band(self, confidence: float = 0.9) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The median of each of `residuals_` if the law fits, and its bounds at `confidence`."""
        check_is_fitted(self)
        middle, lower, upper = -np.log1p(-qq_band(np.ones(self.n_exceedances_), confidence))
        return middle, lower, upper

    def plot(self, **options: Any) -> "Figure":
        """Quantile curves of low, middle and high risks, the fit of the tail, and the drivers."""
        return draw("quantile.plot_tail_model", self, **options)

    @property
    def _level(self) -> Any:
        if self.level is not None:
            return self.level
        return 0.99 if self.side == "upper" else 0.01

    def _mirror(self, level: Any) -> Any:
        """Levels of a lower tail as those of the negated losses, and back."""
        return level if self.side_ == "upper" else np.round(1 - level, 12)

    def _exposure(self, exposure: Any, X: Any, n: int) -> FloatArray:
        found = as_exposure(1.0 if exposure is None else column(exposure, X), np.ones(n, bool))
        if self.surface_.hurdle is None and (found != 1).any():
            raise InputError(
                "exposure= acts on the chance of a loss, and this model was fitted to claims "
                "alone. Leave it out, or fit a table of policies, with 0 where there was no loss."
            )
        if self.exposed_ and self.surface_.hurdle:
            warn_of_exposure(found, self.surface_.hurdle.unit, in_years=self.exposure_ == 1)
        return found

    def _read(self, X: Any) -> FloatArray:
        matrix = super()._read(X)
        columns = self.features_.columns
        warn_of_covariates(columns, [one.name for one in columns], matrix, self.sample_)
        return matrix

    def _expect_exposure(self, exposure: Any) -> None:
        """Losses are to be set against the model, so their own exposures are needed."""
        check_is_fitted(self)
        expect_exposure(self, exposure)

    def _typical(self, shares: Any) -> FloatArray:
        check_is_fitted(self)
        risk = checks.as_sign(self.side_) * self._ranking(self.sample_, None)
        ranks = (level_list(shares, "shares") * risk.size).astype(int)
        # Policies whose quantile is 0 still differ in their chance of a large loss.
        return self.sample_[np.lexsort([self._tail(self.sample_).rate + 0 * risk, risk])[ranks]]

    @property
    def _extrapolated(self) -> bool:
        return self.verdict_.supported or self.gates == "warn"

    def _tail(self, matrix: FloatArray, scenario: Scenario | None = None) -> Tail:
        scenario = (scenario or Scenario(self.exposure_))._replace(extrapolated=self._extrapolated)
        tail = self.surface_.tail(matrix, scenario)
        return replace(
            tail,
            threshold=checks.as_sign(self.side_) * tail.threshold,
            verdict=self.verdict_,
            refused=not self.verdict_.supported,
            gates=self.gates,
            side=self.side_,
        )

    def _with_draws(self, matrix: FloatArray, scenario: Scenario) -> Tail:
        asked = scenario._replace(extrapolated=self._extrapolated)._asdict()
        return replace(
            self._tail(matrix, scenario), draws=SurfaceDraws(self.surface_, matrix, **asked)
        )

    def _ranking(self, matrix: FloatArray, level: float | None) -> FloatArray:
        """Quantiles to compare rows by. In a refused model, the furthest resolved level will do."""
        levels = level_list(self._level if level is None else checks.as_level(level))
        tail, furthest = self._tail(matrix), self._mirror(levels).max()
        if not self.verdict_.supported:
            furthest = min(furthest, np.min(tail.resolved) - 1e-9)
        return tail.quantile(self._mirror(furthest))

    def _shifted(self, matrix: FloatArray, shift: Any) -> FloatArray:
        names = self.features_.names
        numeric = [name for j, name in enumerate(names) if j not in self.features_.categorical]
        if shift is not None and (not isinstance(shift, dict) or set(shift) - set(numeric)):
            raise InputError(
                f"shift must be a dict of amounts to add to numeric columns, out of {numeric}. "
                "To change a category, change it in X."
            )
        for name, amount in (shift or {}).items():
            matrix[:, names.index(name)] += checks.as_number(amount, f"the shift of {name!r}")
        return matrix

    def _plan(self, rng: np.random.Generator) -> SurfacePlan:
        sign = checks.as_sign(self.side)
        checks.as_gates(self.gates)
        level_list(self._level)
        conditional = checks.as_choice(self.tail, "tail", ("conditional", "marginal")) != "marginal"
        level = None
        if isinstance(self.threshold_level, str):
            checks.as_choice(self.threshold_level, "threshold_level", ("auto",))
        else:
            level = 0.5 + sign * (checks.as_level(self.threshold_level, "threshold_level") - 0.5)
        if self.learner is not None and self.monotone is not None:
            raise InputError("monotone cannot be promised for another learner. Drop one of them.")
        if self.run is not None and not self.series:
            raise InputError("run declusters a series. Pass series=True, with rows in time order.")
        shrinkage = self.shrinkage
        if shrinkage is not None and (shrinkage := checks.as_number(shrinkage, "shrinkage")) < 0:
            raise InputError(f"shrinkage must be zero or more, not {shrinkage:g}.")
        return SurfacePlan(
            grid=None if self.grid is None else 0.5 + sign * (level_list(self.grid, "grid") - 0.5),
            threshold_level=level,
            vary_scale=conditional,
            vary_shape=conditional and bool(self.vary_shape),
            standardise=bool(self.standardise),
            learner=self.learner,
            shrinkage=shrinkage,
            series=bool(self.series),
            run=None if self.run is None else checks.as_int(self.run, "run", minimum=0),
            sign=sign,
            trees=TreeSettings.of(self.get_params(deep=False), rng),
        )

    def _notes(self, seen: SeenLosses, exposure: FloatArray | None) -> tuple[str, ...]:
        surface, sign = self.surface_, checks.as_sign(self.side_)
        claims = seen.y > 0 if surface.hurdle else np.ones(seen.y.size, dtype=bool)
        lowest, large = seen.entry[claims].min(), surface.large
        unexposed = 0 if exposure is None else int(np.count_nonzero(claims & (exposure == 0)))
        negative = int(np.count_nonzero(seen.y[~claims]))
        missed, response = surface.resamples.missed, surface.quantiles.response
        off = f"{missed:.0%}" if response.sign else figure(missed * response.unit, 2)
        notes = {
            f"{counted(self.n_dropped_, 'row')} with a missing or infinite loss left out.": (
                self.n_dropped_
            ),
            f"With fewer than {FEWEST_TO_LEARN} losses, covariates do not move their size.": (
                claims.sum() < FEWEST_TO_LEARN
            ),
            f"{claims.sum():,} of {claims.size:,} policies had a loss; its chance and its size are "
            "modelled apart.": surface.hurdle,
            f"{counted(unexposed, 'loss', 'losses')} on no exposure counted for size, and not for "
            "the chance of a loss.": unexposed,
            f"Levels and costs are for losses beyond the smallest deductible, "
            f"{figure(sign * lowest)}.": lowest not in (0, -np.inf),
            f"Nothing is known beyond the limit {figure(sign * seen.y.max())}; amounts past it "
            "rest on the fitted law alone.": seen.capped[seen.y.argmax()],
            f"Beyond {figure(large.amount if large else 0)}, covariates move the chance of a claim "
            "more than its size.": large and large.weight[0] >= 0.5,
            f"{counted(negative, 'negative amount')} counted as no loss.": negative,
            "Each risk's distribution was calibrated by factor, against held-out claims.": (
                surface.calibration
            ),
            f"The covariates act in ways that the model does not fully follow. A row's amounts are "
            f"typically off by {off}, which its intervals include.": missed,
            "At a shape of 1 or more the mean and the expected shortfall are infinite.": (
                self.shape_ >= 1
            ),
        }
        return tuple(note for note, applies in notes.items() if applies)
