"""A 1-in-200 year and its interval, beside gemact's transform (pip install gemact).

python -m benchmarks.pricing_speed [PYTHON]    # PYTHON has gemact; by default this one
"""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

import tailstat as ts
from benchmarks.harness import show

# gemact gets the step that suits the answer, and the fewest nodes that reach ACCURACY, if any do.
ACCURACY = 1e-4
_GEMACT = """
import json, logging, statistics, sys, time
from gemact import Frequency, LossModel, Severity
name, parameters, count, level, answer, accuracy = json.loads(sys.argv[1])
def run(nodes):
    start = time.process_time()
    model = LossModel(
        frequency=Frequency("poisson", {"mu": count}), severity=Severity(name, parameters),
        aggr_loss_dist_method="fft", n_aggr_dist_nodes=nodes, n_sev_discr_nodes=nodes,
        sev_discr_method="massdispersal", sev_discr_step=2 * answer / nodes, tilt=True)
    return float(model.ppf(level)) / answer - 1, time.process_time() - start
for tried in (2**k for k in range(10, 19)):
    try:
        error, nodes = run(tried)[0], tried
    except ValueError:  # rounding left it a probability just under 0
        continue
    if abs(error) <= accuracy:
        break
runs = [run(nodes) for _ in range(7)]
print(json.dumps([nodes, runs[0][0], statistics.median(seconds for _, seconds in runs)]))
"""
_LOGNORMAL = stats.lognorm(2), "lognormal", {"scale": 1, "shape": 2}
_GPD = stats.genpareto(1), "genpareto", {"c": 1, "scale": 1}
_PARETO = stats.pareto(2), "genpareto", {"c": 0.5, "loc": 1, "scale": 0.5}
CASES = {
    "Pareto 2, 10 claims, 0.995": (*_PARETO, 10, 0.995, 66.937),
    "lognormal, 10 claims, 0.999": (*_LOGNORMAL, 10, 0.999, 1779.1585),
    "lognormal, 1,000 claims, 0.999": (*_LOGNORMAL, 1000, 0.999, 21149.395),
    "GPD 1, 10 claims, 0.999": (*_GPD, 10, 0.999, 10081.06),
    "GPD 1, 1,000 claims, 0.999": (*_GPD, 1000, 0.999, 1012811.8),
}


def cpu(function: Callable[[], Any], repeats: int = 15) -> float:
    """The median CPU seconds of a call."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    return float(np.median(times))


def gemact(python: str, *case: Any) -> list[float]:
    """Its nodes, relative error and CPU seconds."""
    arguments = [python, "-c", _GEMACT, json.dumps([*case, ACCURACY])]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def main(python: str) -> None:
    rows, peers = [], []
    for name, (law, peer, parameters, count, level, answer) in CASES.items():

        def ours(law: Any = law, count: float = count, level: float = level) -> float:
            return ts.annual_loss(law, count).quantile(level)

        nodes, error, seconds = gemact(python, peer, parameters, count, level, answer)
        peers.append(seconds)
        row = {"case": name, "error": f"{ours() / answer - 1:.0e}", "ms": 1e3 * cpu(ours)}
        row |= {"gemact error": f"{error:.0e}", "nodes": nodes, "gemact ms": 1e3 * seconds}
        rows.append(row | {"times as fast": row["gemact ms"] / row["ms"]})
    show("One quantile, from the law (CPU time)", rows)
    fit = ts.fit_tail(np.random.default_rng(0).pareto(2, 2000))
    rows = []
    for count in (10, 1000, 100_000):
        one = cpu(lambda count=count: ts.annual_loss(fit, count).quantile(0.995))
        whole = cpu(lambda count=count: ts.annual_loss(fit, count).interval("quantile", 0.995), 5)
        row = {"claims a year": count, "1-in-200, ms": 1e3 * one, "interval, ms": 1e3 * whole}
        rows.append(row | {"in gemact runs (first case)": whole / peers[0]})
    show(f"A fitted tail, with {fit.draws.shape.size:,} draws", rows)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else sys.executable)
