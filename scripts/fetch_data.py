"""Fetch the real data that the tests read: `python scripts/fetch_data.py [FOLDER]`.

Each file comes from a fixed commit and is checked against its SHA-256. The data keep their own
licence, the GPL, and are no part of tailstat.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import pandas as pd
import rdata

from tailstat import InputError
from tailstat.datasets import sources
from tailstat.io import write_file

# The textbook data of Coles, from the R package ismev by Heffernan and Stephenson.
ISMEV_ORIGIN = "https://raw.githubusercontent.com/cran/ismev"
_FOLDER = "25223b17285d45bf3911efd79ac75f363e7ae495/data"
ISMEV = {
    "fremantle": sources.Source(
        _FOLDER, 1_040, "20d706367ec69539ef70ef70453882b63b022b50dce0bf08780b409e347500a6"
    ),
    "portpirie": sources.Source(
        _FOLDER, 665, "291dfd03f4bac140b4c385750394bf22010526ece21e62c5071bcdaaf5634ffb"
    ),
    "rain": sources.Source(
        _FOLDER, 11_571, "aaf8a53544e47d5494103ff15647c814718f0e5693b43ba7ef8843b7efdc5b93"
    ),
}


def fetch(folder: Path) -> None:
    """Lay the folder out as `TAILSTAT_DATA` needs it. Files that are already right are kept."""
    for name, source in sources.SOURCES.items():
        file = folder / "casdatasets" / name
        if not file.is_file() or sources.digest(file) != source.sha256:
            _write(sources.download(name, source), file)
    for name, source in ISMEV.items():
        if not (file := folder / "ismev" / f"{name}.csv").is_file():
            _write(_as_csv(name, sources.download(f"{name}.rda", source, ISMEV_ORIGIN)), file)


def _as_csv(name: str, content: bytes) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        (file := Path(scratch) / "data.rda").write_bytes(content)
        value = rdata.read_rda(file, default_encoding="ascii")[name]
    table = value if isinstance(value, pd.DataFrame) else pd.DataFrame({name: value})
    return table.to_csv(index=False, float_format="%.15g").encode()


def _write(content: bytes, file: Path) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    write_file(content, file, overwrite=True)
    print(f"Fetched {file}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Fetch the real data that the tests read.")
    parser.add_argument("folder", nargs="?", default="data", type=Path)
    folder = parser.parse_args().folder
    try:
        fetch(folder)
    except InputError as error:
        sys.exit(f"Error: {error}")
    print(f"Now set TAILSTAT_DATA to {folder.resolve()}")
