"""What every test shares: a clean start, and what it needs from outside."""

import functools
import io
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

RELEASES = {1: "3cc25db", 2: "cb41fa6"}  # by the version of their saved format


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
def releases(require, tmp_path_factory):
    """From a format version to a folder with its release's source, out of the history."""
    require(shutil.which("git"), "git is not installed")

    @functools.cache
    def source(version):
        root, folder = Path(__file__).parents[1], tmp_path_factory.mktemp("release")
        command = ["git", "archive", "--format=zip", RELEASES[version]]
        run = subprocess.run(command, cwd=root, capture_output=True)
        require(run.returncode == 0, "this checkout lacks the history of the releases")
        zipfile.ZipFile(io.BytesIO(run.stdout)).extractall(folder)
        return folder

    return source
