"""Coverage of the classical intervals, and the error of the tail index at the chosen k."""

import warnings

import numpy as np
from scipy import stats

import tailstat as ts
from benchmarks.harness import show

SEED, SAMPLES = 31_415, 300


def covered(bounds, truth):
    lower, upper = np.ravel(bounds)[-2:]
    return lower <= truth <= upper


def gev_hits(rng, shape):
    law = stats.genextreme(-shape)
    fit, truth = ts.fit_gev(law.rvs(50, random_state=rng)), law.isf(0.01)
    return [covered(fit.return_levels(100, method=m), truth) for m in ("profile", "delta")]


def gpd_hits(rng, shape):
    law = stats.genpareto(shape)
    fit, truth = ts.fit_gpd(law.rvs(1000, random_state=rng), law.isf(0.1)), law.isf(0.001)
    hits = [covered(fit.return_levels(1000, 1, method=m), truth) for m in ("profile", "delta")]
    return [*hits, covered(fit.tail.interval("quantile", 0.999), truth)]


def coverage(rng):
    rows = []
    for name, hits in (("GEV, 50 maxima", gev_hits), ("GPD, 100 exceedances", gpd_hits)):
        for shape in (-0.2, 0.2, 0.7):
            found = []
            for _ in range(SAMPLES):
                try:
                    found.append(hits(rng, shape))
                except ts.ConvergenceError:
                    continue
            shares = [f"{share:.1%}" for share in np.mean(found, axis=0)]
            columns = dict(zip(("profile", "delta", "risk table"), [*shares, "n/a"], strict=False))
            rows.append(
                {"fit": name, "shape": shape, **columns, "no interval": SAMPLES - len(found)}
            )
    show(f"Coverage of 90% intervals, {SAMPLES} samples each", rows)


def chosen_k(rng):
    laws = {
        "Pareto": (stats.pareto(2), 0.5),
        "Frechet": (stats.invweibull(2), 0.5),
        "Student t4": (stats.t(4), 0.25),
        "GPD 0.7": (stats.genpareto(0.7), 0.7),
        "GPD 0.2": (stats.genpareto(0.2), 0.2),
    }
    rows = []
    for name, (law, truth) in laws.items():
        samples, row = np.abs(law.rvs((SAMPLES, 5000), random_state=rng)), {"law": name}
        far = law.isf(1e-4 * law.sf(0))
        for method in ("hill", "bias_reduced", "moment", "pickands"):
            found = [ts.tail_index(x, method=method) for x in samples]
            error = np.sqrt(np.mean([(one.shape - truth) ** 2 for one in found]))
            by_k = np.mean([(one.shapes[9:] - truth) ** 2 for one in found], axis=0)
            share = np.mean([covered(one.summary(), truth) for one in found])
            noise = np.mean([covered(one.path().iloc[one.k - 1], truth) for one in found])
            best = np.sqrt(np.nanmin(by_k))
            row[method] = f"{error:.3f} ({best:.3f}); {share:.0%} ({noise:.0%})"
        hits = [covered(ts.tail_index(x).tail.interval("quantile", 0.9999), far) for x in samples]
        row["Hill's 0.9999 quantile"] = f"{np.mean(hits):.0%}"
        rows.append(row)
    title = "RMSE at the chosen k (at the best fixed k); 90% coverage (of the noise alone)"
    show(f"Tail index, n = 5,000: {title}", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ts.TailWarning)
    chosen_k(np.random.default_rng(SEED))
    coverage(np.random.default_rng(SEED + 1))
