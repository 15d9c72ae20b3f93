"""`tailstat price --json` on a small submission, against starting Python with its libraries."""

import os
import subprocess
import sys
from pathlib import Path

from benchmarks.harness import show, timed


def main(repeats: int = 7) -> None:
    folder = Path(os.environ["TAILSTAT_DATA"]).parent / "submissions"
    price = ["-m", "tailstat", "price", folder / "clean.csv", "--years", folder / "years.csv"]
    price += ["--loss", "Incurred", "--date", "Loss Date", "--to-year", "2027", "--json"]
    price += ["--layer", "2m xs 2m, 2@100%", "--layer", "4m xs 4m, 1@100%"]

    def seconds(arguments: list) -> float:
        command = [sys.executable, *arguments]
        return timed(lambda: subprocess.run(command, check=True, capture_output=True), 1, repeats)

    start, whole = seconds(["-c", "import pandas, scipy.stats"]), seconds(price)
    show("Seconds", [{"starting Python": start, "the price": whole, "ratio": whole / start}])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
