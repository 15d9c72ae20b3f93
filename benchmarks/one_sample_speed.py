"""Bootstrap refits and the whole fit beside evd, and growth to ten million losses."""

from functools import partial

import numpy as np
from scipy import stats

import tailstat as ts
from benchmarks.harness import peak_memory, run_r, show, timed
from tailstat.core.types import FloatArray
from tailstat.evt.peaks.gpd_solver import solve_gpd


def whole_fit(losses: FloatArray) -> None:
    ts.fit_tail(losses).risk_table()


def main() -> None:
    rng = np.random.default_rng(0)
    small, large = (stats.genpareto.rvs(0.3, size=size, random_state=rng) for size in (200, 1000))
    refits_in_r, fits_in_r = run_r(
        """c(timed(function() for (i in 1:1000)
                 evd::fpot(sample(small, replace = TRUE), 0, std.err = FALSE)),
             1000 * timed(function() evd::fpot(large, 0), 200))""",
        small=small,
        large=large,
    )
    refits = timed(lambda: solve_gpd(rng.choice(small, (1000, 200))))
    real = timed(partial(whole_fit, ts.datasets.load_fremtpl2()["ClaimAmount"].to_numpy()))
    many = rng.pareto(2, 10_000_000)
    million, ten_million = (timed(partial(whole_fit, x)) for x in (many[:1_000_000], many))
    memory = peak_memory(partial(whole_fit, many))
    rows = [
        ("1,000 refits of 200 excesses: evd's time over ours", refits_in_r / refits, refits),
        ("freMTPL2 with its risk table, over 1,000 evd fits", real / fits_in_r, real),
        ("ten million losses over one million", ten_million / million, ten_million),
        ("peak memory at ten million, over the array", memory / many.nbytes, ""),
    ]
    names = ("work", "ratio", "our seconds")
    show("One sample", (dict(zip(names, row, strict=True)) for row in rows))


if __name__ == "__main__":
    main()
