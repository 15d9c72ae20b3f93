"""200 million losses in Parquet (1.6 GB on disk), fitted on two Dask workers of 1 GB each."""

import os
import resource
import tempfile
import time
from pathlib import Path

import dask.dataframe as dd
import joblib
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from distributed import Client, LocalCluster

import tailstat as ts
from benchmarks.harness import show

FILES, ROWS = 50, 4_000_000


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main(folder: Path) -> None:
    # The workers start first, as a new process inherits its parent's peak memory.
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        memory_limit="1GB",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )
    with cluster, Client(cluster) as client, joblib.parallel_config(backend="dask"):
        rng, workers = np.random.default_rng(0), client.run(os.getpid)
        for number in range(FILES):
            table = pa.table({"Amount": 1000 * rng.pareto(2, ROWS)})
            pq.write_table(table, folder / f"{number}.parquet", use_dictionary=False)
        rows = []
        for name, source in (
            ("folder", folder),
            ("Dask series", dd.read_parquet(folder)["Amount"]),
        ):
            start = time.perf_counter()
            fit = ts.fit_tail(source, n_jobs=2)
            rows.append(
                {
                    "source": name,
                    "losses": f"{fit.n:,}",
                    "seconds": time.perf_counter() - start,
                    "shape (true 0.5)": fit.shape,
                    "worker's peak MB": max(client.run(peak_megabytes).values()),
                    "restarts": len(set(client.run(os.getpid).values()) - set(workers.values())),
                }
            )
    show("On a cluster", rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
