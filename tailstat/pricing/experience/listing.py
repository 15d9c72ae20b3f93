"""A large-loss listing with what is known of each year, and its claims in next year's terms."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailstat.core.result import Frozen
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.pricing.experience.triangles import Development

PER_CLAIM = ("row", "year", "amount", "limit", "censored", "is_open", "sum_insured", "alae")
PER_YEAR: tuple[str, ...] = ("years", "index", "threshold", "exposure", "reported")
PER_YEAR += ("reported_variance", "development", "size_exponent")


class Windows(NamedTuple):
    """Where claims could be seen: above each `threshold`, for `volume` priced years.

    Each year has two, one for its closed claims and one for its open claims.
    """

    threshold: FloatArray
    volume: FloatArray


@dataclass(frozen=True, eq=False)
class Listing(Frozen):
    """The checked inputs of `fit_listing`. Amounts, limits and thresholds are nominal.

    Attributes:
        row: Each claim's position in the table that was given.
        year: Its year.
        amount: Its loss.
        limit: Its policy limit, or `inf`.
        censored: Whether it reached that.
        is_open: Whether it is still to develop.
        years: The years observed.
        index: Each year's factor to the priced year.
        threshold: Its reporting threshold.
        exposure: Its exposure over the priced year's.
        reported: Its share of claims reported so far.
        reported_variance: The variance of the log of that share, if it was estimated.
        development: What its open claims are multiplied by, at the reporting threshold.
        to_year: The priced year.
        monetary_exposure: Whether the exposure has been indexed like the claims.
        size_exponent: For each year, the power of a claim's size by which that factor rises.
        triangles: What the claims' histories show, if the development was estimated from them.
        sum_insured: That of each claim's risk, if it was given.
        alae: Each claim's expenses, if they were given.
        pro_rata: Whether a treaty shares them pro rata, and does not include them in the loss.
    """

    row: IntArray
    year: IntArray
    amount: FloatArray
    limit: FloatArray
    censored: BoolArray
    is_open: BoolArray
    years: IntArray
    index: FloatArray
    threshold: FloatArray
    exposure: FloatArray
    reported: FloatArray
    reported_variance: FloatArray
    development: FloatArray
    to_year: int
    monetary_exposure: bool = False
    size_exponent: FloatArray | None = None
    triangles: Development | None = None
    sum_insured: FloatArray | None = None
    alae: FloatArray | None = None
    pro_rata: bool = False

    @property
    def position(self) -> IntArray:
        """Each claim's place among the `years`."""
        return self.year - self.years[0]

    @property
    def volume(self) -> FloatArray:
        """How many priced years each year's record is worth."""
        return self.exposure * self.reported

    @property
    def developed(self) -> FloatArray:
        """Each claim's development factor."""
        if self.size_exponent is None:
            return self._threshold_developed
        size = np.maximum(self.amount / self.threshold[self.position], 1)
        return self._threshold_developed * size ** (
            self.size_exponent[self.position] * self.is_open
        )

    @property
    def _threshold_developed(self) -> FloatArray:
        return np.where(self.is_open, self.development[self.position], 1.0)

    @property
    def development_error(self) -> FloatArray:
        """The covariance that estimated development adds to the log of the count and of alpha."""
        return np.zeros((2, 2)) if self.triangles is None else self.triangles.error

    @property
    def starts(self) -> FloatArray:
        """The as-if amount that each claim had to pass to be listed."""
        return self.threshold[self.position] * (
            self.index[self.position] * self._threshold_developed
        )

    @property
    def factor(self) -> FloatArray:
        """What takes each claim to the priced year."""
        return self.index[self.position] * self.developed

    @property
    def as_if(self) -> FloatArray:
        """Each claim as it would be in the priced year, within its indexed limit."""
        return np.minimum(self.amount * self.factor, self.limit * self.index[self.position])

    @property
    def as_if_alae(self) -> FloatArray:
        """Each claim's expenses, indexed and developed as its loss is; zero if none were given."""
        return self.factor * (0.0 if self.alae is None else self.alae)

    @property
    def as_if_sums_insured(self) -> FloatArray | None:
        """Each claim's sum insured, indexed as the claim is."""
        return None if self.sum_insured is None else self.sum_insured * self.index[self.position]

    @property
    def exceeds(self) -> BoolArray:
        """Which claims are strictly above their reporting threshold."""
        return self.amount > self.threshold[self.position]

    @cached_property
    def alpha(self) -> float:
        """A first Pareto alpha, from the larger half of the claims before development."""
        index = self.index[self.position]
        start = np.maximum(self.threshold[self.position] * index, np.median(self.amount * index))
        spent = np.log(np.maximum(self.amount * index / np.maximum(start, 1e-300), 1))
        return float(np.count_nonzero(spent[~self.censored]) / spent.sum()) if spent.any() else 1.0

    @property
    def weight(self) -> FloatArray:
        """How many claims each stands for: an open one is listed only above a higher ultimate."""
        return self._threshold_developed**self.alpha

    @cached_property
    def windows(self) -> Windows:
        """Closed claims in the first row, open ones in the second, and a column for each year."""
        weight = self.weight * self.exceeds
        total, still_open = self.yearly(weight), self.yearly(weight * self.is_open)
        known = total > 0
        share = np.interp(self.years, self.years[known], still_open[known] / total[known])
        start = self.threshold * self.index
        thresholds = np.array([start, start * self.development])
        volumes = self.volume * np.array([1 - share, share])
        # A window of no volume is moved onto its twin, where it changes nothing.
        return Windows(np.where(volumes > 0, thresholds, thresholds[::-1]), volumes)

    @property
    def floor(self) -> float:
        """The smallest as-if claim that any year can show."""
        return float(self.windows.threshold[:, self.volume > 0].min())

    @property
    def complete_from(self) -> FloatArray:
        """The as-if amount above which each year shows all of its reported claims."""
        return self.windows.threshold.max(axis=0)

    def yearly(self, values: FloatArray | BoolArray) -> FloatArray:
        """The sum of a value of each claim, for each year."""
        return np.bincount(self.position, values, self.years.size).astype(float)

    def claims_above(self, amounts: FloatArray) -> FloatArray:
        """The as-if claims a year above each amount, in the years that can see it."""
        starts = self.starts
        # Claims that passed the amount, less those that were only listed from higher up.
        count = np.searchsorted(np.sort(starts), amounts, "right") - np.searchsorted(
            np.sort(np.maximum(self.as_if, starts)), amounts, "right"
        )
        thresholds, volumes = (part.ravel() for part in self.windows)
        return count / ((thresholds <= amounts[:, None] * (1 + 1e-12)) @ volumes)

    def during(self, first: int, last: int) -> "Listing":
        """Some of the years, still in the terms of the priced year."""
        claims, years = ((part >= first) & (part <= last) for part in (self.year, self.years))
        cut = {name: vars(self)[name][years] for name in PER_YEAR if vars(self)[name] is not None}
        return replace(self.take(claims), **cut)

    def take(self, claims: BoolArray | IntArray) -> "Listing":
        """Some of the claims."""
        known = (name for name in PER_CLAIM if vars(self)[name] is not None)
        return replace(self, **{name: vars(self)[name][claims] for name in known})

    def inflated(self, points: float) -> "Listing":
        """The listing if each year's inflation were higher by `points`, such as 0.01."""
        gap = self.to_year - self.years
        yearly = self.index ** (1 / np.where(gap, gap, 1))
        extra = (1 + points / yearly) ** gap
        exposure = self.exposure * extra if self.monetary_exposure else self.exposure
        return replace(self, index=self.index * extra, exposure=exposure)
