"""The tail-index model in JAGS, and simulation-based calibration of our sampler."""

import numpy as np
from arviz_stats.base import array_stats

from benchmarks.harness import run_r
from tailstat.regression.priors import PRIORS
from tailstat.regression.sampler import Sampler

_JAGS_PRIORS = {
    "laplace": "for (j in 1:p) { b[j] ~ ddexp(0, penalty) } penalty ~ dgamma(0.1, 0.1)",
    "normal": "for (j in 1:p) { b[j] ~ dnorm(0, penalty) } penalty ~ dgamma(0.1, 0.1)",
    # Observing a zero around each slope multiplies the horseshoe by its normal slab.
    "horseshoe": """for (j in 1:p) {
        local[j] ~ dt(0, 1, 1) T(0,)
        b[j] ~ dnorm(0, pow(local[j] * global, -2))
        zero[j] ~ dnorm(b[j], 1 / 6.25)
      } global ~ dt(0, 1, 1) T(0,)""",
}


def standardised(X, y, threshold):
    """The exceedances' standardised covariates, log excesses, and the means and deviations."""
    columns = np.asarray(X)[y > threshold]
    centre, spread = columns.mean(axis=0), columns.std(axis=0)
    return (columns - centre) / spread, np.log(y[y > threshold] / threshold), centre, spread


def jags(X, y, threshold, prior, draws, burn=200, seed=1):
    """One chain of (intercept, slopes) in the covariates' units, and the seconds it took in R."""
    x, excess, centre, spread = standardised(X, y, threshold)
    model = f"""model {{
      for (i in 1:k) {{ excess[i] ~ dexp(exp(b0 + inprod(x[i, ], b))) }}
      b0 ~ dnorm(0, 1.0E-4)
      {_JAGS_PRIORS[prior]}
    }}"""
    code = f"""
    suppressMessages(library(rjags))
    p <- {x.shape[1]}
    data <- list(x = matrix(x, ncol = p), excess = excess, k = length(excess), p = p)
    {"data$zero <- rep(0, p)" if prior == "horseshoe" else ""}
    inits <- list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = {seed})
    start <- Sys.time()
    model <- jags.model(textConnection("{model}"), data, inits, n.adapt = {burn}, quiet = TRUE)
    found <- jags.samples(model, c("b0", "b"), {draws}, progress.bar = "none")
    c(as.numeric(Sys.time() - start, units = "secs"), found$b0, t(matrix(found$b, p)))
    """
    answer = run_r(code, x=x, excess=excess)
    coef = answer[1:].reshape(-1, draws).T
    slopes = coef[:, 1:] / spread
    return np.column_stack([coef[:, 0] - slopes @ centre, slopes])[None], answer[0]


def draws_of(model):
    """A fitted model's (chain, draw, coefficient) array, with the intercept first."""
    return np.dstack([model.posterior_["intercept"], model.posterior_["coef"]])


def effective_draws(draws):
    """The smallest bulk effective size among the coefficients."""
    return float(array_stats.ess(np.moveaxis(draws, 2, 0)).min())


def disagreement(ours, theirs):
    """The gaps between two samplers' means, and between their deviations, in Monte Carlo errors."""
    ours, theirs = np.moveaxis(ours, 2, 0), np.moveaxis(theirs, 2, 0)
    gaps = []
    for method, measure in (("mean", np.mean), ("sd", np.std)):
        error = np.hypot(*(array_stats.mcse(draws, method=method) for draws in (ours, theirs)))
        gaps.append((measure(ours, axis=(1, 2)) - measure(theirs, axis=(1, 2))) / error)
    return gaps


def calibration_ranks(name, rows, columns, samples, rng):
    """The truth's rank, from 0 to 39, among posterior draws, for data drawn from the prior.

    Talts and others, "Validating Bayesian inference algorithms with simulation-based calibration".
    Columns are the intercept, a slope, the overall precision and the log-likelihood. The priors are
    tighter than the defaults, whose draws overflow, and the larger excesses are censored.
    """
    prior, ranks = PRIORS[name](shape=6.0, rate=3.0 / columns**0.5, intercept_sd=0.5), []
    for _ in range(samples):
        overall, slopes = _draw_prior(name, prior, columns, rng)
        truth = np.append(rng.normal(0, prior.intercept_sd), slopes)
        design = np.column_stack([np.ones(rows), rng.standard_normal((rows, columns)) / 2])
        excess = rng.standard_exponential(rows) / np.exp(design @ truth)
        events, exposure = 1.0 * (excess < 4), np.minimum(excess, 4)
        if not events.any():  # a choice made on the data alone leaves the posterior as it is
            continue
        sampler = Sampler(design, events, exposure, prior, 20, rng)
        sampler.warm_up(40)
        run = sampler.run(2, thin=12)
        coef = np.vstack([truth, run.coef.reshape(-1, columns + 1)[1:]])
        predictor = coef @ design.T
        loglik = predictor @ events - np.exp(predictor) @ exposure
        values = np.column_stack([coef[:, :2], np.append(overall, run.overall.ravel()[1:]), loglik])
        ranks.append((values[1:] < values[0]).sum(axis=0))
    return np.array(ranks)


def _draw_prior(name, prior, columns, rng):
    penalty = rng.gamma(prior.shape, 1 / prior.rate)
    if name == "laplace":
        return 2 * np.log(penalty), rng.laplace(0, 1 / penalty, columns)
    if name == "normal":
        return np.log(penalty), rng.normal(0, penalty**-0.5, columns)
    while True:
        scale = abs(rng.standard_cauchy())
        slopes = scale * rng.standard_cauchy(columns) * rng.standard_normal(columns)
        if prior.slab * slopes @ slopes / 2 < rng.standard_exponential():
            return -2 * np.log(scale), slopes


def uniformity(ranks, bins=8):
    """The chi-squared p-value of each column of ranks."""
    from scipy.stats import chisquare

    return np.array(
        [chisquare(np.bincount(r * bins // 40, minlength=bins)).pvalue for r in ranks.T]
    )
