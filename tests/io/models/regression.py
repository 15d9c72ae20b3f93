"""Tail-index regression and rankings."""

import numpy as np
from scipy import stats

import tailstat as ts
from tests.io.models import NEW, claims, fitted, losses, risk, row_risk, summary


def index_regression():
    options = {"n_chains": 2, "n_draws": 40, "n_warmup": 40, "threshold_level": 0.7}
    return ts.TailIndexRegressor(gates="warn", **options).fit(*claims())


def adaptive_regression():
    X, y = claims()
    options = {"n_chains": 2, "n_draws": 40, "threshold": "adaptive", "threshold_level": 0.7}
    deductibles = np.where(np.arange(y.size) % 5, 0, y / 2)
    return ts.TailIndexRegressor(None, gates="warn", **options).fit(X, y, truncation=deductibles)


def weighted_ranking():
    return ts.rank_tails(losses(), [stats.lognorm(1.2, scale=900), stats.lomax(2, scale=900)])


MODELS = {
    "tail_index_regression_adaptive": (adaptive_regression, row_risk),
    "ranking_weighted": (weighted_ranking, lambda ranking: ranking.weighted.table),
    "tail_index_regression": (index_regression, row_risk),
    "tail_index_prediction": (lambda: fitted("tail_index_regression").predict_tail(NEW), risk),
    "relativities": (
        lambda: fitted("tail_index_regression").relativities(claims()[0], "20k xs 5k"),
        summary,
    ),
    "ranking": (
        lambda: ts.rank_tails(losses(), [0.3, 0.8, stats.lognorm(1.2, scale=900)]),
        summary,
    ),
}
