"""What users pass becomes checked arrays, or a clear error."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

import tailstat as ts
from tailstat.core import checks
from tailstat.core.parallel import run_jobs, spawn
from tailstat.core.progress import listening


@pytest.mark.parametrize(
    "values",
    [
        [1, None, 3],
        (1.0, np.nan, Decimal(3)),
        pd.Series([1, pd.NA, 3], dtype="Int64"),
        pd.Series([1, None, 3], dtype="category"),
        pd.DataFrame({"a": [1, None, 3]}),
        pl.Series([1, None, 3]),
        [1, -(2**31), 3],  # R's integer NA
        np.ma.array([1, 2, 3], mask=[False, True, False]),
    ],
)
def test_missing_stays_missing(values):
    np.testing.assert_array_equal(checks.as_vector(values, "losses"), [1, np.nan, 3])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1, "n/a", 3], "text 'n/a' at position 1"),
        (pd.Series(["1", "2", "tbc"]), "text 'tbc' at position 2"),
        (pd.date_range("2020", periods=3), "real numbers, not datetime"),
        (np.ones((3, 2)), "one column"),
        (pl.DataFrame({"a": [1], "b": ["x"]}), "one column"),
        ([[1], [2, 3]], "unequal length"),
        ({"a": 1}, "got a dict"),
    ],
)
def test_non_numbers_are_refused(values, message):
    with pytest.raises(ts.InputError, match=message):
        checks.as_vector(values, "losses")


def test_whole_floats_are_integers():
    assert checks.as_generator(1.0).random() == checks.as_generator(1).random()
    with pytest.raises(ts.InputError, match=r"k must be a whole number, not 50\.5"):
        checks.as_int(50.5, "k")


def test_large_integers_do_not_overflow():
    assert checks.as_vector(np.array([2e9, 2e9], dtype=np.int32), "losses").sum() == 4e9


def test_jobs_keep_their_order_and_report_progress():
    seen = []
    with listening(lambda *step: seen.append(step)):
        drawn = run_jobs(np.random.Generator.random, zip(spawn(0, 3)), n_jobs=1.0, label="Work")
    assert drawn == [rng.random() for rng in spawn(0, 3)]
    assert seen == [("Work", done, 3) for done in range(4)]
