"""Threshold choice, interval coverage, and limits and deductibles, against known truth.

python -m benchmarks.one_sample_accuracy [cases] [errors] [coverage] [limits] [real] [predictive]

--samples N makes a shorter run.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

import tailstat as ts
from benchmarks.harness import run_studies
from benchmarks.one_sample_designs import CASES, PANEL, Law, limited_claims
from tailstat.core import gpd
from tailstat.core.types import FloatArray
from tailstat.evt.peaks.gpd_solver import solve_gpd

SIZES = (500, 5000)
LEVELS = np.array([0.99, 0.999])
Rows = Iterator[dict[str, Any]]


def estimate(losses: FloatArray, method: str, level: float, rng: Any) -> tuple[float, float]:
    """The chosen threshold and the quantile of the fit there."""
    threshold = ts.select_threshold(losses, method, random_state=rng).threshold
    excess = losses[losses > threshold] - threshold
    fit = solve_gpd(excess)
    share = (1 - level) * losses.size / excess.size
    return threshold, threshold + float(gpd.isf(share, fit.scale, fit.shape))


def rmse(errors: FloatArray) -> tuple[float, float]:
    """The root mean squared error and its Monte Carlo standard error."""
    value = float(np.sqrt(np.mean(errors**2)))
    return value, float(np.std(errors**2) / np.sqrt(errors.size) / (2 * value))


def _spelled(errors: FloatArray) -> str:
    return "{:.3f} ({:.3f})".format(*rmse(errors))


def cases(samples: int, rng: np.random.Generator) -> Rows:
    for number, case in enumerate(CASES, 1):
        drawn = [case.sample(rng) for _ in range(samples)]
        eqd, auto = (
            np.array([estimate(x, method, case.level, rng) for x in drawn]) - [1, case.quantile]
            for method in ("eqd", "auto")
        )
        yield {
            "case": number,
            "EQD threshold": _spelled(eqd[:, 0]),
            "published threshold": case.published_threshold_rmse,
            "EQD quantile": _spelled(eqd[:, 1]),
            "published quantile": case.published_quantile_rmse,
            "auto quantile": _spelled(auto[:, 1]),
            "auto / EQD": rmse(auto[:, 1])[0] / rmse(eqd[:, 1])[0],
            "auto / published": rmse(auto[:, 1])[0] / case.published_quantile_rmse,
        }


def errors(samples: int, rng: np.random.Generator) -> Rows:
    ratios = []
    for name, law in PANEL.items():
        for n in () if law.exact else SIZES:
            drawn, truth = [law.sample(n, rng) for _ in range(samples)], law.isf(np.array(0.001))
            eqd, auto = (
                np.log([estimate(x, method, 0.999, rng)[1] / truth for x in drawn])
                for method in ("eqd", "auto")
            )
            ratios.append(rmse(auto)[0] / rmse(eqd)[0])
            row = {"EQD": _spelled(eqd), "auto": _spelled(auto), "ratio": ratios[-1]}
            yield {"law": name, "n": n, **row}
    yield {"law": "mean", "n": "", "EQD": "", "auto": "", "ratio": float(np.mean(ratios))}


def one_coverage(law: Law, n: int, rng: np.random.Generator, profile: bool) -> list[float]:
    """Whether it is refused, whether each level is covered, and each width over the profile's."""
    losses, truth = law.sample(n, rng), law.isf(1 - LEVELS)
    fit = ts.fit_tail(losses, gates="warn")
    _, lower, upper = fit.interval("quantile", LEVELS)
    width = np.full(2, np.nan)
    if profile and fit.rate > 0.01 and fit.shape > -1:
        peer = ts.fit_gpd(losses, fit.threshold).return_levels(1 / (1 - LEVELS), rate=1)
        width = (upper - lower) / (peer["upper"] - peer["lower"]).to_numpy()
    return [not fit.verdict.supported, *((lower <= truth) & (truth <= upper)), *width]


def coverage(samples: int, rng: np.random.Generator) -> Rows:
    for name, law in PANEL.items():
        for n in SIZES:
            found = np.array([one_coverage(law, n, rng, i % 8 == 0) for i in range(samples)])
            shares, widths = 100 * found[:, :3].mean(axis=0), np.nanmedian(found[:, 3:], axis=0)
            names = ("refused %", "cover 0.99 %", "cover 0.999 %", "width 0.99", "width 0.999")
            yield {"law": name, "n": n, **dict(zip(names, [*shares, *widths], strict=True))}


def one_limited(kind: str, rng: np.random.Generator) -> list[float]:
    """Whether the shape is covered; whether refused; the errors if declared, then if ignored.

    The errors are the shape's, and the relative one of the 0.99 quantile, which is truly 18.
    """
    losses, declared = limited_claims(kind, 5000, rng)
    fit = ts.fit_tail(losses, gates="warn", **declared)
    _, lower, upper = fit.summary().loc["shape"]
    ignored = ts.fit_tail(losses, fit.threshold, gates="warn")
    misses = [e for f in (fit, ignored) for e in (f.shape - 0.5, f.quantile(0.99) / 18 - 1)]
    return [lower <= 0.5 <= upper, not fit.verdict.supported, *misses]


def limits(samples: int, rng: np.random.Generator) -> Rows:
    for kind in ("limits", "deductibles"):
        found = np.array([one_limited(kind, rng) for _ in range(samples)])
        mean, error = found.mean(axis=0), found.std(axis=0) / np.sqrt(samples)
        names = ("shape bias", "0.99 quantile", "shape bias if ignored", "0.99 quantile if ignored")
        biases = (f"{m:+.3f} ({e:.3f})" for m, e in zip(mean[2:], error[2:], strict=True))
        shares = {"shape covered %": 100 * mean[0], "refused %": 100 * mean[1]}
        yield {"design": kind, **shares, **dict(zip(names, biases, strict=True))}


def real(samples: int, rng: np.random.Generator) -> Rows:
    """Counts above the fitted quantiles; then of the other claims, from fits to 1,000."""
    for name, column in (("usautobi", "LOSS"), ("danish", "Loss"), ("fremtpl2", "ClaimAmount")):
        losses = getattr(ts.datasets, f"load_{name}")()[column].to_numpy()
        fit = ts.fit_tail(losses)
        splits = [np.split(rng.permutation(losses), [1000]) for _ in range(samples)]
        held_out = [
            (rest[:, None] > ts.fit_tail(part, gates="warn").quantile(LEVELS)).mean(axis=0)
            for part, rest in splits
        ]
        for level, share in zip(LEVELS, np.mean(held_out, axis=0), strict=True):
            yield {
                "data": name,
                "exceedances": fit.n_exceedances,
                "shape": fit.shape,
                "level": str(level),
                "claims above": int((losses > fit.quantile(level)).sum()),
                "central 99%": "{:.0f} to {:.0f}".format(
                    *stats.binom.interval(0.99, fit.n, 1 - level)
                ),
                "held out, over expected": share / (1 - level),
            }


def predictive(samples: int, rng: np.random.Generator) -> Rows:
    """How often the other claims exceed the 0.999 quantile of a fit to 500, over 0.001."""
    tables = {"fremtpl2": "ClaimAmount", "norfire": "Loss", "ausprivauto0405": "ClaimAmount"}
    for name, column in tables.items():
        losses = getattr(ts.datasets, f"load_{name}")()[column].to_numpy()
        found = []
        for _ in range(samples):
            part, rest = np.split(rng.permutation(losses[losses > 0]), [500])
            fit = ts.fit_tail(part, gates="warn")
            ends = [fit.quantile(0.999, predictive=kind) for kind in (False, True)]
            found.append([*(1000 * np.mean(rest > end) for end in ends), not fit.verdict.supported])
        mean, error = np.mean(found, axis=0), np.std(found, axis=0) / np.sqrt(samples)
        fitted, mixed = (f"{mean[j]:.2f} ({error[j]:.2f})" for j in (0, 1))
        yield {"data": name, "fitted": fitted, "predictive": mixed, "refused %": 100 * mean[2]}


STUDIES = {
    "predictive": (predictive, 150),
    "real": (real, 100),
    "cases": (cases, 500),
    "errors": (errors, 200),
    "coverage": (coverage, 400),
    "limits": (limits, 400),
}

if __name__ == "__main__":
    run_studies(STUDIES, __doc__)
