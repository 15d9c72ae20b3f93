"""Files that must keep in step with the Python package."""

import re
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import tailstat

ROOT = Path(__file__).parents[2]


def test_the_r_package_has_the_python_packages_version():
    description = (ROOT / "r_bridge/tailstat/DESCRIPTION").read_text()
    assert re.search(r"^Version: (.*)", description, re.MULTILINE)[1] == tailstat.__version__


def test_the_lock_pins_every_requirement_and_names_no_place():
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    assert not any("/" in line for line in lines if not line.startswith("#"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = map(Requirement, project["dependencies"] + project["optional-dependencies"]["test"])
    for need in (need for need in wanted if need.name != "tailstat"):
        own = [pin for pin in pins if canonicalize_name(pin.name) == canonicalize_name(need.name)]
        versions = [clause.version for pin in own for clause in pin.specifier]
        assert versions, f"{need.name} is not locked. Run scripts/lock."
        assert all(version in need.specifier for version in versions), f"Run scripts/lock: {need}"
