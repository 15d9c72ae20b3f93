"""The cost of log-score curves over every k, in sorts of the same losses."""

import numpy as np

import tailstat as ts
from benchmarks.harness import show, timed
from tailstat.datasets.scoring_designs import simulate_heavy_tail


def main():
    losses = simulate_heavy_tail("frechet", 1_000_000)
    sort = timed(lambda: np.sort(losses))
    seconds = timed(lambda: ts.rank_tails(losses, [0.5, 0.8, 1.0, 1.2, 1.5], k="all"))
    row = {"sort, s": sort, "rank_tails, s": seconds, "sorts": seconds / sort}
    show("A million losses and five candidates: curves at every k, range and comparisons", [row])


if __name__ == "__main__":
    main()
