"""Effective draws per second against JAGS and NumPyro, and the memory of a large fit.

Everything runs on one core. Our time is the whole of `fit`, with its checks and its model of the
body; a peer's is its sampler alone, warm-up included.
"""

import os
import resource
import statistics
import subprocess
import sys
import time

import numpy as np

import tailstat as ts
from benchmarks import regression_peers as peers
from benchmarks.harness import show
from tailstat.datasets import simulate_tail_index


def ours(data, seed):
    start = time.perf_counter()
    model = ts.TailIndexRegressor(random_state=seed).fit(data.X, data.y)
    seconds = time.perf_counter() - start
    return peers.effective_draws(peers.draws_of(model)) / seconds


def numpyro_rates(data, threshold, chains, draws):
    """Effective draws per second of a first run, which compiles, and of five compiled ones."""
    import jax
    import jax.numpy as jnp
    import numpyro
    from numpyro import distributions as laws

    numpyro.enable_x64()
    x, excess, centre, spread = peers.standardised(data.X, data.y, threshold)

    def model():
        penalty = numpyro.sample("penalty", laws.Gamma(0.1, 0.1))
        intercept = numpyro.sample("intercept", laws.Normal(0, 100))
        slopes = numpyro.sample("slopes", laws.Laplace(0, 1 / penalty).expand([x.shape[1]]))
        log_index = intercept + x @ slopes
        numpyro.factor("excess", jnp.sum(log_index - excess * jnp.exp(log_index)))

    # MCMC.run compiles anew on every call unless the whole of it is compiled as one function.
    @jax.jit
    def run(key):
        sampler = numpyro.infer.MCMC(
            numpyro.infer.NUTS(model),
            num_warmup=300,
            num_samples=draws,
            num_chains=chains,
            chain_method="vectorized",
            progress_bar=False,
        )
        sampler.run(key)
        return sampler.get_samples(group_by_chain=True)

    rates = []
    for seed in range(6):
        start = time.perf_counter()
        found = jax.block_until_ready(run(jax.random.PRNGKey(seed)))
        seconds = time.perf_counter() - start
        slopes = np.asarray(found["slopes"]) / spread
        coef = np.dstack([np.asarray(found["intercept"]) - slopes @ centre, slopes])
        rates.append(peers.effective_draws(coef) / seconds)
    return rates[0], statistics.median(rates[1:])


def large_fit():
    """500,000 rows, of which 50,000 exceed the threshold, and 50 covariates."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((500_000, 50))
    y = np.exp(rng.standard_exponential(len(X)) / np.exp(1 + 0.2 * X[:, :5].sum(axis=1)))
    start = time.perf_counter()
    model = ts.TailIndexRegressor().fit(X, y)
    row = {
        "exceedances": model.n_exceedances_,
        "seconds": time.perf_counter() - start,
        "peak GB of the process": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
        "supported": model.verdict_.supported,
    }
    show("A large fit", [row])


def main():
    subprocess.run([sys.executable, "-m", "benchmarks.regression_speed", "large"], check=True)
    data = simulate_tail_index("A", 5000, 0)
    threshold = ts.TailIndexRegressor().fit(data.X, data.y).threshold_
    rate = statistics.median(ours(data, seed) for seed in range(5))
    runs = [
        peers.jags(data.X, data.y, threshold, "laplace", 500, 100, seed) for seed in range(1, 6)
    ]
    jags = statistics.median(peers.effective_draws(draws) / seconds for draws, seconds in runs)
    # The same 16,000 draws as ours, in whichever layout suits NumPyro better.
    first, compiled = np.max(
        [numpyro_rates(data, threshold, c, 16_000 // c) for c in (1, 4)], axis=0
    )
    rows = [
        {"sampler": name, "effective draws/s": float(value), "ours over it": float(rate / value)}
        for name, value in (
            ("tailstat", rate),
            ("JAGS", jags),
            ("NumPyro, with compile time", first),
            ("NumPyro, compiled", compiled),
        )
    ]
    show("The lasso on scenario A: 500 exceedances, 9 covariates", rows)


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    large_fit() if "large" in sys.argv else main()
