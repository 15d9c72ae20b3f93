"""A listing's column of expenses (ALAE): its reading, its audit, and what a price assumes of it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tailstat.claims.columns import column, label
from tailstat.claims.findings import Finding
from tailstat.claims.formula import plain_terms
from tailstat.core.checks import as_vector
from tailstat.core.errors import ArgumentError, InputError, RowError
from tailstat.core.text import counted, figure
from tailstat.pricing.experience.listing import Listing
from tailstat.pricing.inputs.audit import finding

_USUAL = 0.002, 3.0  # expenses over losses; outside this, one of them is likely in thousands


def with_expenses(listing: Listing, claims: Any, loss: Any, given: Mapping[str, Any]) -> Listing:
    """The listing with the expenses of its claims and their basis, if those are `given`."""
    if "alae" not in given:
        if "alae_basis" in given:
            raise InputError("alae_basis= has no effect alone. Name the expenses with alae=.")
        return listing
    if "alae_basis" not in given:
        raise InputError(
            'the treaty\'s basis for expenses can double a price. Pass alae_basis="included" if '
            'they count towards the layer, or alae_basis="pro rata" if they are shared on top.'
        )
    values, name = column(given["alae"], claims), label(given["alae"], claims)
    if np.ndim(values) != 1:
        raise ArgumentError("alae", "must be a column's name, or one value for each claim.")
    if name in plain_terms(label(loss, claims) or ""):
        raise ArgumentError(
            "alae", f"is {name}, which the loss already holds. Take it out of loss=."
        )
    spent = as_vector(values, "alae", np.size(column(loss, claims)))[listing.row]
    if (wrong := ~(np.isfinite(spent) & (spent >= 0))).any():
        raise RowError(
            f"alae= is missing or below zero for {counted(int(wrong.sum()), 'claim')} (the first",
            int(listing.row[wrong.argmax()]),
            "). Write 0 for a claim without expenses.",
        )
    return replace(listing, alae=spent, pro_rata=given["alae_basis"] != "included")


def expense_findings(listing: Listing) -> list[Finding]:
    """Expenses that are out of proportion to the losses, or that already hold them."""
    if listing.alae is None:
        return []
    ratio = listing.alae.sum() / listing.amount.sum()
    if _USUAL[0] < ratio < _USUAL[1] and not np.all(listing.alae >= listing.amount):
        return []
    text = f"The expenses are {figure(ratio, 2)} times the losses."
    remedy = (
        "Check that alae= names the expenses alone, in the unit of the losses. If it does, pass "
        'accept="alae".'
    )
    return [finding("alae", text, remedy)]


def expense_notes(listing: Listing) -> list[str]:
    """How the expenses enter the price."""
    if listing.alae is None:
        return []
    seen = (
        f"ALAE is {listing.alae.sum() / listing.amount.sum():.0%} of the listed losses, and is "
        "indexed and developed as they are. "
    )
    if listing.pro_rata:
        return [
            seen + "It is shared pro rata: prices and burning costs hold it, while limits and "
            "annual terms count the loss alone, as do the annual totals and the backtest."
        ]
    return [
        seen + "It is included: layers and annual totals are on the loss, within its policy limit, "
        "plus ALAE. Claims whose loss is under the reporting threshold are not counted."
    ]
