"""Timing, memory, R and tables for the benchmarks. Run each as `python -m benchmarks.NAME`."""

import argparse
import json
import statistics
import subprocess
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailstat import TailWarning
from tailstat.core.text import figure

_R_PRELUDE = """
timed <- function(f, calls = 1, repeats = 5) median(vapply(seq_len(repeats), function(i) {
  start <- Sys.time()
  for (j in seq_len(calls)) f()
  as.numeric(Sys.time() - start, units = "secs") / calls
}, 0))
for (path in commandArgs(TRUE)) {
  assign(basename(path), readBin(path, "double", file.size(path) / 8))
}
"""


def timed(function: Callable[[], Any], calls: int = 1, repeats: int = 5) -> float:
    """Seconds per call: the median of `repeats` runs of `calls` calls."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        for _ in range(calls):
            function()
        times.append((time.perf_counter() - start) / calls)
    return statistics.median(times)


def peak_memory(function: Callable[[], Any]) -> int:
    """The most bytes that Python and numpy hold at once during the call."""
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def run_r(code: str, **vectors: ArrayLike) -> np.ndarray:
    """Run R code that ends in a numeric vector. It sees `vectors` (by column) and `timed`."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for key, values in vectors.items():
            np.asarray(values, dtype=float).ravel(order="F").tofile(folder / key)
        script, answer = folder / "run.R", folder / "answer.bin"
        script.write_text(
            f"{_R_PRELUDE}\nwriteBin(as.double({{\n{code}\n}}), {json.dumps(str(answer))})"
        )
        subprocess.run(["Rscript", script, *(folder / key for key in vectors)], check=True)
        return np.fromfile(answer)


def show(title: str, rows: Iterable[Mapping[str, Any]]) -> None:
    """Print rows as a Markdown table, as they come."""
    for number, row in enumerate(rows):
        if number == 0:
            print(f"\n{title}\n\n| {' | '.join(row)} |\n|{' --- |' * len(row)}")
        cells = (figure(v, 3) if isinstance(v, float) else str(v) for v in row.values())
        print(f"| {' | '.join(cells)} |", flush=True)


def run_studies(studies: dict[str, tuple[Callable[..., Any], int]], description: str) -> None:
    """Show the `studies` that the command line names. Each comes with its usual samples."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("studies", nargs="*", default=list(studies))
    parser.add_argument("--samples", type=int)
    parser.add_argument("--seed", type=int, default=2026)
    options = parser.parse_args()
    warnings.simplefilter("ignore", TailWarning)
    for title in options.studies:
        study, usual = studies[title]
        show(title, study(options.samples or usual, np.random.default_rng(options.seed)))
