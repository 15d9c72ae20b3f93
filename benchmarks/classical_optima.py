"""How often each optimiser stops short of the best regular maximum, from its default start.

Every answer is scored by scipy's density, not by the likelihood that its own package reports.
ismev takes part where R can load it.
"""

import sys
import warnings

import numpy as np
from scipy import stats

import tailstat as ts
from benchmarks.harness import run_r, show

SEED, SAMPLES = 20_260, 1000
SIZES, SHAPES, UNITS = (20, 5000), (-0.4, 1.5), (1e-6, 1e9)
NAMES = ("tailstat", "evd", "ismev", "scipy")

R_FITS = """
samples <- split(x, rep(seq_along(n), n))
attempt <- function(fit) tryCatch(suppressWarnings(fit), error = function(e) rep(NA, 3))
ismev <- suppressMessages(requireNamespace("ismev", quietly = TRUE))
sapply(samples, function(v) if (maxima == 1) c(
  attempt(evd::fgev(v, std.err = FALSE)$estimate),
  if (ismev) attempt(ismev::gev.fit(v, show = FALSE)$mle) else rep(Inf, 3)
) else c(
  attempt(c(0, evd::fpot(v, 0, std.err = FALSE)$estimate)),
  if (ismev) attempt(c(0, ismev::gpd.fit(v, 0, show = FALSE)$mle)) else rep(Inf, 3)
))
"""


def law(maxima, loc, scale, shape):
    return stats.genextreme(-shape, loc, scale) if maxima else stats.genpareto(shape, loc, scale)


def simulate(maxima, count, seed):
    """The samples, and the unit of each."""
    rng = np.random.default_rng([seed, maxima])
    sizes = np.exp(rng.uniform(*np.log(SIZES), count)).round().astype(int)
    shapes, units = rng.uniform(*SHAPES, count), np.exp(rng.uniform(*np.log(UNITS), count))
    return [
        law(maxima, 5 * unit * maxima, unit, shape).rvs(size, random_state=rng)
        for size, shape, unit in zip(sizes, shapes, units, strict=True)
    ], units


def ours(maxima, x):
    """Our location, scale and shape, and whether an error or a warning came with them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            fit = ts.fit_gev(x) if maxima else ts.fit_gpd(x, 0)
        except ts.ConvergenceError:
            return (np.nan,) * 3, True
    return (fit.loc, fit.scale, fit.shape), bool(caught)


def by_scipy(maxima, x):
    try:
        c, loc, scale = stats.genextreme.fit(x) if maxima else stats.genpareto.fit(x, floc=0)
    except stats.FitError:
        return (np.nan,) * 3
    return loc, scale, -c if maxima else c


def compare(maxima, samples):
    """Log-likelihoods by sample and package, and which of ours were flagged.

    NaN marks an error, or a shape below -1, where the likelihood is unbounded.
    """
    sizes = [x.size for x in samples]
    in_r = run_r(R_FITS, x=np.concatenate(samples), n=sizes, maxima=[maxima]).reshape(-1, 2, 3)
    logliks, flagged = np.full((len(samples), len(NAMES)), np.nan), []
    for row, x in enumerate(samples):
        answer, said = ours(maxima, x)
        flagged.append(said)
        with warnings.catch_warnings(action="ignore"):
            for column, found in enumerate((answer, *in_r[row], by_scipy(maxima, x))):
                if np.isfinite(found).all() and found[2] >= -1:
                    logliks[row, column] = law(maxima, *found).logpdf(x).sum()
    present = np.append(np.append(True, ~np.isinf(in_r[0, :, 0])), True)
    return logliks, np.array(flagged), present


def main(count=SAMPLES):
    for maxima, name in ((1, "GEV"), (0, "GPD")):
        samples, units = simulate(maxima, count, SEED)
        logliks, flagged, present = compare(maxima, samples)
        gaps = np.nanmax(logliks, axis=1, keepdims=True) - logliks
        everyday = (units > 0.1) & (units < 100)
        rows = [
            {
                "package": package,
                "short by over 1e-6": int((gap > 1e-6).sum()),
                "by over 0.01": int((gap > 0.01).sum()),
                "by over 1": int((gap > 1).sum()),
                "error, or shape below -1": int(np.isnan(gap).sum()),
                f"by over 0.01 or failed, in the {everyday.sum()} with units 0.1 to 100": int(
                    (~(gap <= 0.01) & everyday).sum()
                ),
            }
            for package, gap, ran in zip(NAMES, gaps.T, present, strict=True)
            if ran
        ]
        show(f"{count:,} {name} samples", rows)
        silent = np.flatnonzero(~(gaps[:, 0] <= 1e-6) & ~flagged)
        print(f"\ntailstat warned or raised on {flagged.sum()}, and was silently short on", end=" ")
        print(f"{silent.size}.", *(f"Sample {row}: {logliks[row]}" for row in silent))
        if not present.all():
            print("ismev is not installed, and was not run.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
