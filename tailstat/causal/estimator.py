"""The tail dose-response estimator: its settings and its fit."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, is_regressor

from tailstat.causal.centre_spread import CentreSpread
from tailstat.causal.curves import DoseCurves
from tailstat.causal.data import DoseData
from tailstat.causal.dose_model import DoseModel, Engine
from tailstat.causal.local import LocalTailFit
from tailstat.causal.location import CORE_LOSSES
from tailstat.causal.nuisance import NUISANCE_LOSSES, CrossFitter
from tailstat.causal.outcome import COVARIATE_EFFECTS, Adjusted, OutcomeModel
from tailstat.causal.overall import outcome_checks, overall_verdict
from tailstat.causal.pooled import PooledFit
from tailstat.causal.propensity import Propensity, balance_table
from tailstat.causal.residual import ResidualFit
from tailstat.causal.rows import read_rows
from tailstat.claims.columns import label
from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.stored import Stored
from tailstat.core.types import FloatArray, RandomState
from tailstat.core.verdict import Verdict

_CHOICES = {
    "method": ("pooled", "local", "residual"),
    "core_loss": CORE_LOSSES,
    "nuisance_loss": NUISANCE_LOSSES,
    "weighting": ("propensity", "none"),
    "covariate_effect": COVARIATE_EFFECTS,
    "outcome_model": ("joint", "covariates", "none"),
}


class TailDoseResponse(Stored, DoseCurves, BaseEstimator):
    """How a continuous treatment moves the typical outcome and its tail.

    The curves describe the outcome if every row were given each dose. To read them as effects,
    `X` must hold every common cause of treatment and outcome, and each kind of row must have a
    chance of each dose. The data can check only the second, and doses that fail it are refused.

    Parameters
    ----------
    method : {"pooled", "local", "residual"}
        One spline model of the exceedances at all doses; or one of the two estimators of Uehara,
        "Stop Suppressing the Tail: Causal Inference for Extreme Events", which fit each dose alone.
    side : {"upper", "lower"}
        The tail to model.
    core_loss : {"welsch", "huber", "squared"}
        The loss of the core curve.
    learner : scikit-learn regressor, optional
        Predicts the treatment and the outcome from the covariates. The default is LightGBM.
    nuisance_loss : {"welsch", "absolute", "squared"}
        The default learner's loss for the outcome. Another learner gets outcomes capped at four
        robust standard deviations, unless this is "squared".
    n_folds : int
        The folds of cross-fitting.
    weighting : {"propensity", "none"}
        Whether rows are weighted so that each dose sees all rows' covariates.
    outcome_model : {"joint", "covariates", "none"}
        What is taken out of the outcome before the core is fitted: the covariates' part of a
        model in dose and covariates, or a model in the covariates alone, which is biased under
        confounding, or nothing.
    covariate_effect : {"auto", "multiply", "add"}
        How that part acts. "auto" multiplies if the outcomes are amounts whose spread grows with
        it, and the core is not the mean.
    mirror : bool
        Whether the pooled method may also use the opposite tail, where the two look alike.
    bandwidth : float, optional
        The Gaussian kernel's standard deviation, in units of dose. The default is Silverman's.
    min_exceedances, min_ks_p_value
        The gates of the composite threshold rule, for the paper's methods. See `composite_tail`.
    n_bootstrap : int
        The replicates behind each band. They are fitted when the first is asked for, or on saving.
    gates : {"refuse", "warn"}
        Whether a refused value is NaN or is given anyway. Either way there is a warning.
    missing : {"raise", "drop"}
        What to do with rows whose outcome or treatment is missing. Covariates may have gaps.
    random_state : int, Generator or None
        Seeds the folds and the bootstrap.
    n_jobs : int, optional
        The workers for folds and replicates. Results do not depend on it.

    Attributes
    ----------
    verdict_ : Verdict
        The overall verdict. `diagnostics` and `verdict` give it by dose.
    doses_ : ndarray
        The default doses: 25 across the middle 95% of the treatment, or each of at most 25.
    weights_ : ndarray
        Each row's stabilised propensity weight, in the order given; NaN for a dropped row.
    balance_ : DataFrame
        Each covariate's correlation with the treatment `before` and `after` weighting.
    composite_ : CompositeTail or None
        The composite rule on the residuals from the core, for the paper's methods.
    n_, n_dropped_, bandwidth_, outcome_name_, treatment_name_
        The rows used and left out, the bandwidth, and the columns' names if they had any.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> dose = rng.uniform(0, 1, 4000)
    >>> curve = TailDoseResponse().fit(np.exp(dose) * (1 + rng.pareto(2, 4000)), dose)
    >>> curve.quantile(0.99, [0.2, 0.8]).round(-1).tolist(), curve.regime(0.5)
    ([10.0, 20.0], 'heavy')
    """

    def __init__(
        self,
        method: str = "pooled",
        *,
        side: str = "upper",
        core_loss: str = "welsch",
        learner: Any = None,
        nuisance_loss: str = "welsch",
        n_folds: int = 3,
        weighting: str = "propensity",
        outcome_model: str = "joint",
        covariate_effect: str = "auto",
        mirror: bool = True,
        bandwidth: float | None = None,
        min_exceedances: int = 30,
        min_ks_p_value: float = 0.0,
        n_bootstrap: int = 200,
        gates: str = "refuse",
        missing: str = "raise",
        random_state: RandomState = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.method = method
        self.side = side
        self.core_loss = core_loss
        self.learner = learner
        self.nuisance_loss = nuisance_loss
        self.n_folds = n_folds
        self.weighting = weighting
        self.outcome_model = outcome_model
        self.covariate_effect = covariate_effect
        self.mirror = mirror
        self.bandwidth = bandwidth
        self.min_exceedances = min_exceedances
        self.min_ks_p_value = min_ks_p_value
        self.n_bootstrap = n_bootstrap
        self.gates = gates
        self.missing = missing
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(
        self, y: Any, treatment: Any, X: Any = None, *, data: Any = None, accept: Any = ()
    ) -> Self:
        """Fit the curves.

        Parameters
        ----------
        y : array-like
            The outcomes, such as claim amounts.
        treatment : array-like
            Each row's dose: numbers that take at least five values.
        X : DataFrame, optional
            Covariates that may cause both, without the treatment itself. Text is read as
            categories. Without them the curves describe the rows that happened to get each dose.
        data : DataFrame, optional
            Where to find `y`, `treatment` and `X` if they are given as column names, in any case.
            If `y` is, the table is audited, and a finding that can change the answer fails the
            verdict.
        accept : list of str
            The audit's findings that are to fail no check.
        """
        self._check_settings()
        rng = checks.as_generator(self.random_state)
        seed = int(rng.integers(2**31))
        self.outcome_name_, self.treatment_name_ = label(y, data), label(treatment, data)
        rows = read_rows(y, treatment, X, data, self.missing, side=self.side, accept=accept)
        sign, features, order = checks.as_sign(self.side), rows.features, rows.order
        width = self.bandwidth
        width = None if width is None else checks.as_number(width, "bandwidth", above=0)
        data = DoseData.of(rows.y, rows.dose, width)
        checks.require_distinct(data.y, 20, "outcomes")

        fitter, propensity, weights = None, None, np.ones(order.size)
        balance = pd.DataFrame(columns=["covariate", "before", "after"])
        if features is not None:
            lot, folds = rng.permutation(order.size), int(self.n_folds)
            fitter = CrossFitter(features, rows.matrix, lot, folds, self.learner, seed, self.n_jobs)
            if self.weighting == "propensity":
                propensity = Propensity.of(data, fitter)
                weights, data = propensity.weights, data.weighted(propensity.weights)
            balance = balance_table(data, fitter, weights)
        trend, worth, adjusted = CentreSpread.of(data), None, Adjusted(data.y)
        if propensity is not None:
            propensity = propensity.with_large(trend.residuals(data))
            worth = propensity.tail_worth(data)
        if fitter is not None and self.outcome_model != "none":
            joint, effect = self.outcome_model == "joint", self.covariate_effect
            # Subtraction keeps the mean, whatever the covariates do.
            effect = "add" if effect == "auto" and self.core_loss == "squared" else effect
            model = OutcomeModel(data, trend, fitter, joint, self.nuisance_loss)
            adjusted = model.adjusted(effect)
        engine = self._engine(data, trend, worth, adjusted, seed)

        found = rows.read.audited(Verdict((*engine.shared_checks(), *outcome_checks(engine, sign))))
        self.model_ = DoseModel(
            engine,
            adjusted.y,
            propensity,
            found.checks,
            sign,
            self.core_loss,
            self.gates,
            int(self.n_bootstrap),
            seed,
            self.n_jobs,
            data.sites(),
        )
        self.n_, self.n_dropped_ = order.size, rows.read.n_dropped
        overall = overall_verdict(self.model_, balance, self.n_dropped_, adjusted.multiplied)
        self.verdict_ = Verdict(overall.checks, found.notes + overall.notes)
        self.doses_, self.bandwidth_, self.balance_ = data.grid(), data.bandwidth, balance
        self.composite_ = None if isinstance(engine, PooledFit) else engine.composite
        self.weights_ = np.full(rows.read.kept.size, np.nan)
        self.weights_[order] = weights
        return self

    def _check_settings(self) -> None:
        for name, choices in _CHOICES.items():
            checks.as_choice(getattr(self, name), name, choices)
        checks.as_gates(self.gates)
        checks.as_int(self.n_bootstrap, "n_bootstrap", minimum=20)
        if checks.as_int(self.n_folds, "n_folds", minimum=2) > 20:
            raise InputError(f"n_folds must be at most 20, not {self.n_folds}. Try 3 or 5.")
        if not isinstance(self.mirror, bool | np.bool_):
            raise InputError(f"mirror must be True or False, not {self.mirror!r}.")
        learner = self.learner
        if learner is not None and not (
            isinstance(learner, BaseEstimator) and is_regressor(learner)
        ):
            raise InputError(
                f"learner must be a scikit-learn regressor such as Ridge(), not {learner!r}. "
                "Leave it out to use LightGBM."
            )

    def _engine(
        self,
        data: DoseData,
        trend: CentreSpread,
        worth: FloatArray | None,
        adjusted: Adjusted,
        seed: int,
    ) -> Engine:
        if self.method == "pooled":
            return PooledFit.of(data, trend, self.mirror, worth)
        kind = LocalTailFit if self.method == "local" else ResidualFit
        gates = {"min_exceedances": self.min_exceedances, "min_ks_p_value": self.min_ks_p_value}
        # The paper's mean builds on this core, and division would not keep the mean.
        outcome = data.y if adjusted.multiplied else adjusted.y
        return kind.of(data, outcome, self.core_loss, seed, **gates)
