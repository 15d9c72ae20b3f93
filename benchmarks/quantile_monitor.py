"""The drift monitor's false alarms and delays, read after every loss."""

import warnings
from copy import deepcopy

import numpy as np

import tailstat as ts
from benchmarks.harness import show
from tailstat.datasets import simulate_quantiles
from tailstat.quantile import DriftMonitor

LENGTH = 50_000
WAIT = 10_000
CHANGES = (0, 10_000, 40_000)


def doubled(pit):
    """Twice as many values above 0.99, taken from just below it, so that nothing else moves."""
    return np.where(
        pit > 0.98, 1 - (1 - pit) / 2, np.where(pit > 0.9, 0.9 + (pit - 0.9) * 9 / 8, pit)
    )


def delay(status, change):
    """Losses from the change to the alarm: infinite if none came, NaN if it came too early."""
    if not status.alarm:
        return np.inf
    return status.alarm_at - change if status.alarm_at > change else np.nan


def watch(pit, changed, n_training):
    """Whether the stable stream alarms, and the delay when it turns at each change point."""
    monitor, found, seen = DriftMonitor(n_training=n_training), [], 0
    for change in CHANGES:
        monitor.update_pit(pit[seen:change])
        turned = deepcopy(monitor).update_pit(changed[change : change + WAIT])
        found.append(delay(turned, seen := change))
    return monitor.update_pit(pit[seen:]).alarm, *found


def exact_streams(count):
    for seed in range(count):
        pit = np.random.default_rng(seed).random(LENGTH)
        yield watch(pit, doubled(pit), None)


def fitted_streams(n, models, each):
    """Streams of the "claims" design, each judged by a model that was fitted to `n` losses."""
    for seed in range(models):
        train = simulate_quantiles("claims", n, seed)
        model = ts.QuantileTailRegressor(gates="warn").fit(train.X, train.y)
        new = simulate_quantiles("claims", LENGTH, 10**6 + seed)
        tail, median = model.predict_tail(new.X), new.quantile(0.5)
        for stream in range(each):
            levels = np.random.default_rng([seed, stream]).random(LENGTH)
            pits = (tail.pit(median * np.sqrt(u / (1 - u))) for u in (levels, doubled(levels)))
            yield watch(*pits, model.n_samples_)


def row(name, results):
    results = np.array(list(results))
    share, count = results[:, 0].mean(), len(results)
    cells = {"model": name, "streams": count}
    cells["false alarms (target 5%)"] = f"{share:.1%} ± {np.sqrt(share * (1 - share) / count):.1%}"
    for change, delays in zip(CHANGES, results[:, 1:].T, strict=True):
        delays = np.minimum(delays[~np.isnan(delays)], WAIT)
        low, middle, high = np.quantile(delays, 0.5 + np.array([-0.5, 0, 0.5]) / delays.size**0.5)
        cells[f"median delay after {change:,}"] = f"{middle:,.0f} ± {(high - low) / 2:,.0f}"
    return cells


def main():
    warnings.simplefilter("ignore", ts.TailWarning)
    rows = [
        row("exact", exact_streams(200)),
        row("fitted to 5,000", fitted_streams(5_000, 20, 2)),
        row("fitted to 20,000", fitted_streams(20_000, 5, 6)),
    ]
    show(f"Streams of {LENGTH:,} losses; the target for the delay is 3,000", rows)


if __name__ == "__main__":
    main()
