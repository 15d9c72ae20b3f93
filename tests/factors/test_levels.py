"""Levels and bands of a rating factor."""

import numpy as np
import pandas as pd
import pytest

import tailstat as ts
from tailstat.factors.levels import levels_of


@pytest.mark.parametrize(
    ("values", "bands", "expected"),
    [
        (["b", "a", None, "b"], 4, {"a": 1, "b": 2, "missing": 1}),
        (["missing", None], 4, {"missing": 1, "(missing)": 1}),
        (pd.Categorical(["low", "high"], ["low", "mid", "high"]), 4, {"low": 1, "high": 1}),
        ([True, False, True], 4, {"False": 1, "True": 2}),
        (pd.array([1, 2, None], "Int64"), 4, {"1": 1, "2": 1, "missing": 1}),
        (range(2000, 2020), 2, {"2000 to 2009": 10, "2010 to 2019": 10}),
        ([50] * 80 + [*range(51, 71)], 3, {"50": 80, "51 to 60": 10, "61 to 70": 10}),
        ([*range(10)] + [10] * 90, 4, {"0 to 9": 10, "10": 90}),
        (range(18, 80), [24, 64, 200], {"18 to 24": 7, "25 to 64": 40, "65 to 79": 15}),
        ([1.0001, 1.0002], 4, {"1.0001": 1, "1.0002": 1}),
        ([np.nan, np.nan], 4, {"missing": 2}),
        (
            pd.date_range("2020-01-01", periods=10, tz="UTC"),
            2,
            {"2020-01-01 to 2020-01-05": 5, "2020-01-06 to 2020-01-10": 5},
        ),
    ],
)
def test_levels_come_in_order_with_their_rows(values, bands, expected):
    assert list(levels_of(values, bands).value_counts().items()) == list(expected.items())


def test_bands_must_rise():
    with pytest.raises(ts.InputError, match="bands must rise"):
        levels_of(range(20), [10, 5])
