"""Run the vignettes, and write each as a Markdown page with its outputs and figures.

    python vignettes/build.py                    all of them
    python vignettes/build.py pricing_a_layer    one
    python vignettes/build.py --check            run them and write nothing

Each runs in its own process and in a scratch folder. As in a notebook, a cell shows what it
prints, its warnings, the value of its last expression and the figures it made.
"""

import argparse
import ast
import contextlib
import io
import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import jupytext
import matplotlib
import pandas as pd
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image

from tailstat.core.text import figure

HERE = Path(__file__).resolve().parent
FOOTER = "*Written by `python vignettes/build.py` from [{0}]({0}).*"


def run_cell(source: str, name: str, scope: dict[str, Any]) -> tuple[str, Any]:
    """What a cell prints and warns, and the value of its last expression."""
    tree = ast.parse(source, name)
    last = tree.body[-1] if tree.body and not source.rstrip().endswith(";") else None
    printed, value = io.StringIO(), None
    with (
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(printed),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("error", RuntimeWarning)
        warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
        if isinstance(last, ast.Expr):
            exec(compile(ast.Module(tree.body[:-1], []), name, "exec"), scope)
            value = eval(compile(ast.Expression(last.value), name, "eval"), scope)
        else:
            exec(compile(tree, name, "exec"), scope)
    notices = "".join(f"{w.category.__name__}: {w.message}\n" for w in caught)
    return (notices + printed.getvalue()).rstrip(), value


def markdown_table(frame: pd.DataFrame) -> str:
    """A frame as a Markdown table, with its index if that says anything."""
    if frame.index.names != [None] or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(
            names=[name or "" for name in frame.index.names], allow_duplicates=True
        )

    def row(values: Any) -> str:
        texts = (figure(v) if isinstance(v, float) else str(v) for v in values)
        return "| " + " | ".join(re.sub(r"([|*<$\\])", r"\\\1", text) for text in texts) + " |"

    rules = ["---:" if kind.kind in "fiu" else "---" for kind in frame.dtypes]
    return "\n".join(map(row, [frame.columns, rules, *frame.itertuples(index=False)]))


def small_png(canvas: Figure) -> bytes:
    """A figure in 128 colours, a third of the size of matplotlib's own file."""
    full, small = io.BytesIO(), io.BytesIO()
    canvas.savefig(full, format="png", dpi=100)
    image = Image.open(full).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    image.save(small, format="png", optimize=True)
    return small.getvalue()


def render(path: Path) -> tuple[str, dict[str, bytes]]:
    """Run one vignette: its page, and its figures by file name."""
    scope: dict[str, Any] = {"__name__": "__main__"}
    parts: list[str] = []
    images: dict[str, bytes] = {}
    heading = path.stem
    for number, cell in enumerate(jupytext.read(path, fmt="py:percent").cells, 1):
        if cell.cell_type != "code":
            heading = [heading, *re.findall(r"^#+ (.+)", cell.source, re.MULTILINE)][-1]
            parts.append(cell.source)
            continue
        parts.append(f"```python\n{cell.source}\n```")
        text, value = run_cell(cell.source, f"{path.name}, cell {number}", scope)
        if value is not None and not isinstance(value, Figure | pd.DataFrame):
            text = f"{text}\n{value!r}".lstrip("\n")
        if text:
            parts.append(f"```text\n{text}\n```")
        if isinstance(value, pd.DataFrame):
            parts.append(markdown_table(value))
        for open_figure in pyplot.get_fignums():
            name = f"{path.stem}-{len(images) + 1}.png"
            images[name] = small_png(pyplot.figure(open_figure))
            parts.append(f"![{heading}](figures/{name})")
        pyplot.close("all")
    return "\n\n".join([*parts, FOOTER.format(path.name)]) + "\n", images


def build(path: Path, check: bool) -> None:
    """Run one vignette in this process and, unless `check`, replace its page and figures."""
    matplotlib.use("Agg")
    if data := os.environ.get("TAILSTAT_DATA"):  # a relative path would not survive the move
        os.environ["TAILSTAT_DATA"] = str(Path(data).expanduser().resolve())
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        page, images = render(path)
    if check:
        if not path.with_suffix(".md").exists():
            sys.exit(f"{path.name} has no page. Run: python vignettes/build.py {path.stem}")
        return
    folder = path.parent / "figures"
    folder.mkdir(exist_ok=True)
    for old in folder.glob(f"{path.stem}-[0-9]*.png"):
        old.unlink()
    for name, image in images.items():
        (folder / name).write_bytes(image)
    path.with_suffix(".md").write_text(page, encoding="utf-8")


def main() -> int:
    parser = argparse.ArgumentParser(description="Run the vignettes and write their pages.")
    parser.add_argument("names", nargs="*", help="vignettes by name or path; all by default")
    parser.add_argument("--check", action="store_true", help="run them and write nothing")
    options = parser.parse_args()
    paths = [
        Path(name).resolve() if Path(name).is_file() else HERE / f"{Path(name).stem}.py"
        for name in options.names
    ] or sorted(set(HERE.glob("*.py")) - {HERE / "build.py"})
    for path in paths:
        if not path.is_file():
            parser.error(f"there is no vignette {path}")
    if len(paths) == 1:
        start = time.process_time()
        build(paths[0], options.check)
        print(f"{paths[0].name}: ran in {time.process_time() - start:.1f} CPU seconds")
        return 0
    command = [sys.executable, __file__, *["--check"] * options.check]
    failed = [path.name for path in paths if subprocess.run([*command, path]).returncode]
    if failed:
        print(f"Failed: {', '.join(failed)}", file=sys.stderr)
    return len(failed)


if __name__ == "__main__":
    sys.exit(main())
