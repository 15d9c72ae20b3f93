"""`fit_joint` on losses and expenses with a known copula: errors, coverage and refusals.

python -m benchmarks.joint_accuracy [gumbel t gauss skew] [--runs 200] [--seed 0]
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import tailstat as ts
from tailstat.datasets.expenses import DEPENDENCES, EXPENSE, LOSS, amount_at, simulate_loss_and_alae

LIMIT = 1e6
MEASURES = ("sum", "pro rata", "included", "both", "given")
# By quadrature of the true copulas and margins; the tests hold `Models` to the first three rows.
TRUTH = {
    "gumbel": (2048270, 3020.98, 766.385, 0.00392051, 122843),
    "t": (1992470, 2881.23, 570.881, 0.0027103, 69574.4),
    "gauss": (1920490, 2685.78, 308.937, 0.00115117, 32038.3),
    "skew": (2033540, 2986.45, 704.674, 0.00384144, 19258.3),
}


def answers(joint, intervals):
    """Each measure's estimate, and its 90% bounds or NaN."""
    total, given = joint.total(), joint.given("Loss", amount_at(0.005, LOSS))
    questions = [
        (total, "quantile", 0.999),
        (joint, "layer_cost", "500k xs 500k", "pro rata", LIMIT),
        (joint, "layer_cost", "1m xs 1m", "included", LIMIT),
        (joint, "sf", [float(amount_at(0.01, margin)) for margin in (LOSS, EXPENSE)]),
        (given, "quantile", 0.5),
    ]
    if intervals:
        return [model.interval(*question) for model, *question in questions]
    return [(getattr(model, name)(*args), np.nan, np.nan) for model, name, *args in questions]


def study(design, runs, seed=0, limits=(np.inf,), intervals=True):
    """Errors and coverage over every run, refused or not, and how often each check failed."""
    found, failed = [], []
    for run in range(runs):
        claims = simulate_loss_and_alae(1500, design, limits, 10_000 * seed + run)
        with warnings.catch_warnings(action="ignore", category=ts.TailWarning):
            joint = ts.fit_joint(claims, ["Loss", "ALAE"], limit="Limit", gates="warn")
            found.append(answers(joint, intervals))
        failed.append({check.name: not check.passed for check in joint.verdict.checks})
    value, lower, upper = np.moveaxis(np.array(found) / np.array(TRUTH[design])[:, None], -1, 0)
    columns = {
        "rmse": np.sqrt(np.mean((value - 1) ** 2, axis=0)),
        "median error": np.median(value, axis=0) - 1,
        "covered": np.mean((lower <= 1) & (upper >= 1), axis=0),
        "too high": np.mean(lower > 1, axis=0),
    }
    table = pd.DataFrame(columns, MEASURES).iloc[:, : 4 if intervals else 2]
    return 100 * table, 100 * pd.DataFrame(failed).mean()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", default=DEPENDENCES)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--limits", type=float, nargs="+", default=[np.inf])
    parser.add_argument("--no-intervals", dest="intervals", action="store_false")
    asked = parser.parse_args()
    for name in asked.designs:
        table, refusals = study(name, asked.runs, asked.seed, asked.limits, asked.intervals)
        print(name, table.round(1).to_string(), refusals.round(1).to_dict(), sep="\n", flush=True)
