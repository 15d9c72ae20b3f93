"""Tail-index regression and rankings."""

from scipy import stats

import tailstat as ts
from tests.io.models import NEW, claims, fitted, losses, risk, row_risk, summary


def index_regression():
    options = {"n_chains": 2, "n_draws": 40, "n_warmup": 40, "threshold_level": 0.7}
    return ts.TailIndexRegressor(gates="warn", **options).fit(*claims())


MODELS = {
    "tail_index_regression": (index_regression, row_risk),
    "tail_index_prediction": (lambda: fitted("tail_index_regression").predict_tail(NEW), risk),
    "ranking": (
        lambda: ts.rank_tails(losses(), [0.3, 0.8, stats.lognorm(1.2, scale=900)]),
        summary,
    ),
}
