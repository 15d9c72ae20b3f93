"""Tail-index regression against known truth and against JAGS. About seven minutes.

Pass any of `scenarios`, `sampler` to run only that part.
"""

import sys
import warnings

import numpy as np

import tailstat as ts
from benchmarks import regression_peers as peers
from benchmarks.harness import show
from tailstat.datasets import simulate_tail_index

SAMPLES = 250
FITS = {
    "ML": {"prior": None},
    "lasso": {},
    "ML, conditional": {"prior": None, "threshold": "conditional"},
    "lasso, conditional": {"threshold": "conditional"},
}
PLAN = {
    "A": ["ML", "lasso", "ML, conditional"],
    "B": ["ML", "lasso", "ML, conditional"],
    "C": ["ML", "lasso", "ML, conditional"],
    "scale": ["ML", "lasso, conditional"],
}


def measure(scenario, options, seed):
    """One sample's errors, covered and flagged slopes, and the record of its predictions."""
    data = simulate_tail_index(scenario, 5000, seed)
    new = simulate_tail_index(scenario, 20, seed + SAMPLES)
    model = ts.TailIndexRegressor(gates="warn", n_draws=150, n_warmup=40, **options).fit(
        data.X, data.y
    )
    table = model.summary().iloc[1:]
    estimate, lower, upper = model.predict_tail(new.X).interval("quantile", 0.999)
    truth = new.quantile(0.999)
    return {
        "error": model.coef_ - data.coef,
        "covered": ((table["lower"] <= data.coef) & (data.coef <= table["upper"])).to_numpy(),
        "flagged": ((table["lower"] > 0) | (table["upper"] < 0)).to_numpy(),
        "refused": not model.verdict_.supported,
        "warned": bool(model.scale_only_),
        "quantile error": np.median(np.abs(np.log(estimate / truth))),
        "quantile covered": np.mean((lower <= truth) & (truth <= upper)),
    }


def with_error(values, form="{:.1%}"):
    """The mean over samples, with its Monte Carlo error."""
    means = np.reshape(values, (len(values), -1)).mean(axis=1)
    return f"{form.format(means.mean())} ({form.format(means.std() / len(means) ** 0.5)})"


def scenarios():
    found = {}
    for scenario, names in PLAN.items():
        rows = []
        for name in names:
            runs = [measure(scenario, FITS[name], seed) for seed in range(SAMPLES)]
            got = found[scenario, name] = {key: np.array([r[key] for r in runs]) for key in runs[0]}
            squares = (got["error"] ** 2).mean(axis=1)
            baseline = (found[scenario, "ML"]["error"] ** 2).mean(axis=1)
            rmse = squares.mean() ** 0.5
            rows.append(
                {
                    "fit": name,
                    "slope RMSE": f"{rmse:.4f} ({squares.std() / SAMPLES**0.5 / 2 / rmse:.4f})",
                    "closer than ML": f"{np.mean(squares < baseline):.0%}",
                    "90% coverage": with_error(got["covered"]),
                    "refused": f"{got['refused'].mean():.1%}",
                    "scale warning": f"{got['warned'].mean():.1%}",
                    "median log error at 0.999": with_error(got["quantile error"], "{:.2f}"),
                    "its 90% coverage": with_error(got["quantile covered"], "{:.0%}"),
                }
            )
        show(f"Scenario {scenario}", rows)
    slopes = simulate_tail_index("B", 1).coef
    rows = [
        {"slope": f"x{j + 1} = {slopes[j]:g}"}
        | {name: with_error(found["B", name]["error"][:, j], "{:.3f}") for name in PLAN["B"]}
        for j in np.flatnonzero(slopes)
    ]
    show("Bias in scenario B", rows)
    rows = [
        {"covariate": label, "fit": name}
        | {"flagged at 90%": with_error(found[scenario, name]["flagged"][:, j])}
        for label, scenario, j, name in (
            ("x1, which only scales the loss", "scale", 0, "ML"),
            ("x1, which only scales the loss", "scale", 0, "lasso, conditional"),
            ("scenario A, slope 0.8", "A", 2, "ML, conditional"),
            ("scenario A, slope -0.4", "A", 8, "ML, conditional"),
        )
    ]
    show("Scale or tail", rows)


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
    for part in (sampler, scenarios):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
