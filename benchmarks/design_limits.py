"""Oversized designs under a 3 GB cap: each must fit or be refused, within seconds. Linux only."""

import multiprocessing
import resource
import time

import numpy as np
import pandas as pd
from scipy import sparse

import tailstat as ts
from benchmarks.harness import show

ROWS, CAP, MOST_SECONDS = 200_000, 3 * 2**30, 10


def levels(count):
    return pd.DataFrame({"id": (np.arange(ROWS) % count).astype(str)})


def losses():
    return 1 + np.random.default_rng(0).pareto(2, ROWS)


def gpd(formula, count):
    data = levels(count).assign(age=np.linspace(18, 90, ROWS))
    return ts.fit_gpd(losses(), 2, data=data, scale=formula)


CASES = {
    "fit_gpd, 100,000 levels": lambda: gpd("~ id", 100_000),
    "fit_gpd, 1,900 levels": lambda: gpd("~ id", 1900),
    "fit_gpd, 100 levels by a spline of 15": lambda: gpd("~ id * bs(age, df=15)", 100),
    "fit_gev, 1,900 levels": lambda: ts.fit_gev(losses(), data=levels(1900), loc="~ id"),
    "linear quantiles, 1,900 levels": lambda: ts.LinearQuantileRegressor().fit(
        levels(1900), losses()
    ),
    "linear quantiles, sparse, 50,000 columns": lambda: ts.LinearQuantileRegressor().fit(
        sparse.eye(ROWS, 50_000, format="csr"), losses()
    ),
    "linear quantiles, 300 levels": lambda: ts.LinearQuantileRegressor().fit(levels(300), losses()),
    "tail index, 300 levels": lambda: ts.TailIndexRegressor().fit(levels(300), losses()),
    "tail index, 1,900 levels": lambda: ts.TailIndexRegressor().fit(levels(1900), losses()),
}


def attempt(name):
    """One case, in a process of its own."""
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    start = time.process_time()
    try:
        CASES[name]()
        outcome = "fits"
    except ts.InputError as error:
        outcome = "refused" if "the limit is" in str(error) else f"FAILS: {error}"
    except MemoryError:
        outcome = "FAILS: out of memory"
    return {"design": name, "outcome": outcome, "CPU seconds": time.process_time() - start}


if __name__ == "__main__":
    with multiprocessing.Pool(1, maxtasksperchild=1) as pool:
        rows = pool.map(attempt, CASES, chunksize=1)
    show(f"Designs of {ROWS:,} rows under a 3 GB cap", rows)
    slow = [
        row for row in rows if row["outcome"] == "refused" and row["CPU seconds"] > MOST_SECONDS
    ]
    raise SystemExit(bool(slow) or any(row["outcome"].startswith("FAILS") for row in rows))
