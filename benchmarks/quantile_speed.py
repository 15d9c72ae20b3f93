"""Speed beside quantreg and LightGBM, on one thread. `--million` measures memory instead."""

import resource
import sys

import lightgbm
import numpy as np
from threadpoolctl import threadpool_limits

import tailstat as ts
from benchmarks.harness import run_r, show, timed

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
    return {"work": work, "seconds": own, "peer": peer, "ratio": own / peer, "target": 1}


def claims(n):
    """The "claims" design with ten more covariates that carry nothing."""
    sample = ts.datasets.simulate_quantiles("claims", n)
    return np.hstack([sample.X, np.random.default_rng(1).uniform(-1, 1, (n, 10))]), sample.y


def tail_model():
    (X, y), model = claims(100_000), ts.QuantileTailRegressor()
    own = timed(lambda: model.fit(X, y), repeats=1) / model.grid_.size
    peer = timed(lambda: lightgbm.LGBMRegressor(n_jobs=1, verbosity=-1).fit(X, y))
    work = "tail model per grid level, 100,000 by 20; default LightGBM"
    return {"work": work, "seconds": own, "peer": peer, "ratio": own / peer, "target": 10}


def million():
    X, y = claims(1_000_000)
    seconds = timed(lambda: ts.QuantileTailRegressor().fit(X, y), repeats=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    show("Tail model, 1,000,000 by 20", [{"seconds": seconds, "peak GB": peak, "target": 4}])


def main():
    with threadpool_limits(1):
        if "--million" in sys.argv:
            million()
        else:
            show("Quantile regression", [linear(100_000), linear(1_000_000), tail_model()])


if __name__ == "__main__":
    main()
