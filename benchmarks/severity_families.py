"""Each severity family, their average and `fit_tail`, at the 99.9% quantile.

python -m benchmarks.severity_families [real] [coverage] [--samples N]
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

import tailstat as ts
from benchmarks.harness import run_studies
from tailstat.severity import fit_severity

LEVEL, SIZES = 0.999, (200, 500, 2000)
# The tables of over 2,000 claims: the column of losses, and the reporting threshold.
TABLES = {
    "fremtpl2": ("ClaimAmount", None),
    "norfire": ("Loss", 500),
    "ausautobi8999": ("AggClaim", None),
    "ausprivauto0405": ("ClaimAmount", None),
    "frempl1": ("ClaimAmount", None),
    "danish": ("Loss", 1),
}
TRUTHS = {
    "lognormal": stats.lognorm(1.6, scale=12),
    "weibull": stats.weibull_min(0.5, scale=25),
    "loglogistic": stats.fisk(1.5, scale=12),
    "pareto": stats.lomax(1.8, scale=25),
    "burr": stats.burr12(0.8, 2.5, scale=45),
}
Rows = Iterator[dict[str, Any]]


def real(samples: int, rng: np.random.Generator) -> Rows:
    """Samples with replacement from each table, whose own quantile is the truth."""
    tables = {}
    for name, (column, floor) in TABLES.items():
        losses = getattr(ts.datasets, f"load_{name}")()[column].to_numpy(float)
        tables[name] = losses[losses > 0], floor
    for n in SIZES:
        errors, passed, covered = defaultdict(list), defaultdict(list), defaultdict(list)
        for losses, floor in tables.values():
            truth = np.quantile(losses, LEVEL)
            for _ in range(samples):
                part = rng.choice(losses, n)
                fits = fit_severity(part, truncation=floor, gates="warn").fits
                whole = [fit for name, fit in fits.items() if fit.n == n]
                tails = {name: fit.fitted for name, fit in fits.items()}
                tails["best AIC"] = min(whole, key=lambda fit: fit.aic).fitted
                tails["fit_tail"] = ts.fit_tail(part, gates="warn")
                for name, tail in tails.items():
                    errors[name].append(np.log(tail.quantile(LEVEL) / truth))
                    passed[name].append(tail.verdict.supported)
                for name, fit in (("average", fits["average"]), ("fit_tail", tails["fit_tail"])):
                    _, lower, upper = fit.interval("quantile", LEVEL)
                    covered[name].append(lower <= truth <= upper)
        for name, found in errors.items():
            error, kept = np.array(found), np.array(passed[name])
            yield {
                "claims": n,
                "fit": name,
                "has a maximum %": round(100 * error.size / (samples * len(tables))),
                "log RMSE": f"{np.sqrt(np.mean(error**2)):.2f}",
                "median log error": f"{np.median(error):.2f}",
                "passes %": round(100 * kept.mean()),
                "log RMSE if passed": f"{np.sqrt(np.mean(error[kept] ** 2)):.2f}",
                "covers %": round(100 * np.mean(covered[name])) if name in covered else "",
            }


def coverage(samples: int, rng: np.random.Generator) -> Rows:
    """500 claims from each family, under deductibles of 0, 2 or 5 and limits of 100 to 1,000."""
    for name, truth in TRUTHS.items():
        found, wanted = [], truth.ppf(LEVEL)
        for _ in range(samples):
            deductible, limit = rng.choice([0, 2, 5], 500), rng.choice([100, 300, 1000], 500)
            losses = np.minimum(truth.isf(truth.sf(deductible) * (1 - rng.random(500))), limit)
            fits = fit_severity(losses, limit, deductible, families=name, gates="warn")
            if name not in fits.failures:
                value, lower, upper = fits[name].interval("quantile", LEVEL)
                refused = not fits[name].verdict.supported
                found.append([np.log(value / wanted) ** 2, lower <= wanted <= upper, refused])
        square, covers, refused = np.mean(found, axis=0)
        yield {
            "family": name,
            "has a maximum %": round(100 * len(found) / samples),
            "log RMSE": f"{np.sqrt(square):.2f}",
            "covers %": round(100 * covers),
            "refused %": round(100 * refused),
        }


STUDIES = {"real": (real, 20), "coverage": (coverage, 60)}

if __name__ == "__main__":
    run_studies(STUDIES, __doc__)
