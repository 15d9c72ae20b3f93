"""A policy limit on a sum of columns, of which one is expenses that the limit may not cap."""

from dataclasses import replace
from typing import Any

import numpy as np

from tailstat.claims import roles
from tailstat.claims.audit import Audit, finding_names
from tailstat.claims.columns import as_frame, label
from tailstat.claims.findings import Finding
from tailstat.claims.formula import terms_among
from tailstat.claims.origin import Origin
from tailstat.core.names import quoted
from tailstat.core.text import counted
from tailstat.core.types import BoolArray, FloatArray


def with_capped_expenses(
    audit: Audit, data: Any, loss: Any, limit: FloatArray | None, kept: BoolArray, accept: Any
) -> Audit:
    """The audit, with a finding if the `limit` of the `kept` rows would cap a part of the `loss`.

    A part is suspect by its name, or because the others stop exactly at the limit without it.
    """
    if limit is None or not isinstance(loss, str):
        return audit
    table, whole = as_frame(data), label(loss, data) or loss
    terms = terms_among(whole, lambda name: name != whole and name in table) or {}
    for name in (name for name in reversed(terms) if terms[name] > 0):
        total, part = (table[each].to_numpy(float, na_value=0)[kept] for each in (whole, name))
        beyond = total > limit * (1 + 1e-6)
        stopped = beyond & np.isclose(total - part, limit, rtol=1e-6, atol=0)
        if not (roles.is_named(name, "expenses") or stopped.sum() > max(1, beyond.sum() / 2)):
            continue
        text = (
            f"The limit is applied to {quoted(whole)}, so it caps {quoted(name)} too "
            f"({counted(int(beyond.sum()), 'claim is', 'claims are')} cut). Most policies pay "
            "expenses on top of their limit."
        )
        remedy = (
            "If these do, take them out of loss=, and give them to a price with alae=, or to "
            'fit_joint. If they erode the limit, pass accept="expenses".'
        )
        at = np.flatnonzero(kept)[beyond]
        accepted = "expenses" in [
            *finding_names(accept, "accept"),
            *table.attrs.get("accepted", ()),
        ]
        found = Finding("expenses", text, remedy, Origin.of(table).rows[at], at, accepted=accepted)
        return replace(audit, findings=(*audit.findings, found))
    return audit
