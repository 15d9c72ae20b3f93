"""Whether the risks add up to the book on real tables, and the model under policy terms.

`tables` fits every real table on seeded subsets of its columns.
"""

import argparse
import warnings

import numpy as np

import tailstat as ts
from benchmarks.harness import show
from benchmarks.quantile_designs import claims, under_policy_terms
from tailstat.quantile import pinball_loss

TABLES = {
    "swmotorcycle": ("ClaimAmount", "OwnerAge Gender Area RiskClass VehAge BonusClass Exposure"),
    "asiacomrisk": ("FGU", "TIV Usage CountryStatus Period"),
    "beaonre": ("ClaimCost", "BuildType SumInsured"),
}
OTHER_LOSSES = {
    "ausprivauto0405": "ClaimAmount",
    "fremtpl2": "ClaimAmount",
    "usautobi": "LOSS",
    "lossalaefull": "Loss",
    "norfire": "Loss",
    "besecura": "Loss",
    "danish": "Loss",
}
HELD_OUT = [0.99, 0.995]


def load(name, loss):
    table = getattr(ts.datasets, f"load_{name}")().dropna(subset=loss)
    return table.drop(columns=loss), table[loss].to_numpy(float)


def real_table(name):
    X, y = load(name, TABLES[name][0])
    return X[TABLES[name][1].split()], y


def top_layer(y):
    """From the 0.95 quantile of the positive losses to the largest."""
    start = np.quantile(y[y > 0], 0.95)
    return start, y.max() - start


def balance(name, repeats=2):
    X, y = real_table(name)
    model = ts.QuantileTailRegressor(gates="warn")
    line = model.fit(X, y).balance(X, y, [top_layer(y)]).iloc[0]
    losses = []
    for seed in range(repeats if y.size < 10_000 else 1):
        fold, predicted = np.random.default_rng(seed).permutation(y.size) % 5, np.empty((y.size, 2))
        for test in (fold == k for k in range(5)):
            predicted[test] = model.fit(X[~test], y[~test]).predict(X[test], HELD_OUT)
        losses.append(pinball_loss(y, predicted, HELD_OUT))
    return {
        "table": name,
        "over burning cost": line["ratio"],
        "standard error": line["standard_error"] / line["actual_cost"],
    } | {f"pinball {t}": f"{v:,.5g}" for t, v in zip(HELD_OUT, np.mean(losses, 0), strict=True)}


def policy_terms(design, samples):
    """Errors of the 0.999 quantile, and the coverage of its interval, over rows and samples."""
    errors, covered = [], []
    for seed in range(samples):
        X, y, new, truth = claims(design, seed)
        X, y, terms = under_policy_terms(X, y, seed)
        tail = ts.QuantileTailRegressor(gates="warn").fit(X, y, **terms).predict_tail(new)
        value, lower, upper = tail.interval("quantile", 0.999)
        errors.append(value / truth[:, 1] - 1)
        covered.append((lower <= truth[:, 1]) & (truth[:, 1] <= upper))
    return {
        "design": design,
        "median error": f"{np.median(errors):+.1%}",
        "median absolute error": f"{np.median(np.abs(errors)):.1%}",
        "covered": f"{np.mean(covered):.0%}",
    }


def subsets(name, loss, count):
    X, y = load(name, loss)
    rng, refused = np.random.default_rng(0), []
    for _ in range(count):
        columns = rng.choice(X.columns, rng.integers(1, min(X.shape[1], 6) + 1), replace=False)
        model = ts.QuantileTailRegressor().fit(X[columns], y)
        refused += [check.name for check in model.verdict_.checks if not check.passed]
    return {"table": name, "fits": count, "failed checks": ", ".join(refused) or "none"}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["balance", "terms", "tables"])
    parser.add_argument("--samples", type=int, default=30)
    parser.add_argument("--subsets", type=int, default=4)
    options = parser.parse_args()
    warnings.simplefilter("ignore", ts.TailWarning)
    if "balance" in options.parts:
        show("The top layer, summed over the rows", map(balance, TABLES))
    if "terms" in options.parts:
        rows = (policy_terms(design, options.samples) for design in ("smooth", "noise"))
        show("Under limits and deductibles", rows)
    if "tables" in options.parts:
        losses = {name: loss for name, (loss, _) in TABLES.items()} | OTHER_LOSSES
        show("Subsets of columns", (subsets(*pair, options.subsets) for pair in losses.items()))


if __name__ == "__main__":
    main()
