"""What `demo`, `fit` and `report` do."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from tailstat.cli import terminal
from tailstat.cli.files import claim_outputs
from tailstat.cli.flags import as_flags
from tailstat.core.checks import as_choice
from tailstat.core.verdict import Verdict
from tailstat.io.atomic import as_path, write_file
from tailstat.io.output import to_json
from tailstat.report.blocks import Block, Paragraph, Section
from tailstat.report.build import build_report
from tailstat.report.document import Report, format_of
from tailstat.report.source import named_data

_DEMO_TITLE = "Demo: a simulated motor portfolio"


def run_demo(paths: list[Path], as_json: bool, overwrite: bool) -> None:
    """The built-in portfolio's report. An earlier demo report is no loss, so it is replaced."""
    settings = {
        "title": _DEMO_TITLE,
        "by": "Vehicle",
        "layers": [(5e4, 5e4), (1e5, 1.5e5), (2.5e5, 7.5e5)],
        "claims_per_year": 2000,
        "brief": False,
    }
    overwrite = overwrite or all(map(_is_demo_report, paths))
    run_analysis(named_data("portfolio"), settings, paths, as_json=as_json, overwrite=overwrite)
    terminal.tell("For your own claims: tailstat report claims.csv --loss Amount")


def run_analysis(
    data: Any,
    settings: dict[str, Any],
    paths: list[Path],
    *,
    save: Path | None = None,
    as_json: bool,
    table: str = "risk_table",
    overwrite: bool,
) -> None:
    """Build the report, write it to each path, and print it or its answer."""
    formats = [format_of(path) for path in paths]
    outputs = paths if save is None else [*paths, save]
    replaced = claim_outputs(outputs, [data] if isinstance(data, str) else [], overwrite)
    with terminal.working():
        asked: dict[str, Any] = {**settings, "brief": settings["brief"] and ".html" not in formats}
        report = build_report(data, **asked)
        report = replace(report, sections=tuple(s.reworded(as_flags) for s in report.sections))
        # Whatever can still fail does so before the first file is touched.
        if ".csv" in formats:
            as_choice(table, "table", list(report.tables()))
        model = None if save is None else _saved_model(report, settings)
        for path in paths:
            report.save(path, overwrite=path in replaced, table=table)
        if save is not None and model is not None:
            write_file(model, save, overwrite=save in replaced)
    shown = [section for section in report.sections if section.key not in ("ranking", "settings")]
    if as_json:
        sys.stdout.write(to_json(report.to_dict()))
    else:
        if not settings["brief"]:
            shown[2:] = [gist for gist in map(_gist, shown[2:]) if gist.blocks]
        terminal.print_sections(report.title, report.subtitle, shown)
        print(flush=True)
    for path, ending in zip(paths, formats, strict=True):
        others = ", ".join(name for name in report.tables() if name != table)
        remark = f" ({table}; --table picks another of {others})" if ending == ".csv" else ""
        terminal.tell_written(path, path in replaced, remark)
    if save is not None:
        terminal.tell_written(save, save in replaced, " (the model, for tailstat predict)")


def _saved_model(report: Report, settings: dict[str, Any]) -> bytes:
    """The most detailed model that was asked for, encoded."""
    from tailstat.io.store.archive import dumps

    asked = (("treatment", "dose"), ("features", "quantile"), ("by", "segments"))
    key = next((key for flag, key in asked if settings[flag]), "answer")
    return dumps(report.model(key))


def _gist(section: Section) -> Section:
    """What nobody should have to open the page to learn: the answer, and any doubt about it."""

    def matters(block: Block) -> bool:
        if isinstance(block, Verdict):
            return not block.supported
        return isinstance(block, Paragraph) and block.tone in ("lead", "warning")

    return replace(section, blocks=list(filter(matters, section.blocks)))


def _is_demo_report(path: Path) -> bool:
    if not as_path(path).is_file():
        return False
    with as_path(path).open("rb") as stream:
        return f"<title>{_DEMO_TITLE}</title>".encode() in stream.read(1000)
