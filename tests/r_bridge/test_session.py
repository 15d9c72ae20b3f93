"""What a user is told when a part is missing. Each case runs in a process of its own."""

import os
import subprocess
import sys

import pytest

from r_bridge import RUnavailableError, session

PROGRAM = """
import tailstat, runpy, sys
print(round(tailstat.Tail(10, 2, 0.25, 0.05).quantile(0.999), 2), "rpy2" in sys.modules)
{before}
sys.argv = ["r_bridge", "validate"]
runpy.run_module("r_bridge", run_name="__main__")
"""


def message(folder, before=""):
    """The error of a validation that finds programs and Python packages first in `folder`."""
    env = {name: value for name, value in os.environ.items() if name != "R_HOME"}
    env.update(PATH=str(folder), PYTHONPATH=str(folder))
    command = [sys.executable, "-c", PROGRAM.format(before=before)]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "23.27 False\n")
    assert "Traceback" not in done.stderr
    return done.stderr


def pretend_r(folder, version):
    (folder / "R").write_text(f"#!/bin/sh\necho 'R version {version} (2025-01-01)'\n")
    (folder / "R").chmod(0o755)


def test_without_r(tmp_path):
    assert "apt-get install r-base-dev" in message(tmp_path)


def test_with_an_rpy2_built_for_another_r(tmp_path):
    pretend_r(tmp_path, "4.2.2")
    (tmp_path / "rpy2.py").write_text("raise ImportError('undefined symbol: R_getVar')")
    (tmp_path / "rpy2-3.6.9.dist-info").mkdir()
    (tmp_path / "rpy2-3.6.9.dist-info/METADATA").write_text("Name: rpy2\nVersion: 3.6.9\n")
    said = message(tmp_path)
    assert "rpy2 3.6.9 does not work with R 4.2.2" in said
    assert '"rpy2==3.5.17"' in said


def test_without_rpy2(tmp_path):
    pretend_r(tmp_path, "4.5.0")
    hide = (
        "import importlib.metadata as m; sys.modules['rpy2'] = None;"
        "m.version = lambda _, version=m.version: version('no such package')"
    )
    said = message(tmp_path, hide)
    assert "rpy2 is not installed" in said
    assert '"rpy2>=3.6,<3.7"' in said


@pytest.mark.parametrize(
    ("package", "remedy"), [("evd", "r-cran-evd"), ("CASdatasets", "dutangc/CASdatasets")]
)
def test_without_an_r_package(monkeypatch, package, remedy):
    monkeypatch.setattr(session, "package_version", lambda *_: None)
    with pytest.raises(RUnavailableError, match=remedy):
        session.require(package)


def test_the_version_is_found_where_r_answers_on_stderr(tmp_path, monkeypatch):
    (tmp_path / "R").write_text("#!/bin/sh\necho 'R version 4.5.1 (2025-06-13 ucrt)' >&2\n")
    (tmp_path / "R").chmod(0o755)
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert session.r_version() == (4, 5, 1)
