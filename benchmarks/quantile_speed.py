"""Speed beside quantreg and LightGBM, on one thread.

`--tail` times the tail model alone, and `--million` measures its memory instead.
"""

import resource
import sys
from functools import partial

import lightgbm
import numpy as np
from threadpoolctl import threadpool_limits

import tailstat as ts
from benchmarks.harness import run_r, show, timed
from benchmarks.real_tables import TABLES

PEER = {"n_estimators": 300, "num_leaves": 15, "n_jobs": 1, "verbosity": -1}
QUANTREG = """suppressMessages(library(quantreg))
X <- cbind(1, matrix(x, nrow = length(y)))
methods <- c("pfn", "pfnb", if (length(y) <= 1e5) "fn")
min(sapply(methods, function(m) timed(function() suppressWarnings(rq.fit(X, y, 0.95, method = m)))))
"""


def linear(n):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 10))
    y = X.sum(axis=1) + rng.standard_t(3, n)
    own = timed(lambda: ts.LinearQuantileRegressor(0.95).fit(X, y))
    (peer,) = run_r(QUANTREG, x=X, y=y)
    work = f"linear fit, {n:,} rows; quantreg's fastest"
    return {"work": work, "seconds": own, "peer": peer, "ratio": own / peer}


def claims(n):
    """The "claims" design with ten more covariates that carry nothing."""
    sample = ts.datasets.simulate_quantiles("claims", n)
    return np.hstack([sample.X, np.random.default_rng(1).uniform(-1, 1, (n, 10))]), sample.y


def tail_model(n=200_000):
    """Against one LightGBM quantile fit of 300 trees with 15 leaves. Each runs once."""
    sample, model = ts.datasets.simulate_quantiles("claims", n), ts.QuantileTailRegressor()
    X, y, rng = sample.X, sample.y, np.random.default_rng(1)
    boosted = lightgbm.LGBMRegressor(objective="quantile", alpha=0.99, **PEER)
    level = rng.integers(40_000, size=n)
    wide = X.assign(broker=level.astype(str)), y * rng.lognormal(0, 0.3, 40_000)[level]
    model.fit(X[:500], y[:500])
    peer, fit = (timed(partial(one.fit, X, y), repeats=1) for one in (boosted, model))
    bounds = timed(lambda: model.predict_tail(X[:20_000]).interval("quantile", 0.999), repeats=1)
    new = ts.datasets.simulate_quantiles("claims", n, random_state=1).X
    layer = timed(lambda: model.predict_tail(new).layer("100k xs 10k"), repeats=1)
    category = timed(lambda: model.fit(*wide), repeats=1)
    for work, own, other in (
        (f"tail model, {n:,} rows; LightGBM", fit, peer),
        (f"a layer's cost for {n:,} new rows; LightGBM", layer, peer),
        ("its 0.999 intervals for 20,000 rows; LightGBM", bounds, peer),
        ("with a category of 40,000 levels; without", category, fit),
    ):
        yield {"work": work, "seconds": own, "peer": other, "ratio": own / other}


def real_book(n=200_000):
    """The same on freMTPL2's policies, whose model has trees, large claims and a calibration."""
    book = ts.datasets.load_fremtpl2(per="policy").dropna().sample(2 * n, random_state=0)
    X = book[TABLES["freMTPL2"].covariates.split()].astype({"VehGas": "category"})
    y, years = book["ClaimAmount"][:n], book["Exposure"][:n]
    boosted = lightgbm.LGBMRegressor(objective="quantile", alpha=0.99, **PEER)
    model, peer = ts.QuantileTailRegressor(), timed(partial(boosted.fit, X[:n], y), repeats=1)
    for work, call in (
        (f"{n:,} policies of freMTPL2", partial(model.fit, X[:n], y, exposure=years)),
        (f"a layer's cost for {n:,} more", lambda: model.predict_tail(X[n:]).layer("1m xs 50k")),
    ):
        own = timed(call, repeats=1)
        yield {"work": f"{work}; LightGBM", "seconds": own, "peer": peer, "ratio": own / peer}


def million():
    X, y = claims(1_000_000)
    seconds = timed(lambda: ts.QuantileTailRegressor().fit(X, y), repeats=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    show("Tail model, 1,000,000 by 20", [{"seconds": seconds, "peak GB": peak}])


def main():
    with threadpool_limits(1):
        if "--million" in sys.argv:
            million()
        else:
            show("The tail model", tail_model())
            show("The tail model on a real book", real_book())
            if "--tail" not in sys.argv:
                show("Linear quantile regression", map(linear, (100_000, 1_000_000)))


if __name__ == "__main__":
    main()
