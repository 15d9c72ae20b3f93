"""Prices from listings of known law: error against burning cost, coverage, and the predictive year.

python -m benchmarks.pricing_accuracy laws|held-out|harder|large|norfire [--samples N] [--draws N]
"""

import argparse
import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import show
from benchmarks.pricing_designs import HELD_OUT, LAYERS, TUNING, Design
from tailstat import datasets, pricing
from tailstat.core.errors import RefusalWarning
from tailstat.pricing.experience import estimation, fit

SETS = {
    "laws": {name: Design(law) for name, law in TUNING.items()},
    "held-out": {name: Design(law) for name, law in HELD_OUT.items()},
    "harder": {
        "Pareto 2, level years": Design(TUNING["Pareto 2"], inflation=0, growth=0),
        "Pareto 2, uneven years": Design(TUNING["Pareto 2"], mixing=0.2),
        "Pareto 2, 40 claims": Design(TUNING["Pareto 2"], claims=40),
        "lognormal 1, 1,000 claims": Design(TUNING["lognormal 1"], claims=1000),
        "Burr (2, 1), 1,000 claims": Design(TUNING["Burr (2, 1)"], claims=1000),
    },
}


def trials(design: Design, samples: int, seed: int) -> pd.DataFrame:
    """For each sample: errors, whether intervals cover, and how often its 1-in-200 is exceeded."""
    rng, truth, rows = np.random.default_rng(seed), design.true_year(), []
    cost, worst = truth.price(LAYERS)["expected_loss"], truth.quantile(0.995)
    for _ in range(samples):
        book = pricing.fit_listing(**design.sample(rng), gates="warn")
        with warnings.catch_warnings(action="ignore", category=RefusalWarning):
            table, year = book.price(LAYERS), book.annual_loss()
            fitted, lower, upper = year.interval("quantile", 0.995)
            predictive = year.quantile(0.995, predictive=True)
        inside = cost.between(table["expected_loss_lower"], table["expected_loss_upper"])
        row = {"refused": not book.verdict.supported, "covers year": lower <= worst <= upper}
        row |= {"fitted": truth.sf(fitted), "predictive": truth.sf(predictive)}
        for k in range(len(LAYERS)):
            row[f"error {k}"] = table["expected_loss"][k] / cost[k] - 1
            row[f"burning {k}"] = table["burning_cost"][k] / cost[k] - 1
            row[f"covers {k}"] = inside[k]
        rows.append(row)
    return pd.DataFrame(rows).astype(float)


def summary(found: pd.DataFrame) -> dict[str, Any]:
    """One line of the table. Refused samples are scored like the others."""
    mean, rms, each = found.mean(), np.sqrt((found**2).mean()), range(len(LAYERS))
    return {
        "error / burning cost's": " / ".join(
            f"{rms[f'error {k}'] / rms[f'burning {k}']:.2f}" for k in each
        ),
        "top layer: error, bias": f"{rms['error 2']:.0%}, {mean['error 2']:+.0%}",
        "layers covered": " / ".join(f"{mean[f'covers {k}']:.0%}" for k in each),
        "1-in-200 covered": f"{mean['covers year']:.0%}",
        "exceeded: fitted, predictive": f"{mean['fitted']:.2%}, {mean['predictive']:.2%}",
        "refused": f"{mean['refused']:.1%}",
    }


def large(seed: int, claims: int = 200_000) -> dict[str, dict[str, float]]:
    """The error of each price with index, exposure, late reports and development all at work."""
    table, inputs, count = datasets.simulate_listing(claims, 2, 1, seed)
    cost = np.array([count * (1 / layer.attachment - 1 / layer.top) for layer in LAYERS])
    bare = {name: inputs[name] for name in ("loss", "date", "to_year", "reporting_threshold")}
    cases = {
        "all given": inputs,
        "late reports from dates": inputs | {"reported": None, "report_date": "Report Date"},
        "all ignored": bare,
    }
    errors = {}
    for name, given in cases.items():
        with warnings.catch_warnings(action="ignore", category=RefusalWarning):
            prices = pricing.fit_listing(table, **given, gates="warn").price(LAYERS)
        errors[name] = dict(zip(prices["layer"], prices["expected_loss"] / cost - 1, strict=True))
    return errors


def norfire() -> pd.DataFrame:
    """Each of 1982 to 1992 priced from the ten years before it, in thousands of 1992 kroner."""
    claims = datasets.load_norfire()
    index = (claims["Loss"] / claims["Loss2012"]).groupby(claims["Year"]).median()
    book = pricing.fit_listing(claims, "Loss", "Year", 1992, reporting_threshold=500, index=index)
    return book.backtest(["5k xs 5k", "25k xs 25k"], window=10)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("part", choices=[*SETS, "large", "norfire"])
    parser.add_argument("--samples", type=int, default=300)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--draws", type=int, help="behind each interval; fewer run faster")
    options = parser.parse_args()
    fit.estimate = partial(estimation.estimate, draws=options.draws or estimation.DRAWS)
    if options.part == "norfire":
        rows: Any = norfire().to_dict("records")
    elif options.part == "large":
        rows = ({"inputs": name} | errors for name, errors in large(options.seed).items())
    else:
        rows = (
            {"law": name} | summary(trials(design, options.samples, options.seed + place))
            for place, (name, design) in enumerate(SETS[options.part].items())
        )
    show(options.part, rows)
