"""The report as one HTML file that needs nothing else."""

import base64
import io
import math
import re
import warnings
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import jinja2
import matplotlib

from tailstat import __version__
from tailstat.core.progress import track
from tailstat.plots import style
from tailstat.report.blocks import Chart, Section
from tailstat.report.cells import Column, caption_of, columns_of
from tailstat.report.failures import reason_for
from tailstat.report.words import outcome

# Text stays text, so the browser supplies the glyphs of any script. The salt fixes the ids.
_SVG: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "tailstat",
    "svg.image_inline": True,
}
_FLAG = re.compile(r"(?<![\w-])(--[a-z][a-z-]{1,20}(?: [a-z]{1,12}\b)?)")
_TABLE_CLASSES = ((55, "narrow"), (90, ""), (115, "dense"), (math.inf, "dense tight"))
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class _Image(NamedTuple):
    """A drawn chart, or the reason why there is none."""

    source: str = ""
    wide: bool = False
    failure: str = ""


def render_page(
    title: str, subtitle: str, sections: Sequence[Section], unit: str = "", row: str = ""
) -> str:
    """The page. Every value is escaped, and figures are embedded."""
    charts = [block for section in sections for block in section.blocks if isinstance(block, Chart)]
    images = {
        chart: _draw(chart, unit, row) for chart in track(charts, "Drawing figures", len(charts))
    }
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tailstat.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html").render(
        title=title,
        subtitle=subtitle,
        sections=sections,
        version=__version__,
        images=images,
        columns_of=partial(columns_of, unit=unit),
        caption_of=caption_of,
        fit_of=_fit_of,
        around_flags=_FLAG.split,
        outcome=outcome,
        runs=lambda blocks: groupby(blocks, lambda block: type(block).__name__),
    )


def _fit_of(columns: Sequence[Column]) -> str:
    """The class that makes a table fit a sheet of paper, from the letters in its longest cells."""
    letters = sum(
        3
        + max(
            map(len, [*column.heading.split(), *(t[:24] for c in column.cells for t in c)]),
            default=0,
        )
        for column in columns
    )
    return next(name for most, name in _TABLE_CLASSES if letters <= most)


def _draw(chart: Chart, unit: str, row: str) -> _Image:
    drawing = io.StringIO()
    with style.detached(), matplotlib.rc_context(_SVG), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        try:
            canvas = chart.draw()
            style.name_units(canvas, unit, row)
            canvas.savefig(drawing, format="svg", dpi=170, metadata={"Date": None, "Creator": None})
        except Exception as error:
            return _Image(failure=reason_for(error))
    encoded = base64.b64encode(_NOT_IN_XML.sub("", drawing.getvalue()).encode()).decode()
    return _Image(
        f"data:image/svg+xml;base64,{encoded}", canvas.get_figwidth() > 1.3 * style.PANEL[0]
    )
