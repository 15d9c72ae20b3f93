"""The peak memory of scoring a Parquet folder part by part, beside scoring it whole.

Each run is a process of its own. Pass the numbers of rows; by default 250,000 and 2 million.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import tailstat as ts
from benchmarks.harness import show

ROWS_IN_A_FILE = 250_000
WAYS = {
    "part by part": "ts.predict_table(model, book, layers=layer, out=out, overwrite=True)",
    "whole": "ts.predict_table(model, book, layers=layer).to_parquet(out)",
}
RUN = """
import sys
import tailstat as ts
model, book, out, layer = *sys.argv[1:], "1m xs 250k"
{}
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


def policies(size, rng):
    """Ten rating factors, a region and a policy number."""
    table = pd.DataFrame(rng.normal(size=(size, 10))).add_prefix("x")
    table["region"] = rng.choice([f"region {k}" for k in range(20)], size)
    return table.assign(policy=[f"P{k:012d}" for k in rng.integers(10**12, size=size)])


def main(sizes):
    rng = np.random.default_rng(0)
    X = policies(10_000, rng).drop(columns="policy")
    y = 10_000 * np.exp(0.5 * X["x0"]) * rng.pareto(2, len(X))
    with tempfile.TemporaryDirectory() as name:
        model, book, out = (Path(name, part) for part in ("model.tailstat", "book", "out.parquet"))
        ts.save(ts.QuantileTailRegressor(gates="warn").fit(X, y), model)
        book.mkdir()
        for size in sorted(sizes):
            while (files := len(list(book.iterdir()))) * ROWS_IN_A_FILE < size:
                policies(ROWS_IN_A_FILE, rng).to_parquet(book / f"{files:03d}.parquet")
            row = {"rows": f"{files * ROWS_IN_A_FILE:,}"}
            for way, code in WAYS.items():
                command = [sys.executable, "-c", RUN.format(code), model, book, out]
                peak = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
                row[f"{way}, MB"] = f"{int(peak) / 1024:,.0f}"
            yield row


if __name__ == "__main__":
    show("Peak resident memory", main([int(n) for n in sys.argv[1:]] or [250_000, 2_000_000]))
