"""The peers of the quantile tail model. Each maps (X, y, new rows, levels) to predictions."""

import joblib
import lightgbm
import numpy as np
import platformdirs
from sklearn.linear_model import LinearRegression, LogisticRegression

import tailstat as ts
from benchmarks.quantile_designs import LEVELS, sample, squared_errors
from tailstat.core.features import Features

CACHE = joblib.Memory(platformdirs.user_cache_path("tailstat") / "benchmarks", verbose=0)


def tuned_lightgbm(X, y, new, levels):
    """LightGBM at each level, with 4 leaves and the rounds chosen by cross-validation."""
    columns = []
    for level in levels:
        options = {"objective": "quantile", "alpha": level, "num_leaves": 4, "learning_rate": 0.05}
        options |= {"num_threads": 1, "verbosity": -1, "seed": 0}
        stop = lightgbm.early_stopping(50, verbose=False)
        curve = lightgbm.cv(
            options, lightgbm.Dataset(X, y), 2000, stratified=False, callbacks=[stop]
        )
        rounds = len(curve["valid quantile-mean"])
        columns.append(lightgbm.train(options, lightgbm.Dataset(X, y), rounds).predict(new))
    return np.column_stack(columns)


def forest(X, y, new, levels):
    """A quantile regression forest with leaves of 40, each of which keeps all its losses."""
    from quantile_forest import RandomForestQuantileRegressor

    model = RandomForestQuantileRegressor(
        min_samples_leaf=40, max_samples_leaf=None, random_state=0
    )
    return model.fit(X, y).predict(new, quantiles=list(levels))


def one_tail(X, y, new, levels):
    """One generalised Pareto tail, without covariates."""
    return np.tile(ts.fit_tail(y, gates="warn").quantile(levels), (len(new), 1))


def marginal(X, y, new, levels):
    """A boosted threshold under one generalised Pareto law, as in Pagnoncelli's paper."""
    model = ts.QuantileTailRegressor(tail="marginal", standardise=False, gates="warn")
    return model.fit(X, y).predict(new, levels)


def log_linear(X, y, new, levels):
    """Least squares on the log loss, times one generalised Pareto tail of the ratios."""
    features = Features.of(X)
    line = LinearRegression().fit(features.design(X), np.log(y))
    ratios = ts.fit_tail(y / np.exp(line.predict(features.design(X))), gates="warn")
    return np.outer(np.exp(line.predict(features.design(new))), ratios.quantile(levels))


def told_the_form(X, y, new, levels):
    """For `mixture`: a logistic chance in x1 and x3 of passing 10,000, and one law beyond it."""
    columns, start = ["x1", "x3"], 1e4
    logistic = LogisticRegression(C=np.inf).fit(X[columns], y > start)
    law, chance = ts.fit_gpd(y, start), logistic.predict_proba(new[columns])[:, 1]
    return ts.Tail(start, law.scale, law.shape, chance).quantile(levels)


PEERS = {
    "tuned LightGBM": tuned_lightgbm,
    "quantile-forest": forest,
    "one GPD": one_tail,
    "marginal GPD": marginal,
    "log-linear": log_linear,
    "told the form": told_the_form,
}


@CACHE.cache
def peer_errors(name, design, seed):
    X, y, new, truth = sample(design, seed)
    return squared_errors(design, PEERS[name](X, y, new, LEVELS), truth)
