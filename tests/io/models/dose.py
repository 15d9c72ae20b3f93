"""Dose-response."""

import tailstat as ts
from tests.io.models import claims, fitted, risk, summary

DOSES = [-0.5, 0.5]


def dose_response(method):
    X, y = claims()
    model = ts.TailDoseResponse(method=method, n_bootstrap=20, n_folds=2, gates="warn")
    return model.fit(y, X["age"], X[["region"]])


def by_dose(model):
    return [model.quantile(0.99, DOSES), model.shape(DOSES), model.core(DOSES)]


# The bounds are extremes among 20 replicates.
RESIMULATED = {"dose_tail": 0.05}

MODELS = {
    "dose_response": (lambda: dose_response("pooled"), by_dose),
    "dose_response_local": (lambda: dose_response("local"), by_dose),
    "dose_response_residual": (lambda: dose_response("residual"), by_dose),
    "dose_tail": (lambda: fitted("dose_response").predict_tail(DOSES), risk),
    "dose_tail_local": (lambda: fitted("dose_response_local").predict_tail(DOSES), summary),
}
