"""GPD and GEV fits beside evd's, and the Hill path beside a sort."""

from functools import partial

import numpy as np
from scipy import stats

import tailstat as ts
from benchmarks.harness import run_r, show, timed

FITS = {
    "GPD": (lambda x: ts.fit_gpd(x, 0), "evd::fpot(x, 0)", stats.genpareto(0.3)),
    "GEV": (ts.fit_gev, "evd::fgev(x)", stats.genextreme(-0.1, 5)),
}
CASES = (("GPD", 1000), ("GPD", 100_000), ("GEV", 100), ("GEV", 10_000))


def with_errors(fit, x):
    return fit(x).std_errors


def main():
    rng, rows = np.random.default_rng(3), []
    for name, size in CASES:
        (fit, call, law), calls = FITS[name], max(1, 100_000 // size)
        x = law.rvs(size, random_state=rng)
        row = {"fit": name, "size": f"{size:,}"}
        for label, ours, theirs in (
            ("with standard errors", partial(with_errors, fit, x), call),
            ("estimates only", partial(fit, x), call[:-1] + ", std.err = FALSE)"),
        ):
            ours()
            # Taking turns keeps a change in the machine's speed from favouring either side.
            code = f"{theirs}; {theirs}; timed(function() {theirs}, {calls}, 1)"
            turns = [(run_r(code, x=x)[0], timed(ours, calls, 1)) for _ in range(5)]
            peer, seconds = sorted(turns, key=lambda turn: turn[0] / turn[1])[2]
            row[label] = f"{peer / seconds:.1f} ({1e3 * seconds:.2f} ms against {1e3 * peer:.2f})"
        rows.append(row)
    show("Times as fast as evd", rows)

    losses = 1 + rng.pareto(2, 1_000_000)
    sort = timed(partial(np.sort, losses), 5)
    paths = {
        "the path, and k chosen from it": lambda: ts.tail_index(losses).shapes,
        "the path as a table with bands": lambda: ts.tail_index(losses).path(),
    }
    rows = [
        {"work": work, "times a sort": timed(function, 5) / sort}
        for work, function in paths.items()
    ]
    show(f"Hill's estimator on a million losses (numpy sorts them in {1e3 * sort:.1f} ms)", rows)


if __name__ == "__main__":
    main()
