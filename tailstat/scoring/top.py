"""The largest losses, and the values of k at which they can be scored."""

from typing import Any, NamedTuple

import numpy as np

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.text import figure
from tailstat.core.types import BoolArray, FloatArray, IntArray


class Top(NamedTuple):
    """The positive losses among `n`, largest first, so that `values[k]` is the threshold at k.

    `hill[k - 1]` is the mean log ratio of the k largest losses to that threshold. `truncation`
    holds the deductibles of all `n`, in any order.
    """

    values: FloatArray
    logs: FloatArray
    hill: FloatArray
    censored: BoolArray | None
    n: int
    truncation: FloatArray | None = None

    @classmethod
    def of(
        cls,
        losses: FloatArray,
        censored: BoolArray | None = None,
        truncation: FloatArray | None = None,
    ) -> "Top":
        if censored is None or not censored.any():
            rising, censored = np.sort(losses), None
        else:
            order = np.lexsort((censored, losses))
            rising, censored = losses[order], censored[order]
        positive = rising[np.searchsorted(rising, 0, side="right") :]
        if positive.size < 2:
            raise InputError(
                f"only {positive.size} of {losses.size:,} losses are above zero, and scores are "
                "of ratios of positive losses. For a lower tail, negate the values."
            )
        if positive[0] == positive[-1]:
            checks.require_distinct(positive, 2, "positive losses")
        logs = np.log(positive)[::-1]
        hill = np.cumsum(logs[:-1])
        hill /= np.arange(1.0, logs.size)
        hill -= logs[1:]
        flags = None if censored is None else censored[::-1][: positive.size]
        return cls(positive[::-1], logs, hill, flags, losses.size, truncation)

    @property
    def floor(self) -> float:
        """The amount above which no deductible hides a loss."""
        return -np.inf if self.truncation is None else float(self.truncation.max())

    @property
    def most(self) -> int:
        """The largest k whose threshold is positive."""
        return self.values.size - 1

    def known(self, k: IntArray) -> IntArray:
        """How many of the k largest losses are uncensored."""
        return k if self.censored is None else k - np.cumsum(self.censored[: k[-1]])[k - 1]

    def exposed(self, k: IntArray) -> FloatArray:
        """How many losses could have been seen among the k largest, by Kaplan and Meier's rule.

        One that was cut at a lower limit could not.
        """
        if self.censored is None:
            return np.full(k.size, float(self.n))
        kept = 1 - self.censored / np.arange(1, self.censored.size + 1)
        return self.n * np.cumprod(kept[::-1])[::-1][k]

    def ratios(self, k: int) -> FloatArray:
        """The k largest losses over the next one."""
        return self.values[:k] / self.values[k]

    def above(self, amount: float) -> int:
        """The largest k whose threshold is at least `amount`."""
        return self.most - int(np.searchsorted(self.values[::-1], amount))

    def as_counts(self, k: Any, name: str = "k") -> IntArray:
        """Values of k, in the order given."""
        given = checks.as_floats(k, name).ravel()
        if not given.size:
            raise InputError(f"{name} is empty. Pass how many of the largest losses to score.")
        for value in given[~np.isfinite(given) | (given != np.floor(given)) | (given < 1)][:1]:
            checks.as_int(value, name, minimum=1)
        if given.max() > self.most:
            raise InputError(
                f"{name} = {figure(given.max(), 1)} needs one more positive loss than that, but "
                f"only {self.values.size:,} of {self.n:,} are above zero. "
                f"Use at most {self.most:,}."
            )
        if self.values[0] == self.values[int(given.max())]:
            raise InputError(
                f"too few distinct values: the {int(given.max()) + 1:,} largest losses all equal "
                f"{figure(self.values[0])}. "
                f"If that is a limit, pass limit=. Raise {name}=."
            )
        return given.astype(np.intp)
