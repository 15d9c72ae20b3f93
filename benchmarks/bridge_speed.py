"""A table of 678,013 rows by 12 columns crosses each bridge, beside R's `readRDS` of it.

Needs R, reticulate and rpy2. The R package is installed in a temporary library.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import r_bridge
from benchmarks.harness import run_r, show, timed
from r_bridge import session
from tailstat import datasets

TARGET = 5

_RETICULATE = """
library(tailstat, lib.loc = Sys.getenv("BRIDGE_FOLDER"))
table <- readRDS(file.path(Sys.getenv("BRIDGE_FOLDER"), "table.rds"))
held <- as_python(table)
stopifnot(identical(from_python(held), table))
c(timed(function() as_python(table)), timed(function() from_python(held)))
"""


def main() -> None:
    table = datasets.load_casdataset("freMTPL2freq")
    in_r = r_bridge.to_r(table)
    base = session.start()[0].baseenv
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder, "table.rds"))
        base["saveRDS"](in_r, file)
        peer = timed(lambda: base["readRDS"](file))
        seconds = {
            "rpy2, R to Python": timed(lambda: r_bridge.from_r(in_r)),
            "rpy2, Python to R": timed(lambda: r_bridge.to_r(table)),
        }
        package = Path(r_bridge.__file__).with_name("tailstat")
        install = ["R", "CMD", "INSTALL", "--no-docs", "-l", folder, str(package)]
        subprocess.run(install, check=True, capture_output=True)
        os.environ.update(BRIDGE_FOLDER=folder, RETICULATE_PYTHON=sys.executable)
        routes = ["reticulate, R to Python", "reticulate, Python to R"]
        seconds.update(zip(routes, run_r(_RETICULATE), strict=True))
    rows = [
        {
            "route": route,
            "seconds": value,
            "times readRDS": value / peer,
            "target": f"{TARGET} or less",
        }
        for route, value in seconds.items()
    ]
    show(f"{len(table):,} rows by {table.shape[1]} columns; readRDS takes {peer:.3f} s", rows)


if __name__ == "__main__":
    main()
