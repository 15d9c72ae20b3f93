"""A small fit of every model on simulated data, and what each of them answers.

`python -m tests.io.saved_models` writes the missing files of the current format version, which the
tests then hold every later tailstat to. `--all` writes them all again, and is only for a version
that has not been released.
"""

import copy
import json
import sys
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import tailstat as ts
from tailstat.evt.classical.comparison import likelihood_ratio_test
from tailstat.evt.tail.segments import fit_segments
from tailstat.io.store.classes import VERSION
from tailstat.quantile import DriftMonitor, christoffersen_test, evaluate_quantiles

FOLDER = Path(__file__).with_name("saved")
NEW = pd.DataFrame({"age": [-0.8, 0.1, 0.9], "region": ["north", "south", "east"]})
DOSES = [-0.5, 0.5]
LEVELS = [0.9, 0.99, 0.999]


@cache
def claims(n=400):
    rng = np.random.default_rng(7)
    X = pd.DataFrame(
        {"age": rng.uniform(-1, 1, n).round(2), "region": rng.choice(NEW["region"], n)}
    )
    scale = 1000 * np.exp(0.6 * X["age"] + 0.9 * (X["region"] == "south"))
    return X, (scale * (rng.uniform(size=n) ** -0.3 - 1) / 0.3 + 1).round().to_numpy()


def losses():
    return claims()[1]


def maxima():
    return losses().reshape(50, 8).max(axis=1)


def fit_tail():
    return ts.fit_tail(losses(), gates="warn")


def fit_gpd(**options):
    return ts.fit_gpd(losses(), 2000, **options)


def fit_gev(**options):
    return ts.fit_gev(maxima(), **options)


def tail_index(method, **options):
    return lambda: ts.tail_index(losses(), k=60, method=method, **options)


def index_regression():
    options = {"n_chains": 2, "n_draws": 40, "n_warmup": 40, "threshold_level": 0.7}
    return ts.TailIndexRegressor(gates="warn", **options).fit(*claims())


def quantile_tail(zeros=False, **options):
    X, y = claims()
    model = ts.QuantileTailRegressor(n_estimators=15, n_folds=2, gates="warn", **options)
    return model.fit(X, np.where(np.arange(y.size) % 3 == 0, 0, y) if zeros else y)


def dose_response(method):
    X, y = claims()
    model = ts.TailDoseResponse(method=method, n_bootstrap=20, n_folds=2, gates="warn")
    return model.fit(y, X["age"], X[["region"]])


def monitor():
    watching = DriftMonitor(fitted("fit_tail"))
    watching.update(losses()[:120])
    return watching


def next_status(model):
    return copy.deepcopy(model).update(3 * losses()[120:200]).summary()


def by_dose(model):
    return [model.quantile(0.99, DOSES), model.shape(DOSES), model.core(DOSES)]


def risk(model):
    return model.risk_table(LEVELS)


def summary(model):
    return model.summary()


def predict(model):
    return model.predict(NEW)


def row_risk(model):
    return risk(model.predict_tail(NEW))


# name: (how to fit it, what to ask it)
MODELS = {
    "fit_tail": (fit_tail, risk),
    "fit_tail_censored": (
        lambda: ts.fit_tail(
            np.minimum(losses(), 9000), 2000, censored=losses() >= 9000, gates="warn"
        ),
        risk,
    ),
    "composite_threshold": (lambda: ts.select_threshold(losses(), method="composite"), summary),
    "segments": (
        lambda: fit_segments(losses(), claims()[0]["region"], threshold=1000, gates="warn"),
        risk,
    ),
    "fit_gpd": (fit_gpd, risk),
    "fit_gpd_formula": (lambda: fit_gpd(data=claims()[0], scale="~ age + region"), predict),
    "gpd_tail": (lambda: fit_gpd().tail, risk),
    "fit_gev": (fit_gev, lambda model: model.return_level([10, 100])),
    "fit_gev_formula": (lambda: fit_gev(data=claims()[0][:50], loc="~ age"), predict),
    "point_process": (
        lambda: ts.fit_point_process(losses(), 2000, per_year=40),
        lambda model: model.return_level([10, 100]),
    ),
    "likelihood_ratio": (lambda: likelihood_ratio_test(fit_gev(shape=0), fit_gev()), summary),
    "clusters": (lambda: ts.decluster(losses(), 2000, run=2), lambda model: model.maxima),
    "hill": (tail_index("hill"), risk),
    "hill_tail": (lambda: tail_index("hill")().tail, risk),
    "censored_hill": (tail_index("censored_hill", censored=np.arange(400) % 20 == 0), summary),
    "bias_reduced": (tail_index("bias_reduced"), summary),
    "moment": (tail_index("moment"), summary),
    "pickands": (tail_index("pickands"), summary),
    "best_score": (tail_index("crps"), summary),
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
    "monitor": (monitor, next_status),
    "monitor_status": (lambda: fitted("monitor").status, summary),
    "backtest": (lambda: christoffersen_test(losses(), 4000, 0.9), summary),
    "calibration": (lambda: evaluate_quantiles(losses(), np.full(400, 4000.0), 0.9), summary),
    "dose_response": (lambda: dose_response("pooled"), by_dose),
    "dose_response_local": (lambda: dose_response("local"), by_dose),
    "dose_response_residual": (lambda: dose_response("residual"), by_dose),
    "dose_tail": (lambda: fitted("dose_response").predict_tail(DOSES), risk),
    "dose_tail_local": (lambda: fitted("dose_response_local").predict_tail(DOSES), summary),
    "tail_index_regression": (index_regression, row_risk),
    "tail_index_prediction": (lambda: fitted("tail_index_regression").predict_tail(NEW), risk),
    "ranking": (
        lambda: ts.rank_tails(losses(), [0.3, 0.8, stats.lognorm(1.2, scale=900)]),
        summary,
    ),
}


def quietly(function, *args):
    with warnings.catch_warnings(action="ignore", category=ts.TailWarning):
        return function(*args)


@cache
def fitted(name):
    return quietly(MODELS[name][0])


def answers(name, model):
    """The numbers that a model gives, as a flat list."""
    answer = quietly(MODELS[name][1], model)
    numbers = answer.select_dtypes("number") if isinstance(answer, pd.DataFrame) else answer
    return np.asarray(numbers, dtype=float).ravel().tolist()


def main():
    folder = FOLDER / f"version-{VERSION}"
    folder.mkdir(parents=True, exist_ok=True)
    record = folder / "answers.json"
    known = json.loads(record.read_text()) if record.exists() and "--all" not in sys.argv else {}
    for name in [name for name in MODELS if name not in known]:
        ts.save(fitted(name), folder / f"{name}.tailstat")
        known[name] = answers(name, fitted(name))
    lines = (f"{json.dumps(name)}: {json.dumps(known[name])}" for name in MODELS)
    record.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
