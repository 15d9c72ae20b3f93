import os
import shutil
import subprocess

import pytest

from r_bridge import session


@pytest.fixture(scope="session")
def r(require):
    """Evaluate R code in the embedded R, with any keyword arguments as variables."""
    try:
        rinterface, _ = session.start()
    except session.RUnavailableError as error:
        require(False, str(error))

    def evaluate(code, **variables):
        return rinterface.evalr(f"function({', '.join(variables)}) {{{code}}}")(**variables)

    return evaluate


@pytest.fixture(scope="session")
def build_library(r, tmp_path_factory):
    """Install a data-only R package named CASdatasets, holding `files`, in a new library."""

    def build(*files):
        folder = tmp_path_factory.mktemp("casdatasets")
        source, library = folder / "CASdatasets", folder / "a library"
        (source / "data").mkdir(parents=True)
        library.mkdir()
        (source / "DESCRIPTION").write_text("Package: CASdatasets\nVersion: 0.0\n")
        (source / "NAMESPACE").touch()
        for file in files:
            shutil.copyfile(file, source / "data" / file.name)
        command = ["R", "CMD", "INSTALL", "--no-test-load", "--no-docs", source]
        subprocess.run(command, env={**os.environ, "R_LIBS": str(library)}, check=True)
        return library

    return build
