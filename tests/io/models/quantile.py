"""Quantile regression, its metrics and its monitor."""

import copy

import numpy as np

import tailstat as ts
from tailstat.quantile import DriftMonitor, christoffersen_test, evaluate_quantiles
from tests.io.models import NEW, claims, fitted, losses, predict, risk, row_risk, summary


def quantile_tail(zeros=False, **options):
    X, y = claims()
    model = ts.QuantileTailRegressor(n_estimators=15, n_folds=2, gates="warn", **options)
    return model.fit(X, np.where(np.arange(y.size) % 3 == 0, 0, y) if zeros else y)


def quantile_book():
    """Policies with exposures and limits, whose large claims ignore their covariates."""
    X, y = claims(2400)
    rng = np.random.default_rng(11)
    y = np.where(
        rng.random(y.size) < 0.08,
        30_000 * (1 + rng.pareto(3, y.size)),
        np.minimum(y, 25_000 + y / 100),
    )
    years = rng.uniform(0.2, 1, y.size)
    model = ts.QuantileTailRegressor(n_estimators=15, n_folds=2, gates="warn")
    y = np.minimum(y, 90_000) * (rng.random(y.size) < years)
    return model.fit(X, y, exposure=years, limit=90_000)


def quantile_balanced():
    """The largest risks have the lightest tails, so the rows' hazards are calibrated."""
    X = claims(1000)[0]
    scale, rng = 1000 * np.exp(2.5 * X["age"]), np.random.default_rng(3)
    y = np.minimum(scale * rng.pareto(1.2, len(X)), rng.uniform(20_000, 60_000, len(X)))
    model = ts.QuantileTailRegressor(n_estimators=15, n_folds=2, vary_shape=False, gates="warn")
    return model.fit(X, y)


def monitor():
    watching = DriftMonitor(fitted("fit_tail"))
    watching.update(losses()[:120])
    return watching


def next_status(model):
    return copy.deepcopy(model).update(3 * losses()[120:200]).summary()


MODELS = {
    "linear_quantile": (lambda: ts.LinearQuantileRegressor(level=0.9).fit(*claims()), predict),
    "quantile_boosting": (
        lambda: ts.QuantileBoostingRegressor(level=0.9, n_estimators=15, n_folds=2).fit(*claims()),
        predict,
    ),
    "quantile_tail": (quantile_tail, row_risk),
    "quantile_tail_prediction": (lambda: quantile_tail(zeros=True).predict_tail(NEW), risk),
    "quantile_tail_linear": (
        lambda: quantile_tail(learner=ts.LinearQuantileRegressor(), grid=[0.5, 0.9]),
        lambda model: model.predict(NEW, level=0.99),
    ),
    "quantile_book": (quantile_book, lambda model: risk(model.predict_tail(NEW, exposure=0.5))),
    "quantile_balanced": (quantile_balanced, row_risk),
    "linear_quantile_limit": (
        lambda: ts.LinearQuantileRegressor(level=0.6).fit(
            claims()[0], np.minimum(losses(), 3000), limit=3000
        ),
        summary,
    ),
    "monitor": (monitor, next_status),
    "monitor_status": (lambda: fitted("monitor").status, summary),
    "backtest": (lambda: christoffersen_test(losses(), 4000, 0.9), summary),
    "calibration": (lambda: evaluate_quantiles(losses(), np.full(400, 4000.0), 0.9), summary),
}
