"""Whether a history's past can stand for its future: what is missing from it, and what changed."""

from collections.abc import Iterator

import numpy as np
from scipy.special import stdtr

from tailstat.claims.findings import Finding
from tailstat.core.text import counted
from tailstat.core.types import BoolArray, FloatArray
from tailstat.pricing.experience.development.history import History
from tailstat.pricing.experience.development.pattern import Pattern
from tailstat.pricing.inputs.audit import finding

_RARE = 0.01  # the chance that steady reserving is taken for a reform
_SMALL_SHIFT = 0.05  # in one year's link ratios; it moves the factors by about a percent
_LARGEST_MOVE = 0.5  # in logs; one claim that doubles is no change of practice
_FEWEST_IN_YEAR = 5
# Of the falls below the threshold, about half are for good. With this many expected, a complete
# history shows no such claim less than once in a hundred.
FALLS_EXPECTED = 10
_ALL_STILL = 1e-3  # the chance that a year's open claims all stand still, as others' do
# A recovery can undo a claim's payments to this share of their peak, but not in so many claims.
_RUN_OFF, _MANY_RUN_OFF = 0.2, 0.2
_FEW_STOP = 0.05  # of the open claims
# An unfinished triangle has most of its oldest claims open, and its last step still adds this much.
_MOSTLY_OPEN, _STILL_GROWING = 0.5, 0.03
_LARGEST_FACTOR = 3.0  # beyond it, few developed claims are above the threshold that it raises
_MOSTLY_NIL = 0.6  # of the closed claims
_STILL_OPEN = 0.1  # of the oldest years' incurred


def fallen(history: History) -> Iterator[Finding]:
    """Claims move down as well as up, so some should have ended under the threshold."""
    logs, excess = _log_links(history)
    expected = np.searchsorted(np.sort(logs), -excess).sum() / logs.size
    entered = (history.size > 1).any(axis=1)
    ended = int(np.count_nonzero(entered & (history.now(history.size) <= 1)))
    if ended < expected // FALLS_EXPECTED:
        text = (
            f"By their link ratios, claims fall back under the reporting threshold about "
            f"{expected:,.0f} times, but the histories end there for {counted(ended, 'claim')}."
        )
        remedy = (
            "If claims were taken off the listing when they fell back, the factors are too high: "
            "ask for all valuations of every claim that was ever above the threshold."
        )
        yield finding("fallen", text, remedy)


def stopped(history: History, stop: BoolArray) -> Iterator[Finding]:
    """Open claims should be valued up to the end."""
    if stop.sum() > max(_FEW_STOP * np.count_nonzero(history.now(history.is_open)), 1):
        text = f"The rows of {stop.sum():,} open claims stop before the last valuation."
        remedy = "They are held at their last amounts. Add a row that says what became of each."
        yield finding("stopped", text, remedy)


def repeated(history: History) -> Iterator[Finding]:
    """A valuation at which no open claim moved is a copy of the one before."""
    claim, age = np.nonzero(history.links)
    when = history.calendar[history.position[claim], age + 1]
    moved = _log_links(history)[0] != 0
    for year in np.setdiff1d(when, when[moved]):
        then = when == year
        moving = np.bincount(age, moved) / (np.bincount(age, ~then) + 1)
        if np.prod(1 - moving[age[then]]) < _ALL_STILL:
            text = (
                f"None of {then.sum():,} open claims moved in {year}, where "
                f"{moved[~then].mean():.0%} do in other years."
            )
            remedy = "If that valuation repeats the one before, ask for the true one."
            yield finding("stopped", text, remedy)
            return


def not_paid(history: History) -> Iterator[Finding]:
    """Payments to date stay, where a reserve runs off."""
    if history.paid is None:
        return
    paid = np.nan_to_num(history.paid)
    peak = paid.max(axis=1)
    gone = (history.now(paid) < _RUN_OFF * peak) & history.now(~np.isnan(history.paid))
    if gone.sum() >= max(_FEWEST_IN_YEAR, _MANY_RUN_OFF * np.count_nonzero(peak)):
        text = f"The paid amounts of {gone.sum():,} claims fall to almost nothing, as reserves do."
        yield finding("paid", text, "Check that paid= is the amount paid to date.")


def reform(history: History) -> Iterator[Finding]:
    """A calendar year that moved open claims more, or less, than the same ages in other years."""
    claim, age = np.nonzero(history.links)
    when = history.calendar[history.position[claim], age + 1]
    logs = np.clip(_log_links(history)[0], -_LARGEST_MOVE, _LARGEST_MOVE)
    sizes = np.maximum(np.bincount(age), 1)

    def apart(values: FloatArray) -> FloatArray:
        return values - (np.bincount(age, values) / sizes)[age]

    moves, found = apart(logs), []
    freedom = logs.size - np.unique(age).size - 1
    for year in np.unique(when):
        then = apart((when == year).astype(float))
        if then @ then >= _FEWEST_IN_YEAR / 2 and freedom > 0:
            shift = float(then @ moves / (then @ then))
            left = moves - shift * then
            # Young claims move more than old ones, so each age has its own variance.
            variance = (np.bincount(age, left**2) + left @ left / freedom) / sizes
            error = float(np.sqrt(then**2 @ variance[age]) / (then @ then))
            found.append((abs(shift) / max(error, 1e-9), shift, int(year)))
    ratio, shift, year = max(found, default=(0.0, 0.0, 0))
    if abs(shift) > _SMALL_SHIFT and 2 * len(found) * stdtr(freedom, -ratio) < _RARE:
        text = f"Open claims moved {np.expm1(shift):+.0%} in {year}, against other years."
        remedy = (
            f"If reserving changed then, pass development_from={year} to learn only from what "
            "followed. As it stands, the price takes such years to recur."
        )
        yield finding("reform", text, remedy)


def not_incurred(history: History, pattern: Pattern) -> Iterator[Finding]:
    """Payments alone grow many times over, and reserves alone end at nil."""
    closed = history.now(history.incurred)[~history.now(history.is_open)]
    remedy = "Check that loss= is the incurred: the amount paid plus the reserve."
    if pattern.factor.max() > _LARGEST_FACTOR:
        text = f"The histories give open claims a factor of up to {pattern.factor.max():,.1f}."
        yield finding("development", text, remedy)
    elif closed.size >= _FEWEST_IN_YEAR and np.mean(closed <= 0) > _MOSTLY_NIL:
        yield finding(
            "development", f"{np.mean(closed <= 0):.0%} of closed claims are nil.", remedy
        )


def unfinished(history: History, pattern: Pattern) -> Iterator[Finding]:
    """A triangle that ends while its claims are open and growing needs a tail factor."""
    is_open = history.now(history.is_open)[history.position < 2]
    growth = pattern.selected_links.growth[-1] + pattern.selected_counts.growth[-1]
    if is_open.sum() > _MOSTLY_OPEN * is_open.size and growth > _STILL_GROWING:
        text = (
            f"The triangle ends at {history.months[-1]} months, where {is_open.mean():.0%} of the "
            "claims are open and they are still growing."
        )
        yield finding("tail_factor", text, "Give the development to come with tail_factor=.")


def tail_notes(history: History) -> list[str]:
    """A note if much is still open at the oldest ages, beyond which nothing is added."""
    oldest = history.position < 2
    amounts, is_open = history.now(history.incurred)[oldest], history.now(history.is_open)[oldest]
    share = amounts @ is_open / max(amounts.sum(), 1e-300)
    note = (
        f"No tail_factor= was given: development ends at {history.months[-1]} months, although "
        f"{share:.0%} of the two oldest years' incurred is open."
    )
    return [note] * bool(share > _STILL_OPEN)


def _log_links(history: History) -> tuple[FloatArray, FloatArray]:
    """The log of each link ratio, and of the claim over its threshold before it."""
    before, after = history.size[:, :-1][history.links], history.size[:, 1:][history.links]
    return np.log(np.maximum(after / before, 1e-9)), np.log(before)
