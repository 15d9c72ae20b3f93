"""Far quantiles against the known truth: errors beside the peers', and interval coverage.

The peers' errors are cached between runs; `--fresh` computes them again.
"""

import argparse
import warnings

import numpy as np

import tailstat as ts
from benchmarks.harness import show
from benchmarks.quantile_designs import CLAIMS, LEVELS, sample, squared_errors
from benchmarks.quantile_peers import PEERS, peer_errors
from tailstat.core.text import figure


def own_results(design, seed):
    """Squared errors and coverage at both levels, a refusal, a varying shape, a failed factor."""
    X, y, new, truth = sample(design, seed)
    model = ts.QuantileTailRegressor(gates="warn").fit(X, y)
    errors = squared_errors(design, model.predict(new, LEVELS), truth)
    _, lower, upper = model.predict_tail(new[:250]).interval("quantile", LEVELS)
    covered = np.mean((lower <= truth[:250]) & (truth[:250] <= upper), axis=0)
    by_factor = any(reason.startswith("balance by factor") for reason in model.verdict_.reasons)
    return *errors, *covered, not model.verdict_.supported, model.shape_varies_, by_factor


def with_error(statistic, *columns):
    """A statistic of the samples, and its bootstrap standard error."""
    picks = np.random.default_rng(0).integers(len(columns[0]), size=(1000, len(columns[0])))
    error = np.std([statistic(*(column[pick] for column in columns)) for pick in picks])
    return f"{figure(statistic(*columns), 3)} ± {figure(error, 2)}"


def root_mean(squares):
    return np.sqrt(squares.mean())


def report(design, seeds, peers):
    peers = [name for name in peers if (name, design) != ("log-linear", "step")]  # signed losses
    peers = [name for name in peers if name != "told the form" or design == "mixture"]
    if design in CLAIMS:  # the forest takes no categories
        peers = [name for name in peers if name != "quantile-forest"]
    errors = {name: np.array([peer_errors(name, design, s) for s in seeds]) for name in peers}
    own = np.array([own_results(design, seed) for seed in seeds])
    rows = [
        {"method": name} | {str(t): with_error(root_mean, e[:, j]) for j, t in enumerate(LEVELS)}
        for name, e in (errors | {"tailstat": own}).items()
    ]
    show(f"{design}: root mean squared error by level, {len(seeds)} samples", rows)
    summary = {f"covered at {t}": with_error(np.mean, own[:, 2 + j]) for j, t in enumerate(LEVELS)}
    summary |= {"refused": int(own[:, 4].sum()), "shape varies": int(own[:, 5].sum())}
    summary["failed by factor"] = int(own[:, 6].sum())
    show(f"{design}: 90% intervals", [summary])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", default=[*CLAIMS, "step", "claims", "shape"])
    parser.add_argument("--peers", nargs="*", default=list(PEERS), choices=list(PEERS))
    parser.add_argument("--samples", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--fresh", action="store_true")
    options = parser.parse_args()
    if options.fresh:
        peer_errors.clear()
    warnings.simplefilter("ignore", ts.TailWarning)
    for design in options.designs:
        report(
            design, range(options.first_seed, options.first_seed + options.samples), options.peers
        )


if __name__ == "__main__":
    main()
