"""What an installation gives: types for users' scripts, a light import, and honest requirements."""

import ast
import inspect
import re
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import tailstat
from tests.released import surface

ROOT = Path(tailstat.__file__).parents[1]
SCRIPT = """\
import tailstat as ts

fit = ts.fit_tail([1.0, 2.0], threshold=1.0)
count: int = fit.n_exceedances
ts.quantile.pinball_loss([1.0], [1.0], 0.9)
ts.fit_tial([1.0])
ts.fit_tail([1.0], nonsense=3)
fit.quantle(0.99)
ts.quantile.pinbal_loss
"""


def test_mypy_finds_a_wrong_name_and_a_wrong_argument_in_a_users_script(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    run = subprocess.run(
        [
            sys.executable,
            "-m",
            "mypy",
            "--follow-imports=silent",
            "--config-file=",
            "--ignore-missing-imports",
            script,
        ],
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    found = re.findall(r"script\.py:(\d+): error: .*\[([\w-]+)\]", run.stdout)
    wanted = [
        ("6", "attr-defined"),
        ("7", "call-arg"),
        ("8", "attr-defined"),
        ("9", "attr-defined"),
    ]
    assert found == wanted, run.stdout + run.stderr


def test_importing_the_package_loads_no_library():
    code = "import sys; had = set(sys.modules); import tailstat; print(*set(sys.modules) - had)"
    run = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    loaded = {name.partition(".")[0] for name in run.stdout.split()}
    assert loaded - sys.stdlib_module_names == {"tailstat"}


WITHOUT_OPENMP = """\
import pytest
import tailstat as ts

data = ts.datasets.simulate_quantiles("claims", 1000, 0)
assert ts.fit_tail(data.y).quantile(0.999) > 0
with pytest.raises(ImportError, match="libomp on macOS"):
    ts.QuantileTailRegressor().fit(data.X, data.y)
with pytest.raises(ImportError, match="libomp on macOS"):
    ts.load("tests/io/saved/version-1/quantile_boosting.tailstat")
"""


def test_without_openmp_only_the_trees_fail_and_they_say_why(tmp_path, monkeypatch):
    (tmp_path / "lightgbm.py").write_text("raise OSError('Library not loaded')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    subprocess.run([sys.executable, "-c", WITHOUT_OPENMP], cwd=ROOT, check=True)


def test_the_requirements_are_what_the_package_imports():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]

    def canonical(requirement):
        return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")

    imported, homes = set(), metadata.packages_distributions()
    for file in (ROOT / "tailstat").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    outside = imported - sys.stdlib_module_names - {"tailstat", "IPython"}  # only in a notebook
    used = {canonical(homes[name][0]) for name in outside}
    extras = project["optional-dependencies"]
    optional = {canonical(r) for r in extras["arviz"] + extras["dask"]}
    assert used - optional == set(map(canonical, project["dependencies"]))


def test_every_public_name_and_method_has_a_docstring():
    bare = []
    for path in surface.public_paths():
        if callable(thing := surface.find(path)):
            names = surface.members(thing) if inspect.isclass(thing) else ()
            parts = {f"{path}.{name}": inspect.getattr_static(thing, name, None) for name in names}
            bare += [] if inspect.getdoc(thing) else [path]
            for name, part in parts.items():
                code = inspect.isfunction(part) or isinstance(part, property)
                bare += (
                    [name]
                    if code and not inspect.getdoc(getattr(thing, name.rpartition(".")[2]))
                    else []
                )
    assert not bare
