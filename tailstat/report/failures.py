"""One part of a report that fails must not cost the reader the rest."""

import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from tailstat.core.errors import (
    ConvergenceError,
    InputError,
    MissingLibraryError,
    RefusalWarning,
    TailWarning,
)
from tailstat.core.progress import step
from tailstat.core.verdict import Verdict
from tailstat.report.blocks import Paragraph, Section

Output = TypeVar("Output")


def attempt(key: str, title: str, build: Callable[[], Section]) -> Section:
    """The section with its warnings, or one with this `title` that says why there is none."""
    try:
        return replace(with_doubts(build, title), key=key)
    except Exception as error:
        reason = reason_for(error)
        excuse = Paragraph(f"This section could not be fitted: {reason}", "warning")
        return Section(title, [excuse], key=key, failure=reason)


def with_doubts(build: Callable[[], Section], label: str) -> Section:
    """The section, with the warnings that arose in building it after its first block."""
    section, doubts = quietly(build, label)
    noted = {f"Warning: {n}" for b in section.blocks if isinstance(b, Verdict) for n in b.notes}
    warned = [Paragraph(doubt, "warning") for doubt in doubts if doubt not in noted]
    return replace(section, blocks=[*section.blocks[:1], *warned, *section.blocks[1:]])


def quietly(work: Callable[[], Output], label: str) -> tuple[Output, list[str]]:
    """The result of one step, and as sentences those TailWarnings that no verdict repeats."""
    with warnings.catch_warnings(record=True) as caught, step(label):
        warnings.simplefilter("always", TailWarning)
        warnings.simplefilter("ignore", RefusalWarning)
        result = work()
    doubts = []
    for warning in caught:
        if issubclass(warning.category, TailWarning):
            doubts.append(f"Warning: {warning.message}")
        else:
            warnings.warn(warning.message, stacklevel=3)
    return result, list(dict.fromkeys(doubts))


def reason_for(error: Exception) -> str:
    """Why a part is missing. With TAILSTAT_DEBUG set, a fault of our own is raised instead."""
    if isinstance(error, InputError | ConvergenceError | MissingLibraryError):
        return str(error)
    if os.environ.get("TAILSTAT_DEBUG"):
        raise error
    return f"tailstat met a fault ({type(error).__name__}: {error})."
