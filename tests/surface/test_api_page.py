import inspect
import runpy
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(str(DOCS / "build_api.py"))


def test_the_reference_is_current(script):
    current = (DOCS / "api.md").read_text(encoding="utf-8") == script["page"]()
    assert current, "docs/api.md is out of date. Run: python docs/build_api.py"


def test_every_public_name_and_method_has_a_docstring(script):
    bare = []
    for names in script["public_names"]().values():
        for name, _, thing in names:
            members = script["members"](thing, []) if inspect.isclass(thing) else ()
            parts = {name: thing, **{f"{name}.{m}": getattr(thing, m) for m, _ in members}}
            bare += [path for path, part in parts.items() if not inspect.getdoc(part)]
    assert not bare


def test_both_docstring_styles_become_one_list(script):
    google = "Args:\n    a, b: The first\n        two.\n    c: The last."
    numpy = "Parameters\n----------\na, b\n    The first\n    two.\nc : The\n    last."
    assert script["markdown"]("Parameters\n---\nk : int\n    How many.").endswith("int. How many.")
    for text in (google, numpy):
        assert script["markdown"](text).endswith("- `a, b`: The first two.\n- `c`: The last.")
