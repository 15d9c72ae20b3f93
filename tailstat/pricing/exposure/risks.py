"""From the rows of a profile to the yearly number of claims above each amount.

A risk with the expected loss E, the deductible d and the largest loss T has
E L'(d + y) / (L(T) - L(d)) payments above y, where L is its curve.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import softmax

from tailstat.core.errors import InputError
from tailstat.core.text import short
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.pricing.exposure.curves import ExposureCurve, PowerCurve
from tailstat.pricing.exposure.profile import Profile

STEP = 0.01  # in log amount, between knots and between a band's risks: costs hold to about 1e-5
_FAR_BELOW, _LONG_STEP = 50, 0.04  # knots are sparser this far under the smallest risk
_LEAST = 1e-8  # of the smallest risk; smaller claims are counted as claims of this size
POWER_FLOOR = 1e-3  # the same for a power curve, whose small claims have no end
_BAND_DEPTH = 1e-2  # a band from zero has its smallest risks at this share of its top
_JUMPS = 100  # the risks with the most in total losses keep their exact size
_JUMP = 1e-10
_MOST_RISKS = 3000  # more are grouped
_MOST_SUMS = 150  # and so are more sums insured, for a surplus
_CELLS_AT_ONCE = 500_000


class Risks(NamedTuple):
    """Risks, or groups of like ones, in the cedant's share.

    Attributes:
        row: The position of its row in the profile.
        curve: The position of its curve among the curves.
        expected_loss: Its yearly cost.
        sum_insured: Its sum insured, or its limit.
        value: Its largest possible loss, from the ground up.
        share: The cedant's share, by which the amounts here have been multiplied.
        deductible: What the insured keeps.
        limit: The most that is paid above that.
        exact: Whether its size is known, and is not one of those spread through a band.
    """

    row: IntArray
    curve: IntArray
    expected_loss: FloatArray
    sum_insured: FloatArray
    value: FloatArray
    share: FloatArray
    deductible: FloatArray
    limit: FloatArray
    exact: BoolArray

    def take(self, rows: Any) -> "Risks":
        return Risks._make(part[rows] for part in self)

    def by_sum_insured(self) -> tuple[FloatArray, IntArray]:
        """Few enough sums insured for a surplus to take its share of each, and each risk's."""
        sums, groups = np.unique(self.sum_insured, return_inverse=True)
        if sums.size <= _MOST_SUMS:
            return sums, groups
        # A group is narrow in ratio, and narrower where much of the large claims' cost lies.
        weight, logs = np.bincount(groups, self.expected_loss) * sums, np.log(sums / sums[0])
        places = weight.cumsum() / weight.sum() + logs / logs[-1]
        groups = np.unique(np.floor(places * _MOST_SUMS / 2)[groups], return_inverse=True)[1]
        means = np.bincount(groups, self.expected_loss * self.sum_insured)
        return means / np.bincount(groups, self.expected_loss), groups


def risks_of(profile: Profile) -> Risks:
    """Each single risk, and each band spread over a fine lattice. All have the curve 0."""
    single = np.flatnonzero(~profile.banded)
    parts = [(single, profile.upper[single], np.ones(single.size))]
    for band in np.flatnonzero(profile.banded).tolist():
        sizes, shares = _spread(profile, band)
        parts.append((np.full(sizes.size, band), sizes, shares))
    row, size, part = (np.concatenate(pieces) for pieces in zip(*parts, strict=True))
    share, kept = profile.share[row], profile.deductible[row]
    value = (size + profile.of_limits * kept) * profile.maximum_loss[row]
    limit = size if profile.of_limits else profile.limit[row]
    risks = Risks(
        row,
        np.zeros_like(row),
        profile.expected_loss[row] * part,
        share * size,
        share * value,
        share,
        share * kept,
        share * limit,
        ~profile.banded[row],
    )
    return risks.take(risks.expected_loss > 0)


def _spread(profile: Profile, band: int) -> tuple[FloatArray, FloatArray]:
    """Sizes through a band, and the share of its premium at each.

    The premium is spread evenly. If the band's average size is known, the number of risks goes as
    the power of their size that gives it, and all pay one rate.
    """
    lower, upper, average = (x[band] for x in (profile.lower, profile.upper, profile.average))
    if not profile.of_limits:  # a risk that hardly passes its deductible would not be insured
        least = profile.deductible[band] / profile.maximum_loss[band]
        lower = max(lower, min(2 * least, (least + upper) / 2))
    start = max(lower, _BAND_DEPTH * np.fmin(upper, average))
    edges = np.geomspace(start, upper, int(np.log(upper / start) / STEP) + 2)
    widths, sizes = np.diff([lower, *edges[1:]]), (edges[1:] + edges[:-1]) / 2
    if np.isnan(average):
        return sizes, widths / widths.sum()
    if not sizes[0] < average < sizes[-1]:
        return np.array([max(average, start)]), np.ones(1)
    logs = np.log(sizes)
    power = brentq(lambda power: softmax(power * logs) @ sizes - average, -1e6, 1e6)
    return sizes, softmax((power + 1) * logs)


def grouped(risks: Risks) -> Risks:
    """Few enough risks to work with: like ones are joined, at their mean terms."""
    if risks.row.size <= _MOST_RISKS:
        return risks
    paid = np.minimum(risks.limit, risks.value - risks.deductible)
    # A limit that many risks share, and the very largest risks, stay exactly as they are.
    distinct, which, counts = np.unique(paid, return_inverse=True, return_counts=True)
    own = (counts * _JUMPS > paid.size) | (np.arange(distinct.size) >= distinct.size - _JUMPS // 2)
    exact = own[which] & risks.exact
    keys = {
        "curve": risks.curve,
        "exact": np.where(exact, which, -1),
        "paid": np.floor(np.log(paid) / (2 * STEP)),
        "value": np.floor(np.log(risks.value / paid) / 0.2),
        "sum_insured": np.floor(np.log(risks.sum_insured / risks.value) / 0.2),
        "share": np.floor(np.log(risks.share) / 0.1),
        "deductible": np.floor(np.log(risks.deductible / risks.value + 1e-5) / 0.5),
    }
    group = pd.DataFrame(keys).groupby(list(keys)).ngroup().to_numpy()
    loss, first = np.bincount(group, risks.expected_loss), np.unique(group, return_index=True)[1]
    capped = risks._replace(limit=np.minimum(risks.limit, 3 * risks.value))
    means: dict[str, Any] = {
        name: np.bincount(group, risks.expected_loss * getattr(capped, name)) / loss
        for name in ("sum_insured", "value", "share", "deductible", "limit")
    }
    return risks.take(first)._replace(expected_loss=loss.astype(float), exact=exact[first], **means)


class Claims:
    """The claims of some `risks` under their `curves`."""

    def __init__(self, risks: Risks, curves: Sequence[ExposureCurve]) -> None:
        self.risks, self.curves = risks, curves
        relative = np.array([curve.relative for curve in curves])[risks.curve]
        end = np.array([curve.end for curve in curves])[risks.curve]
        self.unit = np.where(relative, risks.value, risks.share)  # of the curve's amounts
        top = np.minimum(risks.value * np.where(relative, end, 1), risks.deductible + risks.limit)
        if np.any(past := top / self.unit > end * (1 + 1e-9)):
            raise InputError(
                f"the table of increased limit factors ends at {short(end[past].min())}, but a "
                f"policy reaches {short((top / self.unit).max())}. Extend it, or check the units."
            )
        self.paid = top - risks.deductible
        cover = self._curve("below", self.paid[:, None]) - self._curve("below", np.zeros(1))
        if not np.all(cover > 0):
            raise InputError(
                "the curve has no loss above some risks' deductibles. Check that the curve and the "
                "profile are in one unit."
            )
        self.weight = risks.expected_loss / cover[:, 0]

    def between(self, start: float, end: float) -> FloatArray:
        """What each risk's payments are expected to put in a layer from `start` to `end`."""
        below = self._curve("below", np.minimum([start, end], self.paid[:, None]))
        return self.weight * np.diff(below)[:, 0]

    def knots(self) -> tuple[FloatArray, BoolArray]:
        """Amounts at which to count, and the risks whose total losses are a jump among them."""
        paid, exact = self.paid, self.risks.exact
        worth = np.where(exact, self.weight / self.unit * paid, 0)
        worth = worth * self._curve("slope", paid[:, None])[:, 0]
        sizes, which = np.unique(paid, return_inverse=True)
        ranked = np.argsort(-np.bincount(which, worth), kind="stable")[:_JUMPS]
        jumps = exact & (np.isin(which, ranked) | (which >= sizes.size - _JUMPS))
        top = paid.max()
        power = any(isinstance(curve, PowerCurve) for curve in self.curves)
        least, fine = paid.min() * (POWER_FLOOR if power else _LEAST), paid.min() / _FAR_BELOW
        sparse = least * np.exp(np.arange(0, np.log(fine / least), _LONG_STEP))
        lattice = top * np.exp(-np.arange(STEP, np.log(top / fine), STEP))
        ends = np.append(paid[jumps], top)
        return np.unique(
            [least * (1 - _JUMP), *sparse, *lattice, *ends, *(ends * (1 - _JUMP))]
        ), jumps

    def counts(self, amounts: FloatArray, jumps: BoolArray, groups: IntArray) -> FloatArray:
        """The yearly claims above the rising `amounts`, with a row for each of the `groups`."""
        found = np.zeros((groups.max() + 1, amounts.size))
        step = max(_CELLS_AT_ONCE // amounts.size, 1)
        for first in range(0, groups.size, step):
            rows = slice(first, first + step)
            paid = self.paid[rows, None]
            # A total loss between two knots is shared between them, which keeps its cost.
            ramp = np.clip(np.log(paid / amounts) / STEP + 0.5, 0, 1)
            reach = np.where(jumps[rows, None], amounts < paid * (1 - _JUMP / 2), ramp)
            slopes = self._curve("slope", np.minimum(amounts, paid), rows)
            np.add.at(found, groups[rows], (self.weight / self.unit)[rows, None] * slopes * reach)
        # The first knot takes the claims below it, in a number that keeps their cost.
        below = np.bincount(groups, self.between(0, amounts[0])) / amounts[0]
        found[:, 0] = np.maximum(found[:, 0], below)
        found[:, amounts >= self.paid.max()] = 0
        return np.minimum.accumulate(found, axis=1)

    def _curve(self, method: str, payments: FloatArray, rows: slice = slice(None)) -> FloatArray:
        """A method of each risk's curve, at the losses that give these payments."""
        x = (self.risks.deductible[rows, None] + payments) / self.unit[rows, None]
        which = self.risks.curve[rows]
        for place in np.unique(which):
            curve, own = self.curves[place], which == place
            x[own] = getattr(curve, method)(np.minimum(x[own], curve.end))
        return x
