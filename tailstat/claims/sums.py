"""What marks a row as the sum of others."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from tailstat.claims.limits import rounding_step
from tailstat.core.types import BoolArray, FloatArray, IntArray

TOTAL = (
    r"(?:(?:grand|sub|sous|gran)[- ]?)?(?:totals?|totale|totaal|totalt|totaux)(?: g[eé]n[eé]ral)?"
    r"|(?:zwischen|gesamt|end)?summe|gesamt(?:ergebnis)?|insgesamt|sum|summa|suma|somme|soma|i alt"
    r"|razem|celkem|összesen|yhteensä|toplam|итого|всего|合計|合计|总计|小計|小计|합계"
)
STATISTIC = (
    r"average|avg|mean|median|count|min(?:imum)?|max(?:imum)?|st(?:d\.? ?)?dev|mittelwert|moyenne"
)
KIND_OF_CLAIM = (
    r"total(?:ly)?[- _](?:loss|theft|perm|temp|disab)|(?:perte|vol|p[eé]r?di?d?a) total|sum insured"
)
LABEL = rf"(?:.*[\s(:_-])?(?:{TOTAL})(?:[\s):*_-].*)?|\W*(?:{STATISTIC})\W*"
# A part that is the sum of the others in this share of the claims is their total.
_NEARLY_ALL = 0.9


def speaks_of_a_total(text: str) -> bool:
    """Whether a cell says Total, Average or the like, and not Total loss."""
    text = text[:200]
    return bool(re.fullmatch(LABEL, text, re.I) and not re.search(KIND_OF_CLAIM, text, re.I))


def rounding(x: FloatArray) -> float:
    """The power of ten to which the amounts appear to be rounded; 0 if they are not."""
    sample = x[:: max(1, len(x) // 2000)]
    return rounding_step(sample[np.isfinite(sample)])


def slack(totals: FloatArray, terms: IntArray | int, step: float) -> FloatArray:
    """How far a total can be from the sum of so many `terms`, as they are shown to a `step`.

    It may be that of their unrounded amounts, or be rounded to a whole number itself.
    """
    rounded = np.maximum(min(step, 1) * np.sqrt(terms), 0.5 * (totals % 1 == 0))
    return np.minimum(rounded, 1e-3 * abs(totals)) + 1e-9 * abs(totals)


def claim_totals(claims: IntArray, x: FloatArray, labels: Iterable[pd.Series]) -> BoolArray:
    """The rows that total their own claim, where claims are listed in parts and then in sum.

    One payment may well equal the others together. A total does so in nearly every claim, in the
    same place and however the claim is split; or it has a label that says so, once in each claim.
    """
    x, codes = np.nan_to_num(x, posinf=0, neginf=0), claims + 1
    sizes = np.bincount(codes)[codes]
    several = (claims >= 0) & (sizes > 1)
    adds_up = several & (abs(np.bincount(codes, x)[codes] - 2 * x) <= slack(x, sizes, rounding(x)))
    enough = max(2, _NEARLY_ALL * np.unique(claims[several]).size)
    ends = {end: ~pd.Series(claims).duplicated(keep=end).to_numpy() for end in ("last", "first")}
    apart = dict.fromkeys(ends, False)  # whether that row's label is not among the parts'
    for column in labels if several.any() else ():
        text = column.astype(str).where(column.notna(), "")
        called = (
            several
            & text.isin([t for t in text.unique()[:1000] if speaks_of_a_total(t)]).to_numpy()
        )
        if (called & (adds_up | (enough >= 5))).sum() >= enough and np.bincount(
            claims[called]
        ).max() == 1:
            return called
        for end, at in ends.items():
            own = set(text[at & several])
            apart[end] |= (
                len(own) == 1 and not own & set(text[~at]) and (end == "last" or own == {""})
            )
    for end, at in ends.items():
        fitting = at & adds_up
        if fitting.sum() >= max(enough, 5) and (sizes[fitting] > 2).mean() > 0.5:
            squares = np.bincount(codes, x**2)[codes][fitting] / np.maximum(x[fitting] ** 2, 1e-300)
            if apart[end] or np.std(squares[sizes[fitting] > 2]) > 0.01:
                return fitting
    return np.zeros_like(several)


def parts_of(claims: IntArray, totals: BoolArray) -> BoolArray:
    """The other rows of the claims that have a total."""
    return np.isin(claims, claims[totals]) & ~totals
