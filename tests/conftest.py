"""What the tests need from outside. In CI its absence is a failure, elsewhere a skip."""

import os
import shutil
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def require():
    def check(present, reason):
        if not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)

    return check


@pytest.fixture(scope="session")
def data_dir(require):
    folder = Path(os.environ.get("TAILSTAT_DATA", ""))
    require((folder / "casdatasets").is_dir(), "TAILSTAT_DATA does not name the real-data folder")
    return folder.resolve()


@pytest.fixture(scope="session")
def rscript(require):
    path = shutil.which("Rscript")
    require(path, "R is not installed")
    return path
