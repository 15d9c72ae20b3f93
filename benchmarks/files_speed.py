"""Importing, reading a CSV and loading freMTPL2, each beside its peer."""

import logging
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

import tailstat as ts
from benchmarks.harness import show, timed
from tailstat.core.text import counted

ROWS = 1_000_000


def compare(work: str, ours: Callable, peer: Callable, target: float, calls: int = 1) -> dict:
    ours(), peer()
    mine, theirs = timed(ours, calls), timed(peer, calls)
    outcome = "met" if mine <= target * theirs else "MISSED"
    return {
        "work": work,
        "tailstat (s)": mine,
        "peer (s)": theirs,
        "ratio": mine / theirs,
        "target": f"at most {target:g}: {outcome}",
    }


def python(code: str) -> Callable[[], Any]:
    return lambda: subprocess.run([sys.executable, "-c", code], check=True)


def clean_tables() -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(0)
    claims = pd.DataFrame(
        {
            "Claim": [f"C{number}" for number in range(ROWS)],
            "Date": np.datetime64("2015-01-01") + rng.integers(0, 3650, ROWS),
            "Region": rng.choice(["North", "South", "East", "West"], ROWS),
            "Age": rng.integers(18, 90, ROWS),
            "Exposure": rng.uniform(0, 1, ROWS).round(3),
            "Amount": (1000 * rng.pareto(1.5, ROWS)).round(2),
        }
    )
    return {
        "six mixed columns": claims,
        "the same, in no order": claims.sample(frac=1, random_state=0),
        "three numeric columns": claims[["Age", "Exposure", "Amount"]],
        "one column": claims[["Amount"]],
    }


def main() -> None:
    logging.getLogger("tailstat").setLevel(logging.ERROR)
    peer = python("import pandas, scipy.stats")
    rows = [
        compare("import tailstat", python("import tailstat"), peer, 1.5),
        compare(
            "import fit_tail and read_table",
            python("from tailstat import fit_tail, read_table"),
            peer,
            1.5,
        ),
    ]
    with tempfile.TemporaryDirectory() as folder:
        csv, parquet = Path(folder, "claims.csv"), Path(folder, "claims.parquet")
        for name, table in clean_tables().items():
            table.to_csv(csv, index=False)
            ours, theirs = partial(ts.read_table, csv), partial(pd.read_csv, csv)
            for threads in (1, 2):
                pa.set_cpu_count(threads)
                pd.set_option("mode.max_threads", threads)
                work = f"CSV of a million rows, {name}, {counted(threads, 'thread')}"
                rows.append(compare(work, ours, theirs, 1.5))
                audited = partial(ts.audit, csv, "Amount")
                rows.append(compare(f"{work}, with the audit", audited, theirs, 2))
        ts.datasets.load_fremtpl2().to_parquet(parquet)
        load, read = ts.datasets.load_fremtpl2, lambda: pd.read_parquet(parquet)
        rows.append(compare("second load_fremtpl2", load, read, 2, calls=20))
    show("Peers: importing pandas and scipy.stats, read_csv, read_parquet", rows)


if __name__ == "__main__":
    main()
