"""Far quantiles against the known truth: errors beside the peers', and interval coverage.

The peers' errors are cached between runs; `--fresh` computes them again.
"""

import argparse
import warnings

import numpy as np

import tailstat as ts
from benchmarks.harness import show
from benchmarks.quantile_peers import LEVELS, PEERS, peer_errors, sample
from tailstat.core.text import figure

TARGETS = {"step": 0.5, "claims": 0.5, "shape": 0.65}


def own_results(design, seed):
    """Squared errors at both levels, then the coverage and width at 0.999, and a refusal."""
    train, new, truth = sample(design, seed)
    model = ts.QuantileTailRegressor(gates="warn").fit(train.X, train.y)
    errors = np.mean((model.predict(new, LEVELS) - truth) ** 2, axis=0)
    _, lower, upper = model.predict_tail(new[:250]).interval("quantile", 0.999)
    covered = np.mean((lower <= truth[:250, 1]) & (truth[:250, 1] <= upper))
    return *errors, covered, np.median(upper - lower), not model.verdict_.supported


def with_error(statistic, *columns):
    """A statistic of the samples, and its bootstrap standard error."""
    picks = np.random.default_rng(0).integers(len(columns[0]), size=(1000, len(columns[0])))
    error = np.std([statistic(*(column[pick] for column in columns)) for pick in picks])
    return f"{figure(statistic(*columns), 3)} ± {figure(error, 2)}"


def root_mean(squares):
    return np.sqrt(squares.mean())


def report(design, seeds):
    errors = {name: np.array([peer_errors(name, design, s) for s in seeds]) for name in PEERS}
    own = np.array([own_results(design, seed) for seed in seeds])
    rows = [
        {"method": name} | {str(t): with_error(root_mean, e[:, j]) for j, t in enumerate(LEVELS)}
        for name, e in (errors | {"tailstat": own}).items()
    ]
    show(f"{design}: root mean squared error by level, {len(seeds)} samples", rows)
    ratio = with_error(
        lambda a, b: root_mean(a) / root_mean(b), own[:, 1], errors["tuned LightGBM"][:, 1]
    )
    summary = {
        "ratio to LightGBM": ratio,
        "target": TARGETS.get(design, "none"),
        "90% coverage (target 0.8)": with_error(np.mean, own[:, 2]),
        "width / error (target 5)": float(np.median(own[:, 3]) / root_mean(own[:, 1])),
        "refused": int(own[:, 4].sum()),
    }
    show(f"{design}: level 0.999", [summary])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", default=list(TARGETS))
    parser.add_argument("--samples", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--fresh", action="store_true")
    options = parser.parse_args()
    if options.fresh:
        peer_errors.clear()
    warnings.simplefilter("ignore", ts.TailWarning)
    for design in options.designs:
        report(design, range(options.first_seed, options.first_seed + options.samples))


if __name__ == "__main__":
    main()
