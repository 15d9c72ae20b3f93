"""Independent jobs go through joblib, so that its Dask backend runs them unchanged."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

from tailstat.core.checks import as_generator, as_int
from tailstat.core.errors import InputError
from tailstat.core.progress import track
from tailstat.core.types import RandomState

Output = TypeVar("Output")


def spawn(random_state: RandomState, count: int) -> list[np.random.Generator]:
    """One independent generator per job, so that results do not depend on who runs which."""
    seeds = np.random.SeedSequence(int(as_generator(random_state).integers(2**63))).spawn(count)
    return [np.random.default_rng(seed) for seed in seeds]


def run_jobs(
    function: Callable[..., Output],
    jobs: Iterable[tuple[Any, ...]],
    *,
    n_jobs: float | None,
    label: str,
) -> list[Output]:
    """`[function(*job) for job in jobs]`, in order, with progress under `label`."""
    from joblib import Parallel, delayed

    workers = None if n_jobs is None else as_int(n_jobs, "n_jobs")
    if workers == 0:
        raise InputError("n_jobs cannot be 0. Pass 1 for one core or -1 for all of them.")
    calls = [delayed(function)(*job) for job in jobs]
    try:
        parallel = Parallel(n_jobs=workers, return_as="generator")
    except ValueError:  # joblib's multiprocessing backend cannot stream its results
        parallel = Parallel(n_jobs=workers)
    return list(track(parallel(calls), label, len(calls)))
