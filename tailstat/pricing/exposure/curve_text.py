"""A curve as it is typed in a flag, a job file or a profile's cell."""

import re
from numbers import Real
from typing import Any

import numpy as np

from tailstat.core.errors import ArgumentError
from tailstat.core.names import quoted
from tailstat.core.quantities import read_amount, read_number, read_share
from tailstat.pricing.exposure.curves import (
    ExposureCurve,
    MBBEFDCurve,
    MixedExponentialCurve,
    PowerCurve,
    SwissReCurve,
)
from tailstat.pricing.exposure.table_curve import TableCurve

_NAMED = {"y1": 1.5, "y2": 2.0, "y3": 3.0, "y4": 4.0, "lloyds": 5.0, "lloyd's": 5.0}
_NUMBER = r"(\d*[.,]?\d+(?:e[-+]?\d+)?)"
EXAMPLES = (
    '"swiss re c=3", "Y2", "lloyds", "mbbefd b=3.7 g=31", "power 20%" or '
    '"mixed exponential 80% 50k; 20% 1m"'
)


def as_curve(curve: Any) -> ExposureCurve:
    """A curve from itself, its text, Swiss Re's c, or a table of two columns.

    >>> [str(as_curve(text)) for text in ("Y2", "c = 3,5")]
    ['swiss re c=2', 'swiss re c=3.5']
    """
    if isinstance(curve, ExposureCurve):
        return curve
    if isinstance(curve, Real):
        return SwissReCurve(float(curve))
    if isinstance(curve, dict) or hasattr(curve, "columns"):
        return TableCurve(curve)
    if isinstance(curve, str) and (found := parse_curve(curve)) is not None:
        return found
    raise ArgumentError("curve", f"needs a curve such as {EXAMPLES}, not {quoted(curve)}.")


def parse_curve(text: str) -> ExposureCurve | None:
    """The curve that `text` spells; None if it spells none."""
    text = " ".join(text.lower().split())
    bare = re.sub(r"^swiss[ _-]?re[ :]*", "", text)
    if bare in _NAMED:
        return SwissReCurve(_NAMED[bare])
    if found := re.fullmatch(rf"(c ?=? ?)?{_NUMBER}", bare):
        c = read_number(found[2], "curve")
        if bare != text and not found[1] and c == 1:  # the other numbered curves have that c
            raise ArgumentError(
                "curve",
                f"cannot tell whether {quoted(text)} is the curve Y{c:g}, whose c is "
                f'{_NAMED[f"y{c:g}"]:g}, or c = {c:g}. Write "Y{c:g}" or "c={c:g}".',
            )
        return SwissReCurve(c)
    if found := re.fullmatch(rf"mbbefd[ :]*b ?= ?{_NUMBER}[ ,;]+g ?= ?{_NUMBER}", text):
        return MBBEFDCurve(*(read_number(part, "curve") for part in found.groups()))
    if found := re.fullmatch(r"(?:power|riebesell)[ :]+(.+)", text):
        return PowerCurve(read_share(found[1], "curve"))
    if found := re.fullmatch(r"mixed[ -]exponential[ :]+(.+)", text):
        parts = [re.fullmatch(r"(.+%) ?(.+)", part) for part in re.split(r"; ?|, ", found[1])]
        if all(parts):
            means = [read_amount(part[2], "curve") for part in parts if part]
            weights = [read_share(part[1], "curve") for part in parts if part]
            return MixedExponentialCurve(np.array(means), np.array(weights))
    if found := re.fullmatch(r"(?:(exposure|ilf) )?table[ :]+(\S+ [^ ;]+(?:; ?\S+ [^ ;]+)+)", text):
        amounts, values = zip(*(point.split() for point in found[2].split(";")), strict=True)
        return TableCurve(amounts, values, found[1])
    return None
