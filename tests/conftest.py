"""What every test shares: a clean start, and what it needs from outside."""

import io
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

FIRST_RELEASE = "3cc25db"


@pytest.fixture(autouse=True)
def no_open_figures():
    """Which tests share a process varies from run to run, so none may see another's figures."""
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def rng():
    return np.random.default_rng(404)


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
