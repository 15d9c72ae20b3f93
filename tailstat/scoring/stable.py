"""The range of k over which the ranking is averaged."""

import numpy as np
from scipy.special import xlogy

from tailstat.scoring.top import Top

_DEVIANCE = 8.0
_RETREAT = 3


def stable_range(top: Top, fewest: int, most: int) -> tuple[int, int]:
    """The range from the data alone, so that no candidate can sway it.

    Under a Pareto tail the scaled log spacings of the losses are exponential with one mean. Find
    the largest k up to which no split of them shows two means (Lepski's principle). The bias there
    is on the verge of showing, so the range runs from a twelfth of that k to a third, within
    `fewest` and `most`.
    """
    k = np.unique(np.geomspace(fewest, min(_RETREAT * most, top.most), 48).round().astype(np.intp))
    total, known = np.maximum(k * top.hill[k - 1], 0), top.known(k)

    def loglik(count: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return xlogy(count, count / np.maximum(exposure, 1e-9))

    # Row: the k on trial. Column: the split.
    later = loglik(np.maximum(known[:, None] - known, 0), total[:, None] - total)
    deviance = 2 * (later + loglik(known, total) - loglik(known, total)[:, None])
    # A handful of spacings, which one tie can zero, is no evidence of a change.
    judged = k[:, None] >= np.maximum(1.25 * k, k + 10)
    reach = int(k[~(judged & (deviance > _DEVIANCE)).any(axis=1)][-1])
    high = min(max(reach // _RETREAT, 4 * fewest), most)
    return max(high // 4, fewest), high
