"""When large claims are paid, from the paid amounts of their histories."""

import numpy as np

from tailstat.core.errors import InputError
from tailstat.core.types import FloatArray
from tailstat.pricing.experience.development.history import History
from tailstat.pricing.experience.development.ladder import Steps, to_come

_RUN_OFF = 5  # years after the oldest age, over which what is unpaid then is spread evenly
_MOST_PAID = 1.05  # of the incurred, in total; rounding and recoveries allow a little


def paid_shares(history: History, ultimates: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Times of payment, in years from the start of the year of loss, and the share paid at each.

    The chain ladder on paid amounts gives the shape. Its level is such that today's payments are
    the right share of the `ultimates`, which leaves the rest for after the oldest age.
    """
    assert history.paid is not None
    index = history.index[history.position]
    known = ~np.isnan(history.paid)
    paid, used = np.nan_to_num(history.paid) * index[:, None], known[:, :-1] & known[:, 1:]
    # A claim is taken from its first row on: what that row shows was paid at some unknown time.
    used &= history.steps & (history.incurred[:, :-1] > 0)
    shape = np.exp(-to_come(Steps.of(paid[:, :-1] * used, paid[:, 1:] * used).growth))
    now, counted = history.now(paid), history.now(known)
    if not 0 < now.sum() <= _MOST_PAID * history.now(history.incurred) @ index:
        raise InputError(
            "paid= must hold the amounts paid to date, which are above zero and within the "
            "incurred. Check that column."
        )
    expected = (shape[history.age[history.position]] * ultimates * index)[counted].sum()
    cumulative = np.minimum(np.maximum.accumulate(shape) * now.sum() / expected, 1)
    later = np.linspace(cumulative[-1], 1, _RUN_OFF + 1)[1:]
    shares = np.diff(np.concatenate([[0], cumulative, later]))
    ends = history.month / 12 + np.arange(shares.size)
    times = (np.append(0, ends[:-1]) + ends) / 2
    return times[shares > 1e-9], shares[shares > 1e-9] / shares[shares > 1e-9].sum()
