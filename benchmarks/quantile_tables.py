"""The quantile tail model on the panel of real tables, beside no covariates and a lognormal GLM.

`--save FILE` keeps this run's held-out chances, and `--against FILE` compares with those of another
run, such as an earlier release's. `--all` includes the tables that are kept out of tuning.
"""

import argparse

import numpy as np

import tailstat as ts
from benchmarks import real_tables as panel
from benchmarks.harness import show


def line(name, found, other):
    X, y = panel.real_table(name)
    model = panel.of_estimator(ts.QuantileTailRegressor(gates="warn"))
    found[name] = own = panel.held_out(model, X, y)
    plain, glm = (panel.held_out(peer, X, y) for peer in (panel.no_covariates, panel.lognormal_glm))
    gain, error = panel.gain(own, plain, y)
    row = {"table": name, "claims": f"{y.size:,}", "gain": f"{gain:,.0f}", "error": f"{error:.1f}"}
    row["GLM's gain"] = f"{panel.gain(glm, plain, y)[0]:,.0f}"
    rivals = {"mean z²": own, "GLM's z²": glm}
    if name in other:
        gain, error = panel.gain(own, other[name], y)
        row |= {"over the other": f"{gain:+.0f}", "its error": f"{error:.1f}"}
        rivals["other's z²"] = other[name]
    return row | {key: f"{panel.mean_squared_z(s, X, y):.2f}" for key, s in rivals.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=panel.FOR_TUNING)
    parser.add_argument("--all", action="store_true")
    parser.add_argument("--save")
    parser.add_argument("--against")
    options = parser.parse_args()
    found, other = {}, np.load(options.against) if options.against else {}
    names = panel.TABLES if options.all else options.tables
    show("Held-out tail score and calibration", (line(name, found, other) for name in names))
    if options.save:
        np.savez(options.save, **found)


if __name__ == "__main__":
    main()
