"""The settings behind a report: what a reviewer needs to run it again."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from tailstat.core.text import figure, percent
from tailstat.report.blocks import Paragraph, Section
from tailstat.report.settings import settings_table
from tailstat.report.tail.study import Study

_RULES = {
    "auto": "chosen from the data (auto)",
    "eqd": "chosen by expected quantile discrepancy (eqd)",
    "forwardstop": "chosen by ForwardStop on goodness-of-fit tests (forwardstop)",
    "composite": "chosen by the composite likelihood (composite)",
}


def settings_section(study: Study, source: str | None, chosen: Mapping[str, Any]) -> Section:
    """One row for each fact about the data and each setting in force."""
    threshold = study.threshold
    rows = {
        "Source": source,
        "Column of losses": study.loss,
        "Rows used": study.fit.n,
        "Rows with a missing loss, left out": study.n_dropped or None,
        **({} if study.streamed else _facts(study)),
        "Tail": study.side,
        "Threshold": _RULES.get(threshold, threshold) if isinstance(threshold, str) else threshold,
        "Levels": ", ".join(map(percent, study.levels)),
        "Intervals": percent(study.confidence),
        "If a check fails": "withhold extrapolated figures" if study.gates == "refuse" else "warn",
        "Claims a year": study.claims_per_year and figure(study.claims_per_year),
        **chosen,
    }
    assumed = (
        "Losses are taken as independent draws from one distribution, at the amounts given. No "
        "allowance is made for inflation, development or a change of exposure. The intervals "
        "measure sampling error; they cannot cover a kind of loss that the data have never seen."
    )
    if not study.complete:
        assumed += " Limits and deductibles are taken to be unrelated to the size of the loss."
    table = settings_table(rows, study.random_state)
    return Section("Settings", [table, Paragraph(assumed, "note")], key="settings", printed="never")


def _facts(study: Study) -> dict[str, Any]:
    ordered = np.sort(study.losses)
    return {
        "Losses of zero or less": int(np.count_nonzero(ordered <= 0)) or None,
        "Losses at their limit": None if study.censored is None else int(study.censored.sum()),
        "SHA-256 of the sorted losses": hashlib.sha256(ordered.astype("<f8").tobytes()).hexdigest(),
    }
