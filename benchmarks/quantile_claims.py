"""Held-out pinball loss and exceedance counts on real claims, with folds split by policy."""

import warnings

import numpy as np
import pandas as pd

import tailstat as ts
from benchmarks.harness import show
from benchmarks.quantile_peers import one_tail, tuned_lightgbm
from tailstat.quantile import evaluate_quantiles, pinball_loss

LEVELS = [0.95, 0.99, 0.999]
FOLDS = 5


def compare(name, X, y, policy):
    text = X.select_dtypes(exclude="number").columns
    X, codes = X.astype(dict.fromkeys(text, "category")), pd.factorize(policy)[0]
    fold = np.random.default_rng(0).integers(FOLDS, size=codes.max() + 1)[codes]
    own, boosted, plain = np.empty((3, y.size, len(LEVELS)))
    refused = 0
    for test in (fold == k for k in range(FOLDS)):
        model = ts.QuantileTailRegressor(gates="warn").fit(X[~test], y[~test], groups=codes[~test])
        own[test], refused = (
            model.predict(X[test], LEVELS),
            refused + (not model.verdict_.supported),
        )
        boosted[test] = tuned_lightgbm(X[~test], y[~test], X[test], LEVELS)
        plain[test] = one_tail(X[~test], y[~test], X[test], LEVELS)
    peers = np.array([pinball_loss(y, predicted, LEVELS) for predicted in (boosted, plain)])
    rows = [
        {
            "level": str(row.level),
            "tailstat": row.pinball_loss,
            "tuned LightGBM": losses[0],
            "one GPD": losses[1],
            "against the better": f"{row.pinball_loss / losses.min() - 1:+.2%}",
            "exceedances": row.exceedances,
            "90% band": f"{row.expected_lower:,.0f} to {row.expected_upper:,.0f}",
        }
        for row, losses in zip(
            evaluate_quantiles(y, own, LEVELS).table.itertuples(), peers.T, strict=True
        )
    ]
    show(f"{name}: {y.size:,} claims, {refused} of {FOLDS} fits refused", rows)


def main():
    warnings.simplefilter("ignore", ts.TailWarning)
    french, american = ts.datasets.load_fremtpl2(), ts.datasets.load_usautobi()
    rating = french.drop(columns=["IDpol", "ClaimAmount", "ClaimNb", "Exposure"])
    compare("freMTPL2", rating, french["ClaimAmount"].to_numpy(), french["IDpol"])
    facts = american.drop(columns=["CASENUM", "LOSS"])
    compare("usautoBI", facts, american["LOSS"].to_numpy(), american["CASENUM"])


if __name__ == "__main__":
    main()
