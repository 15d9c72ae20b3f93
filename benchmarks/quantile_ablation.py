"""What each step of the quantile tail model is worth: the same fits with one step taken out.

`size` counts the model's lines and constants instead.
"""

import argparse
import ast
import warnings
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import numpy as np

import tailstat as ts
from benchmarks import real_tables as panel
from benchmarks.harness import show
from benchmarks.quantile_designs import CLAIMS, LEVELS, sample
from tailstat.quantile.body.row_quantiles import RowQuantiles


def _plain_base(rows, t, centre, spread, levels):
    return np.column_stack(
        [0 * levels, 1 + 0 * levels, rows.quantile((t - centre) / spread, levels)]
    )


# Steps of the body come last, since all the others can share one fit of it.
STEPS = {
    "nothing": {},
    "calibration by factor": {"model.surface_fit.calibrate": lambda *_: None},
    "large claims": {"model.surface_fit.fit_large_claims": lambda *_: None},
    "pilot of the shape": {"model.surface_fit._PILOT_LEVELS": (1, 1)},
    "slope on the gap": {"pareto.bridge._slope": lambda *_: (1.0, 0.1)},
    "effects on the scale": {"pareto.bridge.LOG_SCALE_SIZE": 1e-4},
    "rival threshold": {"intervals.uncertainty._HIGHER_SHARE": 1},
    "unnoticed scale": {"intervals.uncertainty._UNNOTICED_SCALE": 0},
    "shape by risk": {"intervals.uncertainty._UNNOTICED_BY_RISK": 0},
    "unnoticed shape": {
        "intervals.uncertainty.UNNOTICED_SHAPE": 0,
        "pareto.large_claims.UNNOTICED_SHAPE": 0,
    },
    "missed effect": {"model.surface_fit.missed_effect": lambda *_: 0.0},
}
BODY_STEPS = {
    "regression of each level": {"body.grid._fit_base": _plain_base},
    "random effects": {"learners.effects.wide_columns": lambda _: []},
}
# The other estimators, the metrics and the monitor are no part of the model.
OTHERS = {"backtests", "boosting", "linear", "linear_solver", "metrics", "monitor"}
APART = ("calibration", "by_factor", "legacy")


def fits(X, y, steps):
    """The model without each of the `steps`."""
    body, fit_body = [], RowQuantiles.fit

    def shared(*args, **options):
        body.append(body[0] if body else fit_body(*args, **options))
        return body[0]

    for step in steps:
        with ExitStack() as stack:
            if step in STEPS:
                stack.enter_context(patch.object(RowQuantiles, "fit", shared))
            for name, value in (STEPS | BODY_STEPS)[step].items():
                stack.enter_context(patch(f"tailstat.quantile.{name}", value))
            yield step, ts.QuantileTailRegressor(gates="warn").fit(X, y)


def simulated(design, samples, steps):
    found = {step: [] for step in steps}
    for seed in range(samples):
        X, y, new, truth = sample(design, seed)
        for step, model in fits(X, y, steps):
            value, lower, upper = model.predict_tail(new[:200]).interval("quantile", LEVELS)
            covered = (lower <= truth[:200]) & (truth[:200] <= upper)
            found[step].append([np.log(value / truth[:200]) ** 2, covered])
    for step, results in found.items():
        squares, covered = np.mean(results, axis=(0, 2))
        row = {f"error at {t}": f"{e:.3f}" for t, e in zip(LEVELS, squares**0.5, strict=True)}
        row |= {f"covered at {t}": f"{c:.0%}" for t, c in zip(LEVELS, covered, strict=True)}
        yield {"without": step} | row


def real(name, steps):
    X, y = panel.real_table(name)
    found = {step: np.empty((y.size, len(panel.BIN_LEVELS))) for step in steps}
    for test in (np.arange(y.size) % panel.FOLDS == k for k in range(panel.FOLDS)):
        for step, model in fits(X[~test], y[~test], steps):
            found[step][test] = model.predict_tail(X[test]).sf(panel.cuts(y)[None])
    gains = {step: panel.gain(own, found["nothing"], y)[0] for step, own in found.items()}
    return {"table": name} | {step: f"{gains[step]:+.0f}" for step in steps[1:]}


def size(folder):
    """Lines, and names in capitals that a module assigns, with some parts counted `APART`."""
    counts = {}
    for file in sorted(file for file in folder.rglob("*.py") if file.stem not in OTHERS):
        assigned = [node for node in ast.parse(file.read_text()).body if type(node) is ast.Assign]
        names = [n.id for a in assigned for n in ast.walk(a.targets[0]) if type(n) is ast.Name]
        own = np.array([len(file.read_text().splitlines()), sum(map(str.isupper, names))])
        part = next((name for name in APART if name in (file.parent.name, file.stem)), "the rest")
        counts[part] = counts.get(part, 0) + own
    counts["all"] = sum(counts.values())
    return [{"part": k, "lines": lines, "constants": n} for k, (lines, n) in counts.items()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[*CLAIMS, "shape", "bump", *panel.FOR_TUNING])
    parser.add_argument("--steps", nargs="*", default=list(STEPS | BODY_STEPS)[1:])
    parser.add_argument("--samples", type=int, default=8)
    parser.add_argument("--folder", type=Path, default=Path(ts.__file__).parent / "quantile")
    options = parser.parse_args()
    if options.names == ["size"]:
        return show("The size of the model", size(options.folder))
    warnings.simplefilter("ignore", ts.TailWarning)
    steps, tables = ["nothing", *options.steps], [n for n in options.names if n in panel.TABLES]
    for design in (name for name in options.names if name not in tables):
        show(design, simulated(design, options.samples, steps))
    return show("Change in the tail score, without each step", (real(n, steps) for n in tables))


if __name__ == "__main__":
    main()
