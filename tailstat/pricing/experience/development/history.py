"""Claim histories on a yearly grid: a row for each claim, and a column for each age."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailstat.core.types import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class History:
    """Each claim at each anniversary of the valuation, in the money of its day.

    A claim is nil before its first row, and stays as it was where it has no row.

    Attributes:
        incurred: Its amount, paid and reserved.
        is_open: Whether it could still move.
        paid: What had been paid, if that is known.
        position: Its place among the `years`.
        years: The years of loss.
        threshold: Each year's reporting threshold.
        index: Each year's factor to the priced year.
        valuations: The calendar years whose valuations may be compared.
        latest: The calendar year of the last valuation.
        month: The month of the valuations, which is also the first age in months.
        part: How much of a year lies between the last two valuations.
    """

    incurred: FloatArray
    is_open: BoolArray
    paid: FloatArray | None
    position: IntArray
    years: IntArray
    threshold: FloatArray
    index: FloatArray
    valuations: IntArray
    latest: int
    month: int = 12
    part: float = 1.0

    @property
    def months(self) -> IntArray:
        """Each age, in months from the start of the year of loss."""
        return self.month + 12 * np.arange(self.incurred.shape[1])

    @property
    def age(self) -> IntArray:
        """The column of each year's last valuation."""
        return self.latest - self.years

    @cached_property
    def calendar(self) -> IntArray:
        """For each year of loss and each age, the calendar year of the valuation."""
        return self.years[:, None] + np.arange(self.months.size)

    @cached_property
    def steps(self) -> BoolArray:
        """For each claim, the ages from which its year is seen to move to the next."""
        known = np.isin(self.calendar, self.valuations)
        return (known[:, :-1] & known[:, 1:])[self.position]

    @cached_property
    def size(self) -> FloatArray:
        """The incurred amounts over their reporting thresholds."""
        return self.incurred / self.threshold[self.position, None]

    @cached_property
    def links(self) -> BoolArray:
        """The steps of claims that were open and above the threshold as the step began.

        A claim that was still under the threshold is in the table only because it grew, so its
        step says nothing of how claims move.
        """
        return self.steps & (self.is_open & (self.size > 1))[:, :-1]

    def now(self, values: np.ndarray) -> np.ndarray:
        """Each claim's entry at the last valuation."""
        return values[np.arange(self.position.size), self.age[self.position]]

    def by_year(self, values: np.ndarray) -> FloatArray:
        """The sums over each year's claims."""
        sums = np.zeros((self.years.size, values.shape[1]))
        np.add.at(sums, self.position, values)
        return sums
