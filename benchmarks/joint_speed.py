"""`fit_bivariate_gpd` beside evd's `fbvpot`, both with standard errors, on the liability claims."""

from functools import partial

import tailstat as ts
from benchmarks.harness import run_r, show, timed


def main():
    claims, rows = ts.datasets.load_lossalaefull(), []
    x, y = (claims[name].to_numpy(float) / 1e5 for name in ("Loss", "ALAE"))
    for model in ("log", "neglog", "hr", "bilog"):
        ours = partial(ts.fit_bivariate_gpd, x, y, (1, 0.25), model)
        theirs = f'evd::fbvpot(cbind(x, y), c(1, 0.25), model = "{model}")'
        name = ours().model
        peer = run_r(f"{theirs}; timed(function() {theirs}, 5, 3)", x=x, y=y)[0]
        seconds = timed(ours, 20, 3)
        times = {"tailstat, ms": f"{1e3 * seconds:.1f}", "evd, ms": f"{1e3 * peer:.1f}"}
        rows.append({"model": name, **times, "times as fast": f"{peer / seconds:.1f}"})
    show("Bivariate fits", rows)


if __name__ == "__main__":
    main()
