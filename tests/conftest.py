"""What every test shares: a clean start, and what it needs from outside.

When that is missing, a test fails in CI and skips elsewhere.
"""

import io
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
FIRST_RELEASE = "3cc25db"


@pytest.fixture(autouse=True)
def no_open_figures():
    """Which tests share a process varies from run to run, so none may see another's figures."""
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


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


@pytest.fixture(scope="session")
def release(require, tmp_path_factory):
    """A folder with the source of the first release, from the repository's history."""
    root, folder = Path(__file__).parents[1], tmp_path_factory.mktemp("release")
    require(shutil.which("git"), "git is not installed")
    run = subprocess.run(
        ["git", "archive", "--format=zip", FIRST_RELEASE], cwd=root, capture_output=True
    )
    require(run.returncode == 0, "this checkout lacks the history of the first release")
    zipfile.ZipFile(io.BytesIO(run.stdout)).extractall(folder)
    return folder
