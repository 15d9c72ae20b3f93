"""What the manual's examples run with. `pytest --accept PAGE.md` rewrites output and figures."""

import doctest
import os
import re
import warnings
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
if data := os.environ.get("TAILSTAT_DATA"):  # a relative path would not survive a change of folder
    os.environ["TAILSTAT_DATA"] = str(Path(data).expanduser().resolve())

# An example's output ends at Markdown's closing fence, as it does at the next prompt.
_EXAMPLE = doctest.DocTestParser._EXAMPLE_RE
doctest.DocTestParser._EXAMPLE_RE = re.compile(
    _EXAMPLE.pattern.replace("(?![ ]*>>>)", "(?![ ]*>>>|```)"), _EXAMPLE.flags
)


@pytest.fixture(scope="session")
def require():
    """A test that lacks something from outside fails in CI, and skips elsewhere."""

    def check(present, reason):
        if not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)

    return check


@pytest.fixture(scope="session")
def data_dir(require):
    folder = Path(os.environ.get("TAILSTAT_DATA", ""))
    require((folder / "casdatasets").is_dir(), "TAILSTAT_DATA does not name the real-data folder")
    return folder.resolve()


@pytest.fixture(autouse=True)
def manual_page(request):
    """A page runs in a scratch folder, shows its warnings, and draws as many figures as it has."""
    page = request.node.path
    if page.suffix != ".md":
        yield
        return
    import pandas as pd
    from matplotlib import pyplot

    from tailstat import TailWarning
    from tailstat.core.text import figure

    text = page.read_text(encoding="utf-8")
    if re.search(r"^(>>>|\.\.\.) .*\bload_\w+\(", text, re.MULTILINE):
        request.getfixturevalue("data_dir")
    request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    display = ["display.width", 200, "display.max_columns", None, "display.max_colwidth", 120]
    if page.parent.name == "vignettes":
        display += ["display.float_format", figure]
    pyplot.close("all")
    with pd.option_context(*display), warnings.catch_warnings():
        warnings.simplefilter("always", TailWarning)
        warnings.showwarning = lambda message, kind, *_: print(f"{kind.__name__}: {message}")
        yield
    shown, drawn = re.findall(r"\]\((figures/.+?\.png)\)", text), pyplot.get_fignums()
    if shown:
        assert len(shown) == len(drawn), f"{page.name} shows other figures than it draws"
    if request.config.getoption("--accept", False):
        for name, number in zip(shown, drawn, strict=False):
            _write_small(pyplot.figure(number), page.parent / name)
    pyplot.close("all")


def _write_small(canvas, file):
    """A figure in 128 colours, a third of the size of matplotlib's own file."""
    from PIL import Image

    canvas.savefig(file, dpi=100)
    Image.open(file).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(
        file, optimize=True
    )
