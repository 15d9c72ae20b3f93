"""Time and memory of the dose-response curves: python -m benchmarks.dose_speed"""

from functools import partial

import numpy as np

from benchmarks.dose_baselines import KERNEL_QR, sample
from benchmarks.harness import peak_memory, run_r, show, timed
from tailstat import TailDoseResponse

DOSES = np.linspace(-1.8, 1.8, 25)
LEVELS = [0.95, 0.99, 0.999]


def curves(*data):
    return TailDoseResponse().fit(*data).quantile(LEVELS, DOSES)


def against_quantreg():
    y, dose, X = sample("pareto", 0, 100_000)
    calls = (
        f'timed(function() kernel_qr(y, t, doses, levels, "{method}"), 1, {repeats})'
        for method, repeats in (("fn", 1), ("pfn", 5))
    )
    peers = run_r(f"{KERNEL_QR}\nc({', '.join(calls)})", y=y, t=dose, doses=DOSES, levels=LEVELS)
    rows = []
    for name, data in (("none, as the peer", (y, dose)), ("two, cross-fitted", (y, dose, X))):
        seconds = timed(partial(curves, *data))
        times = {"tailstat, s": seconds, "fn, s": float(peers[0]), "pfn, s": float(peers[1])}
        ratio = {"ratio to the faster": seconds / peers.min()}
        rows.append({"covariates": name, **times, **ratio})
    show("Fit, then 25 doses at three levels, n = 100,000", rows)


def growth():
    rows = []
    for name, parts in (("none", 2), ("two", 3)):
        small, large = (partial(curves, *sample("pareto", 0, n)[:parts]) for n in (10**5, 10**6))
        seconds, memory = timed(large, repeats=1), peak_memory(large)
        rows.append(
            {
                "covariates": name,
                "seconds": seconds,
                "time ratio": seconds / timed(small, repeats=1),
                "MB": memory / 1e6,
                "memory ratio": memory / peak_memory(small),
            }
        )
    show("A million rows, and the ratio to 100,000", rows)


if __name__ == "__main__":
    against_quantreg()
    growth()
