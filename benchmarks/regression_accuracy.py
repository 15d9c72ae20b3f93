"""Tail-index regression against known truth and against JAGS. About ten minutes.

Pass any of `scenarios`, `drivers`, `injuries`, `regular`, `truncated`, `sampler` for that part.
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import tailstat as ts
from benchmarks import regression_peers as peers
from benchmarks.harness import show
from benchmarks.panel.regression import SHORT_CHAINS, Book, lawyers, wider_excesses
from tailstat.datasets import simulate_tail_index

SAMPLES = 100
FITS = {
    "lasso": {},
    "lasso, adaptive": {"threshold": "adaptive"},
}
REGULAR = {
    "GPD, shape 0.3": stats.genpareto(0.3),
    "Frechet, shape 0.5": stats.invweibull(2),
    "lognormal, sd 1.5": stats.lognorm(1.5),
}


def measure(scenario, options, seed):
    """One sample's errors, covered and flagged slopes, and the record of its predictions."""
    data = simulate_tail_index(scenario, 5000, seed)
    new = simulate_tail_index(scenario, 20, seed + SAMPLES)
    model = ts.TailIndexRegressor(gates="warn", **SHORT_CHAINS, **options).fit(data.X, data.y)
    table = model.summary().iloc[1:]
    estimate, lower, upper = model.predict_tail(new.X).interval("quantile", 0.999)
    truth = new.quantile(0.999)
    return {
        "error": model.coef_ - data.coef,
        "covered": ((table["lower"] <= data.coef) & (data.coef <= table["upper"])).to_numpy(),
        "found": table["driver"].to_numpy()[data.coef != 0],
        "refused": not model.verdict_.supported,
        "quantile error": np.median(np.abs(np.log(estimate / truth))),
        "quantile covered": np.mean((lower <= truth) & (truth <= upper)),
    }


def with_error(values, form="{:.1%}"):
    """The mean over samples, with its Monte Carlo error."""
    means = np.reshape(values, (len(values), -1)).mean(axis=1)
    return f"{form.format(means.mean())} ({form.format(means.std() / len(means) ** 0.5)})"


def scenario_row(scenario, name):
    runs = [measure(scenario, FITS[name], seed) for seed in range(SAMPLES)]
    got = {key: np.array([run[key] for run in runs]) for key in runs[0]}
    squares = (got["error"] ** 2).mean(axis=1)
    rmse = squares.mean() ** 0.5
    return {
        "scenario": scenario,
        "fit": name,
        "slope RMSE": f"{rmse:.3f} ({squares.std() / SAMPLES**0.5 / 2 / rmse:.3f})",
        "90% coverage": with_error(got["covered"], "{:.0%}"),
        "real slopes found": with_error(got["found"], "{:.0%}"),
        "refused": f"{got['refused'].mean():.0%}",
        "median log error at 0.999": with_error(got["quantile error"], "{:.2f}"),
        "its 90% coverage": with_error(got["quantile covered"], "{:.0%}"),
    }


def scenarios():
    show("The paper's scenarios", (scenario_row(s, name) for s in "ABC" for name in FITS))


def named(simulate, term, samples=SAMPLES):
    """The share of samples in which the adaptive fit calls `term` a driver."""
    model = ts.TailIndexRegressor(threshold="adaptive", **SHORT_CHAINS)
    books = (simulate(np.random.default_rng([2, seed])) for seed in range(samples))
    return np.mean([model.fit(book.X, book.y).summary().loc[term, "driver"] for book in books])


def drivers():
    cases = {
        f"scale times {factor:g}, shape {shape}": (
            partial(wider_excesses, shape=shape, factor=factor),
            "x",
        )
        for shape, factor in ((0.2, 2.0), (0.4, 2.0), (0.7, 2.0), (0.4, 1.5), (0.4, 4.0))
    }
    cases["shape from 0.3 to 0.6"] = (lawyers, "lawyer")
    rows = (
        {"effect": name, "called a driver": f"{named(*case):.0%}"} for name, case in cases.items()
    )
    show("Effects on the scale alone, and one on the shape", rows)


def held_out_injuries(folds=3):
    """Actual and held-out expected cost on ausautoBI8999 by injury, in millions."""
    claims = ts.datasets.load_ausautobi8999()
    X, y = claims[["Legal", "InjType1", "InjNb", "OpTime"]], claims["AggClaim"]
    costs = pd.DataFrame({"actual": y, "actual 5m xs 250k": (y - 250_000).clip(0, 5e6)})
    fold = np.random.default_rng(0).permutation(len(y)) % folds
    for new in (fold == k for k in range(folds)):
        model = ts.TailIndexRegressor(threshold="adaptive", **SHORT_CHAINS, gates="warn")
        tails = model.fit(X[~new], y[~new]).predict_tail(X[new])
        costs.loc[new, "expected"] = tails.mean()
        costs.loc[new, "expected 5m xs 250k"] = tails.layer("5m xs 250k")
    return costs.groupby(X["InjType1"], observed=True).sum() / 1e6


def injuries():
    show("ausautoBI8999, held out", held_out_injuries().reset_index().to_dict("records"))


def book_row(simulate, **options):
    """How maximum likelihood does on the 0.999 quantile of a book's risk."""
    runs = []
    for seed in range(SAMPLES):
        book = simulate(np.random.default_rng([1, seed]))
        model = ts.TailIndexRegressor(None, gates="warn", **SHORT_CHAINS, **options)
        model.fit(book.X, book.y, **book.terms or {})
        bounds = np.ravel(model.predict_tail(book.risk).interval("quantile", 0.999)) / book.truth
        runs.append((not model.verdict_.supported, bounds[0], bounds[1] <= 1 <= bounds[2]))
    refused, ratio, covered = np.transpose(runs)
    return {
        "refused": f"{refused.mean():.0%}",
        "median over truth": f"{np.median(ratio):.2f}",
        "90% coverage": f"{covered.mean():.0%}",
    }


def regular():
    def row(name, threshold):
        def idle(rng):
            X, law = pd.DataFrame(rng.normal(size=(5000, 3))), REGULAR[name]
            return Book(X, law.rvs(5000, rng), X[:1], law.ppf(0.999))

        return {"losses": name, "threshold": threshold} | book_row(idle, threshold=threshold)

    rows = (row(name, kind) for name in REGULAR for kind in ("quantile", "adaptive"))
    show("Regular tails with three idle covariates", rows)


def deductibles(rng, size=5000):
    """x takes the shape from 0.4 to 0.6. A third of the risks have a deductible far in the tail."""
    x, deductible = 1.0 * (rng.random(size) < 0.5), rng.choice([0, 800, 12_000], size)
    y = stats.genpareto(0.4 * 1.5**x, scale=1000).rvs(size, rng)
    seen, truth = y > deductible, stats.genpareto(0.6, scale=1000).ppf(0.999)
    terms = {"truncation": deductible[seen]}
    return Book(pd.DataFrame({"x": x[seen]}), y[seen], {"x": 1.0}, truth, terms)


def truncated():
    rows = [
        {"deductibles": "declared"} | book_row(deductibles, threshold="adaptive"),
        {"deductibles": "ignored"}
        | book_row(lambda rng: deductibles(rng)._replace(terms=None), threshold="conditional"),
    ]
    show("Deductibles by row", rows)


def sampler():
    import statsmodels.api as sm

    data, rows = simulate_tail_index("A", 2000, 0), []
    fit = ts.TailIndexRegressor(None).fit(data.X, data.y)
    above = data.y > fit.threshold_
    family = sm.families.Gamma(sm.families.links.Log())
    glm = sm.GLM(np.log(data.y[above] / fit.threshold_), sm.add_constant(data.X[above]), family)
    gap = np.abs(np.append(fit.intercept_, fit.coef_) + glm.fit(tol=1e-14).params).max()
    print(f"\nLargest gap between maximum likelihood and statsmodels' Gamma GLM: {gap:.1e}")
    for prior in ("laplace", "normal", "horseshoe"):
        model = ts.TailIndexRegressor(prior).fit(data.X, data.y)
        theirs, _ = peers.jags(data.X, data.y, model.threshold_, prior, 4000, burn=300)
        means, sds = peers.disagreement(peers.draws_of(model), theirs)
        row = {"prior": prior, "means": float(abs(means).max()), "sds": float(abs(sds).max())}
        for size in ((30, 3), (5, 16)):
            ranks = peers.calibration_ranks(prior, *size, 200, np.random.default_rng(0))
            row["calibration, {} by {}".format(*size)] = peers.uniformity(ranks).round(2).tolist()
        rows.append(row)
    show("Largest gaps from JAGS in Monte Carlo errors, and p-values of calibration", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ts.TailWarning)
    for part in (sampler, scenarios, drivers, injuries, regular, truncated):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
