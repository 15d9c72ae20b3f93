"""Simulated years beside numpy's own draws, and the memory that writing them takes."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.harness import timed
from tailstat import annual_loss

YEARS, CLAIMS = 10**6, 20
TOWER = ["3 xs 2, 2@100%", "5 xs 5, 1@100%, aad 1", "10 xs 10"]
WRITE = f"""
import resource, sys
from scipy import stats
from tailstat import annual_loss
table = annual_loss(stats.pareto(2), {CLAIMS}).simulate(int(sys.argv[1]), {TOWER})
table.write(sys.argv[2], "claims", overwrite=True)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)
"""


def draw() -> None:
    rng = np.random.default_rng(0)
    rng.pareto(2, rng.poisson(CLAIMS, YEARS).sum())


if __name__ == "__main__":
    # Memory comes first, since a child process starts from its parent's peak.
    with tempfile.TemporaryDirectory() as folder:
        for count in (YEARS // 10, YEARS):
            command = [sys.executable, "-c", WRITE, str(count), Path(folder, "claims.parquet")]
            peak = subprocess.run(command, capture_output=True, text=True, check=True).stdout
            print(f"writing the claims of {count:,} years: {peak.strip()} MB at most")
    year, peer = annual_loss(stats.pareto(2), CLAIMS), timed(draw)
    for name in ("years", "claims"):
        ours = timed(lambda name=name: getattr(year.simulate(YEARS, TOWER), name))
        print(f"the table of {name}: {ours:.2f} s, {ours / peer:.1f} times numpy's draws")
