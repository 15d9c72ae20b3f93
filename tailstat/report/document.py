"""A titled run of sections, and the forms it can be saved in."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from html import escape
from typing import Any, ClassVar, Self

import pandas as pd

from tailstat import __version__
from tailstat.core.checks import as_choice
from tailstat.core.errors import InputError
from tailstat.core.verdict import Verdict
from tailstat.io import output
from tailstat.io.atomic import PathLike, as_path, require_writable, write_file
from tailstat.moved import old_names
from tailstat.report.blocks import Paragraph, Section, Table
from tailstat.report.sheets import summary_sheet, table_sheet
from tailstat.report.words import outcome

FORMATS = (".html", ".json", ".csv", ".xlsx")


def format_of(path: PathLike, formats: Sequence[str] = FORMATS) -> str:
    """The ending of a file's name, if it is one that can be written."""
    ending = as_path(path).suffix.lower()
    ending = ".html" if ending == ".htm" else ending
    if ending not in formats:
        raise InputError(
            f"cannot tell which format to write {path} in. End its name in one of "
            f"{', '.join(formats)}."
        )
    return ending


class Document:
    """Base of frozen dataclasses with these fields. It gives them every form of output."""

    title: str
    subtitle: str
    sections: tuple[Section, ...]
    unit: str = ""

    main_table: ClassVar[str]

    @property
    def row(self) -> str:
        """What the figures' "1 in 200" counts, if that is the same in all of them."""
        return ""

    def facts(self) -> dict[str, Any]:
        """The keys that JSON has beside the tables and the sections."""
        raise NotImplementedError

    def model_to_save(self) -> Any:
        """The most detailed model that was asked for."""
        raise NotImplementedError

    def job_file(self, path: PathLike) -> str:
        """The content of a job file at that path, for a document that a job can repeat."""
        raise NotImplementedError

    def reworded(self, reword: Callable[[str], str]) -> Self:
        """The document with `reword` applied to each sentence that may name an argument."""
        sections = tuple(section.reworded(reword) for section in self.sections)
        return replace(self, sections=sections)  # type: ignore[type-var]

    def model(self, section: str) -> Any:
        """The model behind a `section`: "segments", "quantile", "drivers", "ranking" or "dose"."""
        found = {one.key: one for one in self.sections if one.model is not None or one.failure}
        chosen = found[as_choice(section, "section", list(found))]
        if chosen.failure:
            raise InputError(
                f"there is no {section} model, as it could not be fitted: {chosen.failure}"
            )
        return chosen.model

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by name, unrounded. `checks` holds the verdicts and `text` the sentences."""
        tables, checks, text = {}, [], []
        for section in self.sections:
            for block in section.blocks:
                if isinstance(block, Table):
                    tables[block.name] = block.frame.reset_index(drop=True)
                elif isinstance(block, Paragraph):
                    text.append((section.title, block.text))
                elif isinstance(block, Verdict):
                    checks += [{"section": section.title, **c} for c in block.to_dict()["checks"]]
                    lines = [outcome(block), *block.reasons, *block.notes]
                    text += [(section.title, line) for line in lines]
        sentences = pd.DataFrame(text, columns=["section", "text"])
        return {"text": sentences, **tables, "checks": pd.DataFrame(checks)}

    def to_dict(self) -> dict[str, Any]:
        """The fit, its verdict and all tables as strict JSON values.

        A refused figure is None, and an infinite one the text "Infinity" or "-Infinity".
        """
        tables = {k: v for k, v in self.tables().items() if k not in ("text", "checks")}
        sections = [described(section) for section in self.sections]
        facts = {"tailstat": __version__, "unit": self.unit or None, **self.facts()}
        return output.plain({**facts, **tables, "sections": sections})

    def to_html(self) -> str:
        """The page, with its figures inside it."""
        from tailstat.report.page import render_page

        return render_page(self.title, self.subtitle, self.sections, self.unit, self.row)

    def sheets(self) -> dict[str, output.Sheet]:
        """The sheets of the workbook: a summary, each table, the checks and the sentences."""
        blocks = [b for section in self.sections for b in section.blocks if isinstance(b, Table)]
        blocks += [Table(name, self.tables()[name]) for name in ("checks", "text")]
        sheets = {b.name: table_sheet(b, "" if b.name == "checks" else self.unit) for b in blocks}
        return {"summary": summary_sheet(self.title, self.subtitle, self.sections), **sheets}

    def render(self, ending: str, table: str | None = None) -> str | bytes:
        """The content of a file with this ending. A CSV file holds one `table`."""
        if ending == ".csv":
            tables = self.tables()
            name = as_choice(table or self.main_table, "table", list(tables))
            return output.csv_file(tables[name])
        if ending == ".json":
            return output.to_json(self.to_dict())
        return self.to_html() if ending == ".html" else output.to_workbook(self.sheets())

    def save(self, path: PathLike, *, overwrite: bool = False, table: str | None = None) -> None:
        """Write the report, whole or not at all.

        Args:
            path: Ends in .html for the page, .json for `to_dict()`, .xlsx for a workbook of
                `tables()` or .csv for one of them.
            overwrite: Whether to replace an existing file.
            table: The name of the table that a CSV file holds.
        """
        ending = format_of(path)
        require_writable(path, overwrite=overwrite)
        write_file(self.render(ending, table), path, overwrite=overwrite)

    def __repr__(self) -> str:
        text = self.tables()["text"]
        answer = text["text"][text["section"] == self.sections[0].title]
        titles = "; ".join(section.title for section in self.sections)
        return "\n".join([self.title, *answer, f"Sections: {titles}."])

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook's.
        return (
            f'<iframe sandbox srcdoc="{escape(self.to_html())}" title="{escape(self.title)}" '
            'style="width:100%;height:44rem;border:0"></iframe>'
        )


def described(section: Section) -> dict[str, Any]:
    """A section as JSON has it."""
    blocks = section.blocks
    return {
        "key": section.key,
        "title": section.title,
        "fitted": section.failure is None,
        "text": [block.text for block in blocks if isinstance(block, Paragraph)],
        "verdicts": [block.to_dict() for block in blocks if isinstance(block, Verdict)],
        "tables": [block.name for block in blocks if isinstance(block, Table)],
    }


__getattr__ = old_names(__name__)
