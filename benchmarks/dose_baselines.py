"""The samples, truths and `quantreg` baselines of the dose-response benchmarks, cached on disk.

The cache is build/dose-cache. Delete it after changing a design.
"""

from pathlib import Path

import numpy as np
from joblib import Memory

from benchmarks.harness import run_r
from tailstat.core.text import figure
from tailstat.datasets.dose_designs import (
    DOSE_DESIGNS,
    dose_response_truth,
    simulate_dose_response,
)

DESIGNS = [design for design in DOSE_DESIGNS if design != "confounded"]
DOSES = np.linspace(-1.8, 1.8, 13)
# The shortfall at 0.99 is the mean quantile beyond it, here by the midpoint rule.
SHORTFALL_LEVELS = tuple(1 - 0.01 * (np.arange(6) + 0.5) / 6)

# Rows of negligible weight are left out, which changes no fit and speeds the peer up.
KERNEL_QR = """
suppressMessages(library(quantreg))
kernel_qr <- function(y, t, doses, levels, method = "br") {
  h <- 1.06 * sd(t) * length(t)^-0.2
  sapply(doses, function(dose) {
    near <- abs(t - dose) < 5 * h
    w <- dnorm((t[near] - dose) / h)
    x <- cbind(1, t[near] - dose) * w
    sapply(levels, function(level)
      suppressWarnings(rq.fit(x, y[near] * w, level, method = method))$coefficients[1])
  })
}
"""

cached = Memory(Path(__file__).parents[1] / "build" / "dose-cache", verbose=0).cache


def sample(design, seed, n=3000, contamination=None):
    """The outcome, treatment and covariates of one sample. No two designs share a stream."""
    rng = np.random.default_rng([DOSE_DESIGNS.index(design), seed])
    data = simulate_dose_response(design, n, contamination=contamination, random_state=rng)
    return data["y"].to_numpy(), data["treatment"].to_numpy(), data[["x0", "x1"]].to_numpy()


@cached
def truth(design, level, doses=DOSES):
    return dose_response_truth(design, doses, level)


@cached
def kernel_quantiles(design, seeds, levels, n=3000):
    """Local-linear quantile regression, by (sample, dose, level)."""
    samples = np.array([sample(design, seed, n)[:2] for seed in seeds])
    found = run_r(
        f"{KERNEL_QR}\ny <- matrix(y, {n}); t <- matrix(t, {n})\n"
        "sapply(seq_len(ncol(y)), function(i) kernel_qr(y[, i], t[, i], doses, levels))",
        y=samples[:, 0].T,
        t=samples[:, 1].T,
        doses=DOSES,
        levels=levels,
    )
    return found.reshape(len(seeds), DOSES.size, len(levels))


def targets(design):
    """The true quantiles at 0.99 and 0.999 and shortfall at 0.99, by (measure, dose)."""
    near, far = truth(design, 0.99), truth(design, 0.999)
    return np.array([near["quantile"], far["quantile"], near["expected_shortfall"]])


def baseline(design, seeds):
    """The same from kernel quantile regression, by (sample, measure, dose)."""
    found = kernel_quantiles(design, seeds, (0.99, 0.999, *SHORTFALL_LEVELS))
    return np.stack([found[..., 0], found[..., 1], found[..., 2:].mean(axis=-1)], axis=1)


def error_of(found, true):
    """The mean absolute error over the doses, which are the last axis."""
    return np.abs(np.asarray(found) - true).mean(axis=-1)


def with_error(values):
    """A mean with its Monte Carlo standard error."""
    if not np.isfinite(values).all():
        return figure(float(np.mean(values)))
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    return f"{figure(np.mean(values), 3)} ± {figure(error, 1)}"
