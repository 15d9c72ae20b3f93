"""The default dose-response estimator on known truth.

python -m benchmarks.dose_accuracy [ten] [confounded] [unlike] [--first-seed N] [--samples N]

Bands take 50 replicates, for time; --replicates 200 gives the estimator's own default.
"""

import argparse
import warnings

import numpy as np

from benchmarks import dose_unlike
from benchmarks.dose_baselines import (
    DESIGNS,
    DOSES,
    baseline,
    error_of,
    sample,
    targets,
    truth,
    with_error,
)
from benchmarks.harness import show
from tailstat import TailDoseResponse, TailWarning


def tail_curves(tail):
    """The quantiles at 0.99 and 0.999 and the shortfall at 0.99, by (measure, dose)."""
    return [*tail.quantile([0.99, 0.999]).T, tail.expected_shortfall(0.99)]


def ten_designs(seeds, replicates):
    rows, checks, ours, theirs, alone, covered, widths = [], [], [], [], [], [], []
    for design in DESIGNS:
        true, heavy = targets(design), truth(design, 0.99)["shape"].to_numpy() > 0
        found, one_sided, bands, labels, refused = [], [], [], [], []
        for seed in seeds:
            y, dose, X = sample(design, seed)
            # The outcome model serves the core alone, which is not measured here.
            settings = {"gates": "warn", "outcome_model": "none", "n_bootstrap": replicates}
            curve = TailDoseResponse(**settings).fit(y, dose, X)
            found.append(tail_curves(curve.predict_tail(DOSES)))
            bands.append(curve.band("quantile", DOSES, level=0.99)[["lower", "upper"]].T)
            labels.append(curve.regime(DOSES) == "heavy")
            refused.append(~curve.diagnostics(DOSES)["supported"])
            curve.set_params(mirror=False).fit(y, dose)
            one_sided.append(tail_curves(curve.predict_tail(DOSES)))
        ours.append(error_of(found, true))
        alone.append(error_of(one_sided, true))
        theirs.append(error_of(baseline(design, seeds), true))
        (lower, upper), labels = np.swapaxes(bands, 0, 1), np.array(labels)
        covered.append(((lower <= true[0]) & (true[0] <= upper)).mean(axis=1))
        widths.append(upper - lower)
        pairs = zip(ours[-1].mean(axis=0), theirs[-1].mean(axis=0), strict=True)
        cells = [f"{a:.2f} / {b:.2f}" for a, b in pairs]
        rows.append({"design": design, **dict(zip(MEASURES, cells, strict=True))})
        right = labels[:, heavy].mean(axis=1) > 0.5 if heavy.any() else ~labels.any(axis=1)
        checks.append(
            {
                "design": design,
                "samples with the right regime": f"{right.sum()} of {len(seeds)}",
                "doses called heavy": f"{labels.mean():.0%} (truly {heavy.mean():.0%})",
                "doses refused": f"{np.mean(refused):.1%}",
                "coverage": f"{covered[-1].mean():.0%}",
                "width / error": np.median(widths[-1]) / ours[-1][:, 0].mean(),
            }
        )
        print(*rows[-1].values(), *list(checks[-1].values())[1:], sep="   ", flush=True)
    show("Mean absolute error: pooled / kernel quantile regression", rows)
    show("Regimes, refusals and 90% bands at level 0.99", checks)
    ours, theirs, alone = (np.mean(part, axis=0) for part in (ours, theirs, alone))
    ratio = ours.mean(axis=0) / theirs.mean(axis=0)
    noise = (ours - ratio * theirs).std(axis=0, ddof=1) / theirs.mean(axis=0) / len(seeds) ** 0.5
    table = [
        {
            "measure": name,
            "pooled": with_error(ours[:, j]),
            "kernel quantile regression": with_error(theirs[:, j]),
            "ratio": f"{ratio[j]:.2f} ± {noise[j]:.2f}",
            "ratio with mirror=False": alone[:, j].mean() / theirs[:, j].mean(),
        }
        for j, name in enumerate(MEASURES)
    ]
    show("Over the ten designs", table)
    print(f"\nCoverage {with_error(100 * np.mean(covered, axis=0))}%")
    print(f"Median width {np.median(widths) / ours[:, 0].mean():.1f} mean errors")


def confounded(seeds, replicates):
    doses = np.linspace(-1.5, 1.5, 13)
    true = truth("confounded", 0.98, doses)
    errors = []
    for seed in seeds:
        data = sample("confounded", seed, 6000)
        curve = TailDoseResponse(gates="warn", n_bootstrap=replicates).fit(*data)
        plain = TailDoseResponse(gates="warn", weighting="none", outcome_model="covariates")
        plain.fit(*data)
        found = [fit.quantile(0.98, doses) - true["quantile"] for fit in (curve, plain)]
        found += [fit.core(doses) - true["core"] for fit in (curve, plain)]
        band = curve.band("quantile", doses, level=0.98)
        inside = true["quantile"].between(band["lower"], band["upper"]).mean()
        refused = 1 - curve.diagnostics(doses)["supported"].mean()
        errors.append([*np.abs(found).mean(axis=1), inside, refused])
    names = (
        "quantile at 0.98, weighted",
        "quantile at 0.98, unweighted",
        "core, outcome model in dose and covariates",
        "core, residualised on the covariates alone",
        "coverage of the weighted quantile's 90% band",
        "share of doses refused",
    )
    columns = zip(names, np.transpose(errors), strict=True)
    rows = [{"measure": name, "result": with_error(values)} for name, values in columns]
    show("Confounded design: mean absolute error", rows)


def unlike(seeds, replicates):
    rows, doses = [], dose_unlike.DOSES
    for design in dose_unlike.UNLIKE:
        true, found = dose_unlike.truth(design, 0.999), []
        for seed in seeds:
            data = dose_unlike.sample(design, seed)
            curve = TailDoseResponse(gates="warn", n_bootstrap=replicates).fit(*data)
            local = TailDoseResponse("local", gates="warn").fit(*data)
            band = curve.band("quantile", doses, level=0.999)
            off = np.abs(np.array([band["estimate"], local.quantile(0.999, doses)]) / true - 1)
            inside = (band["lower"] <= true) & (true <= band["upper"])
            found.append([*off, inside, ~curve.diagnostics(doses)["supported"]])
        names = ("pooled error, %", "local error, %", "coverage, %", "refused, %")
        cells = map(with_error, 100 * np.mean(found, axis=2).T)
        rows.append({"design": design, **dict(zip(names, cells, strict=True))})
        print(*rows[-1].values(), sep="   ", flush=True)
    show("Other designs: the quantile at 0.999", rows)


MEASURES = ("quantile at 0.99", "quantile at 0.999", "shortfall at 0.99")
PARTS = {"ten": ten_designs, "confounded": confounded, "unlike": unlike}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--samples", type=int, default=20)
    parser.add_argument("--replicates", type=int, default=50)
    args = parser.parse_args()
    warnings.simplefilter("ignore", TailWarning)
    for part in args.parts:
        PARTS[part](tuple(range(args.first_seed, args.first_seed + args.samples)), args.replicates)
