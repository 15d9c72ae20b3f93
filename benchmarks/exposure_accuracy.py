"""What banding a profile costs, and how well a curve is fitted and judged.

python -m benchmarks.exposure_accuracy [TRIALS]
"""

import sys

import numpy as np
import pandas as pd

import tailstat as ts

# Real sums insured, where each profile is cut off, and its first layer's attachment.
BOOKS = {"asiacomrisk": ("TIV", 5e9, 1e8), "beaonre": ("SumInsured", 2.5e6, 5e4)}


def banding():
    """Each way to price six bands, over the price of the risks themselves, in four layers."""
    rows = {}
    for name, (column, top, start) in BOOKS.items():
        sums = getattr(ts.datasets, f"load_{name}")()[column].dropna()
        sums = sums[sums <= top]
        layers = [ts.Layer(times * start, times * start) for times in (1, 4, 10, 20)]
        edges = [0, *(start * np.array([0.5, 2, 4, 10, 20])), sums.max()]
        bands = sums.groupby(pd.cut(sums, edges), observed=True).agg(["count", "sum", "mean"])
        bands = bands.rename_axis("band").reset_index()

        def costs(table, size, total, layers=layers, **more):
            view = ts.exposure_rate(table, "Y3", size, expected_loss=total / 1000, **more)
            return view.by_band(layers).iloc[:, 4:].sum().to_numpy()

        exact = costs({"SI": sums}, "SI", sums)
        rows[name, "at the average"] = costs(bands, "mean", bands["sum"]) / exact
        rows[name, "spread evenly"] = costs(bands, "band", bands["sum"]) / exact
        rows[name, "spread about it"] = costs(bands, "band", bands["sum"], average="mean") / exact
    return 100 * (pd.DataFrame(rows).T - 1)


def fits(trials, n=200, seed=0):
    """The c that is found from n losses above 5% of the median risk, and the share refused."""
    rng, rows = np.random.default_rng(seed), {}
    for name, small, large in (("c = 4", 4, 4), ("c = 3 and 5", 3, 5)):
        found = []
        for _ in range(trials):
            sums, chances = rng.lognormal(15, 1, 100 * n), 1 - rng.random(100 * n)
            ratios = [ts.SwissReCurve(c).passed_by(chances) for c in (small, large)]
            losses, start = sums * np.where(sums < np.exp(16), *ratios), 0.05 * np.exp(15)
            listed = np.flatnonzero(losses > start)[:n]
            given, ignored = (
                ts.fit_mbbefd(losses[listed], sums[listed], threshold=t) for t in (start, None)
            )
            refused = [not fit.verdict.supported for fit in (given, ignored)]
            found.append([given.c, ignored.c, *refused])
        columns = ["c", "c, no threshold", "refused", "refused, no threshold"]
        table = pd.DataFrame(found, columns=columns)
        rows[name] = table.mean().to_dict() | {"sd of c": table["c"].std()}
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    print(banding().round(1).to_string())
    print(fits(int(sys.argv[1]) if sys.argv[1:] else 200).round(3).to_string())
