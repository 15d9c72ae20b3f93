"""The one embedded R, and what to install when there is none."""

import importlib.metadata
import os
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from r_bridge import wire
from r_bridge.from_python import from_python
from r_bridge.to_python import to_python

_SOURCES = [Path(__file__).parent / name for name in ("tailstat/R/wire.R", "peers.R")]
_ELSEWHERE = {
    "CASdatasets": 'install it in R with remotes::install_github("dutangc/CASdatasets")',
    "ismev": 'install it in R with install.packages("ismev")',
}


class RUnavailableError(RuntimeError):
    """R, rpy2 or an R package is missing. The message says what to install."""


class RError(RuntimeError):
    """R stopped with an error."""


def r_version() -> tuple[int, ...]:
    """The version of the R that rpy2 would embed, found without rpy2."""
    home = os.environ.get("R_HOME")
    program = shutil.which("R", path=str(Path(home, "bin")) if home else None)
    # On Windows R answers on stderr.
    streams: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    said = subprocess.run([program, "--version"], **streams).stdout if program else b""
    found = re.search(rb"R version (\d+)\.(\d+)\.(\d+)", said)
    if found:
        return tuple(map(int, found.groups()))
    if b"R Under development" in said:
        return (99, 0, 0)
    cause = f"R_HOME is {home}, which holds no R" if home else "R is not installed, or not on PATH"
    raise RUnavailableError(
        f"{cause}. On Debian: sudo apt-get install r-base-dev libtirpc-dev r-cran-evd "
        "r-cran-quantreg. In a checkout, scripts/setup --tests installs all of it."
    )


def rpy2_requirement() -> str:
    """The rpy2 that fits the installed R: 3.6 calls functions that came with R 4.5."""
    return "rpy2>=3.6,<3.7" if r_version() >= (4, 5) else "rpy2==3.5.17"


@cache
def start() -> tuple[Any, Any]:
    """rpy2's low-level interface, and the R environment that holds the bridge's functions."""
    requirement = rpy2_requirement()
    libraries = os.environ.get("LD_LIBRARY_PATH")
    try:
        from rpy2 import rinterface

        rinterface.initr()
    except Exception as error:  # a mismatch surfaces as any of half a dozen types
        raise RUnavailableError(_rpy2_advice(requirement, error)) from error
    finally:
        # R's search path would make child processes load the system's libpython, not their own.
        os.environ.pop("LD_LIBRARY_PATH", None)
        os.environ.update({} if libraries is None else {"LD_LIBRARY_PATH": libraries})
    functions = rinterface.baseenv["new.env"](parent=rinterface.baseenv)
    for source in _SOURCES:
        rinterface.baseenv["sys.source"](str(source), envir=functions)
    return rinterface, functions


def _rpy2_advice(requirement: str, error: Exception) -> str:
    r = ".".join(map(str, r_version()))
    try:
        cause = f"rpy2 {importlib.metadata.version('rpy2')} does not work with R {r} ({error})"
    except importlib.metadata.PackageNotFoundError:
        cause = f"rpy2 is not installed, and is needed to call R {r}"
    return (
        f"{cause}. Install the one that fits: {sys.executable} -m pip install --force-reinstall "
        f'--no-cache-dir "{requirement}". On Debian it builds with r-base-dev, libtirpc-dev and '
        "python3-dev."
    )


def to_r(value: Any) -> Any:
    """`value` as an rpy2 object.

    A DataFrame becomes a data frame, with categories as factors, dates as dates and everything
    missing as NA. Whole numbers beyond R's 32 bits become doubles.
    """
    return start()[1]["unpack"](_send(wire.encode(from_python(value))))


def from_r(value: Any) -> Any:
    """The rpy2 object `value` as a DataFrame, Series, array, list, dict or scalar.

    Factors become categories, integers with NA floats, and logicals with NA pandas' `boolean`.
    """
    return _answer(start()[1]["attempt"](start()[1]["identity_of"](value)))


def call(function: str, /, **arguments: Any) -> Any:
    """Call a function of peers.R. The arguments travel as data and are never parsed as code."""
    functions = start()[1]
    return _answer(functions["attempt"](functions["call_of"](function, to_r(arguments))))


def package_version(package: str, library: str | None = None) -> str | None:
    """The version of an R package, or None if it is not installed."""
    return call("package_version_of", package=package, library=library)


def require(package: str, library: str | None = None) -> None:
    """Say how to install an R package that is missing."""
    if package_version(package, library) is None:
        debian = f"sudo apt-get install r-cran-{package.lower()}"
        usual = f'install it with {debian}, or in R with install.packages("{package}")'
        raise RUnavailableError(
            f"the R package {package} is missing: {_ELSEWHERE.get(package, usual)}."
        )


def _answer(node: Any) -> Any:
    outcome = to_python(wire.decode(_receive(node)))
    if "error" in outcome:
        raise RError(outcome["error"])
    return outcome["value"]


def _send(node: Any) -> Any:
    rinterface = start()[0]
    if isinstance(node, list):
        return rinterface.baseenv["list"](*map(_send, node))
    if isinstance(node, str):
        return node
    return rinterface.ByteSexpVector.from_memoryview(memoryview(node))


def _receive(node: Any) -> Any:
    kind = node.typeof.name
    if kind == "VECSXP":
        return [_receive(item) for item in node]
    if kind == "STRSXP":
        return node[0]
    # A copy, because R frees the vector once rpy2 lets go of it.
    return np.asarray(node).tobytes() if len(node) else b""
