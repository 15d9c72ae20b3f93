"""Watch a stream of losses for drift, with a test that may be read at any time.

Each signal is a yes-or-no event whose chance the model states. The monitor bets that, from some
unknown loss onward, that chance has changed. Its wealth, averaged over signals, sizes of change
and starting points, is a non-negative martingale while nothing has changed. By Ville's
inequality it then ever reaches 1 / false_alarm with probability at most false_alarm.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.measures import tail_of
from tailstat.core.result import Result
from tailstat.core.stored import Stored
from tailstat.core.tail import Tail
from tailstat.core.text import counted, figure, percent
from tailstat.core.types import FloatArray
from tailstat.quantile.metrics import final_step

_ODDS_RATIOS = np.array([1.4, 2, 3.5, 1 / 1.4, 1 / 2, 1 / 3.5])
_DEPTH = 0.1  # a shape signal is the most extreme tenth of the losses beyond a level
_FROM_THE_START = 0.25  # the share of the stake on a change before the first loss
_MOST_EVENTS = 400  # no fitted chance is trusted more than this many events would warrant
_LOSSES_AT_ONCE = 10_000
_RECORD_EVERY = 50


@dataclass(frozen=True, eq=False, repr=False)
class DriftStatus(Result):
    """A monitor's reading after `n` losses.

    `alarm_at` is the loss at which the evidence first reached `limit`, or None, and `reason` says
    what had moved. `e_value` is the evidence now, and `p_value` is one over its highest value so
    far. `history` holds the evidence at every 50th loss, and `table` the counts per signal.
    """

    n: int
    alarm_at: int | None
    reason: str
    e_value: float
    p_value: float
    limit: float
    table: pd.DataFrame
    history: pd.Series

    _plotter = "quantile.plot_drift"

    @property
    def alarm(self) -> bool:
        """Whether drift has been found. An alarm stays on."""
        return self.alarm_at is not None

    def summary(self) -> pd.DataFrame:
        """One row per signal."""
        return self.table.copy()

    def _headline(self) -> str:
        if self.alarm:
            return f"DRIFT at loss {self.alarm_at:,} of {self.n:,}: {self.reason}."
        return (
            f"No drift in {counted(self.n, 'loss', 'losses')}: the evidence is "
            f"{figure(self.e_value, 2)}, and an alarm needs {figure(self.limit)}."
        )


@dataclass(eq=False, repr=False)
class DriftMonitor(Stored):
    """Says when a model's calibration or tail shape has moved, however often it is read.

    Parameters
    ----------
    model : any fit or estimator that has a tail, or a pipeline around one. With None,
        feed anyone's probability integral transforms to `update_pit`.
    levels : the quantiles to watch; by default 0.9 and 0.99, or 0.1 and 0.01 for a lower tail.
    false_alarm : the chance of ever raising an alarm on a stable stream of independent losses.
    n_training : how many losses the model was fitted to, so that its own sampling error is not
        taken for drift. It is read from tailstat's models; with none, the model counts as exact.
    horizon : half of the stake on later changes is placed within this many losses.
    side : "upper" or "lower"; by default the model's.
    random_state : a whole number that seeds how losses equal to a quantile are counted.

    >>> monitor = DriftMonitor()
    >>> monitor.update_pit(np.random.default_rng(1).random(5000)).alarm
    False
    >>> monitor.update_pit(np.random.default_rng(2).random(5000) ** 0.3).alarm
    True
    """

    model: Any = None
    levels: Any = None
    false_alarm: float = 0.05
    n_training: float | None = None
    horizon: int = 25_000
    side: str | None = None
    random_state: int = 0
    _state: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        model = self.model
        if model is not None and not hasattr(model := final_step(model)[0], "predict_tail"):
            tail_of(model)  # which says what to pass in its place
        self.side = self.side or getattr(model, "side", "upper")
        sign = checks.as_sign(self.side)
        default = [0.9, 0.99] if sign > 0 else [0.1, 0.01]
        self.levels = np.unique(checks.as_levels(default if self.levels is None else self.levels))
        self.false_alarm = checks.as_level(self.false_alarm, "false_alarm")
        self.horizon = checks.as_int(self.horizon, "horizon", minimum=1)
        self.random_state = checks.as_int(self.random_state, "random_state", minimum=0)
        if self.n_training is None:
            self.n_training = getattr(model, "n_samples_", getattr(model, "n", None))
        if self.n_training is not None:
            self.n_training = checks.as_number(self.n_training, "n_training", above=0)
        if not self._state:
            self.reset()

    def reset(self) -> None:
        """Forget the stream. Each new start has its own chance of a false alarm."""
        signals = 2 * self.levels.size
        self._state = {
            "n": 0,
            "trials": np.zeros(signals),
            "events": np.zeros(signals),
            "log_wealth": np.full((signals, _ODDS_RATIOS.size), -np.inf),
            "log_evidence": 0.0,
            "highest": 0.0,
            "history": np.zeros(1),
            "alarm_at": None,
            "reason": "",
        }

    def update(self, losses: Any, X: Any = None) -> DriftStatus:
        """Take the next `losses` in time order, with their covariates `X` if the model has any."""
        y = checks.as_vector(losses, "losses")
        if not y.size:
            return self.status
        if absent := int(np.count_nonzero(~np.isfinite(y))):
            raise InputError(f"{absent:,} losses are missing or infinite. Leave those rows out.")
        if self.model is None:
            raise InputError("this monitor has no model. Give it one, or use update_pit.")
        if X is None and final_step(self.model)[0].columns_needed():
            raise InputError("pass X with a regressor's losses: update(losses, X).")
        tail = tail_of(self.model, X)
        if tail.rows not in ((), y.shape):
            raise InputError(f"there are {y.size:,} losses for {tail.rows[0]:,} rows. Match them.")
        if np.any(tail.refused) and tail.gates == "refuse":
            raise InputError(
                'the model refuses to extrapolate. Refit it, or use gates="warn" to monitor it.'
            )
        low, high = _pit_range(tail, y)
        # A loss on a heap takes a random place in it: the same one, however the stream is cut.
        rng = np.random.Generator(np.random.PCG64(self.random_state).advance(self._state["n"]))
        return self.update_pit(np.clip(low + (high - low) * rng.random(y.size), 0, 1))

    def update_pit(self, pit: Any) -> DriftStatus:
        """Take the next losses as `pit`, each one's probability under its own forecast."""
        values = checks.as_vector(pit, "pit")
        if not np.all((values >= 0) & (values <= 1)):
            raise InputError("pit must hold probabilities from 0 to 1. For losses, use update.")
        survival = 1 - values if self.side == "upper" else values
        for first in range(0, survival.size, _LOSSES_AT_ONCE):
            self._bet(survival[first : first + _LOSSES_AT_ONCE])
        return self.status

    @property
    def status(self) -> DriftStatus:
        """The current reading."""
        state, (within, beyond) = self._state, self._signals
        table = {
            "signal": ["calibration"] * self.levels.size + ["shape"] * self.levels.size,
            "level": np.tile(self.levels, 2),
            "losses": state["trials"].astype(int),
            "observed": state["events"].astype(int),
            "expected": state["trials"] * beyond / within,
            "evidence": _exp(logsumexp(state["log_wealth"] + self._log_stakes, axis=1)),
        }
        history = state["history"]
        return DriftStatus(
            state["n"],
            state["alarm_at"],
            state["reason"],
            float(_exp(state["log_evidence"])),
            float(_exp(-state["highest"])),
            1 / self.false_alarm,
            pd.DataFrame(table),
            pd.Series(_exp(history), _RECORD_EVERY * np.arange(history.size)),
        )

    def __repr__(self) -> str:
        return repr(self.status)

    @property
    def _signals(self) -> tuple[FloatArray, FloatArray]:
        """Each signal's event is a survival under `beyond`, among those under `within`."""
        rare = 1 - self.levels if self.side == "upper" else self.levels
        return np.append(np.ones(rare.size), rare), np.append(rare, _DEPTH * rare)

    @property
    def _log_stakes(self) -> FloatArray:
        """Half of the stake is on more losses beyond the furthest level, as that costs most."""
        stakes = np.ones((2 * self.levels.size, 2))
        stakes[self._signals[1][: self.levels.size].argmin(), 0] = stakes.size - 1
        return np.log(np.kron(stakes / stakes.sum(), [0.25, 0.5, 0.25]))

    def _bet(self, survival: FloatArray) -> None:
        state, (within, beyond) = self._state, self._signals
        trial, event = survival[:, None] <= within, survival[:, None] < beyond
        trials, events = state["trials"] + trial.cumsum(0), state["events"] + event.cumsum(0)
        null = stated = beyond / within
        if self.n_training is not None:
            # A fitted chance is itself uncertain: its beta law is updated as the stream goes by.
            known = np.minimum(self.n_training * beyond, _MOST_EVENTS)
            null = (known + events - event) / (known / stated + trials - trial)
        odds = (stated / (1 - stated))[:, None] * _ODDS_RATIOS
        bet, null = odds / (1 + odds), null[..., None]
        gain = np.log(np.where(event[..., None], bet / null, (1 - bet) / (1 - null)))
        total = np.cumsum(gain := gain * trial[..., None], axis=0)

        count = state["n"] + np.arange(survival.size + 1)
        later = (1 - _FROM_THE_START) * self.horizon / (self.horizon + count)
        unstaked = np.where(count == 0, 1.0, later)
        entries = np.log(-np.diff(unstaked))[:, None, None] - (total - gain)
        entries[0] = np.logaddexp(entries[0], state["log_wealth"])
        wealth = total + np.logaddexp.accumulate(entries, axis=0)
        staked = wealth + self._log_stakes
        evidence = np.logaddexp(logsumexp(staked, axis=(1, 2)), np.log(unstaked[1:]))

        passed = np.flatnonzero(evidence >= -np.log(self.false_alarm))
        if passed.size and state["alarm_at"] is None:
            state["alarm_at"] = int(count[passed[0] + 1])
            state["reason"] = self._reason(staked[passed[0]])
        state.update(
            n=int(count[-1]),
            trials=trials[-1],
            events=events[-1],
            log_wealth=wealth[-1],
            log_evidence=float(evidence[-1]),
            highest=max(state["highest"], float(evidence.max())),
            history=np.append(state["history"], evidence[count[1:] % _RECORD_EVERY == 0]),
        )

    def _reason(self, staked: FloatArray) -> str:
        signal, bet = np.unravel_index(staked.argmax(), staked.shape)
        shape, at = divmod(int(signal), self.levels.size)
        quantile, rising = f"the {percent(self.levels[at])} quantile", _ODDS_RATIOS[bet] > 1
        if shape:
            return f"the tail beyond {quantile} has become {'heavier' if rising else 'lighter'}"
        return (
            f"{'more' if rising else 'fewer'} losses lie beyond {quantile} than the model expects"
        )


def _pit_range(tail: Tail, y: FloatArray) -> FloatArray:
    """The chances below and up to each loss. With no body, all short of the threshold are tied."""
    sign, amounts = checks.as_sign(tail.side), np.column_stack([np.nextafter(y, -np.inf), y])
    if tail.body is not None:
        return tail.cdf(amounts).T
    start = np.reshape(tail.threshold if tail.join is None else tail.join, (-1, 1))
    ends = tail.cdf(sign * np.maximum(sign * amounts, sign * start)).T
    ends[int(sign < 0), sign * y <= sign * start[:, 0]] = sign < 0
    return ends


def _exp(log: Any) -> Any:
    return np.exp(np.clip(log, -700, 700))
