"""Declustering, calendar blocks and observed time."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

import tailstat as ts
from tailstat.claims.periods import block_largest, block_maxima, observed_years, yearly_rate


def moving_maxima(rng, size, length=3):
    """A series with Pareto(2) innovations and extremal index 1 / length."""
    noise = rng.random(size + length - 1) ** -0.5
    windows = np.lib.stride_tricks.sliding_window_view(noise, length).max(axis=1)
    return windows * rng.uniform(0.999, 1, size)


def test_runs_by_hand():
    clusters = ts.decluster([5, 0, 7, 0, 0, 1, 6, 6, 0, 0, 9], threshold=1, run=2.0)
    assert clusters.summary().to_numpy().tolist() == [
        [0, 2, 2, 2, 7],
        [6, 6, 7, 2, 6],
        [10, 10, 10, 1, 9],
    ]
    assert clusters.extremal_index == 3 / 5
    assert ts.decluster([-5, 0, -7, 0, 0, -2], -1, 2, side="lower").maxima.tolist() == [-7, -2]


@pytest.mark.parametrize("run", [None, 3])
def test_the_extremal_index_of_a_known_process(rng, run):
    x = moving_maxima(rng, 100_000)
    index = ts.extremal_index(x, 20, run)
    lower, upper = ts.decluster(x, 20, run).extremal_index_interval(0.99)
    assert type(index) is float
    assert index == pytest.approx(1 / 3, abs=0.05)
    assert lower <= index <= upper < lower + 0.2
    assert ts.extremal_index(rng.permutation(x), 20, run) > 0.9


def test_return_levels_count_a_cluster_once(rng):
    x = moving_maxima(rng, 365 * 400)
    _, estimate, lower, upper = (
        ts.decluster(x, 8, 3).return_levels(10, 365, confidence=0.99).iloc[0]
    )
    naive = ts.fit_gpd(x, 8).return_level(10, 365)
    assert lower < 3650**0.5 < upper < naive
    assert estimate == pytest.approx(3650**0.5, rel=0.12)


@pytest.mark.parametrize(
    "run", ["3D", "72h", datetime.timedelta(3), np.timedelta64(3, "D"), 3, None]
)
def test_daily_dates_in_any_order_agree_with_positions(rng, run):
    x = moving_maxima(rng, 3000)
    series = pd.Series(x, pd.date_range("2000-01-01", periods=3000)).sample(frac=1, random_state=1)
    dated, plain = ts.decluster(series, 5, run), ts.decluster(x, 5, None if run is None else 3)
    assert dated.maxima.tolist() == plain.maxima.tolist() == series.iloc[dated.peaks].tolist()
    assert dated.extremal_index == plain.extremal_index
    assert dated.return_levels(20).to_numpy() == pytest.approx(
        plain.return_levels(20, 365.25).to_numpy()
    )


def test_claims_on_one_date_are_all_kept():
    dates = ["2020-01-01"] * 3 + ["2020-03-01", "2021-01-05", "2021-01-05"]
    amounts = [5, 8, 6, 7, 9, 4]
    assert ts.decluster(amounts, 1, "2D", times=dates).sizes.tolist() == [3, 1, 2]
    assert block_largest(amounts, 4, dates).count(axis=1).tolist() == [4, 2]
    assert yearly_rate(dates, years=2) == 3


def test_missing_values_keep_their_place():
    x = [5, np.nan, np.nan, 6, 0, 7]
    with pytest.raises(ts.InputError, match="2 of 6"):
        ts.decluster(x, 1, 2)
    clusters = ts.decluster(x, 1, 2, missing="drop")
    assert (clusters.peaks.tolist(), clusters.n_dropped) == ([0, 5], 2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"threshold": 100}, r"only 0 of 100 .* 100 \(the largest is 100\)"),
        ({"threshold": 99}, "only 1 of 100"),
        ({"run": 2.5}, "run must be a whole number"),
        ({"run": "3D"}, "needs dates"),
        ({"run": "3", "times": pd.date_range("2020", periods=100)}, "duration"),
        ({"times": ["03/04/2020"] * 100}, "Write the year first"),
        ({"times": [None, *range(99)]}, "1 times are missing"),
        ({"times": [1, 2]}, "2 values for 100"),
        ({"method": "runs"}, "needs `run`"),
    ],
)
def test_bad_input_names_its_cause(options, words):
    with pytest.raises(ts.InputError, match=words):
        ts.decluster(np.arange(1, 101), **{"threshold": 50} | options)


def test_117_values_dated_new_years_day_are_117_blocks(rng):
    x, dates = rng.gumbel(size=117), pd.date_range("1900-01-01", periods=117, freq="YS")
    for times in (dates, dates.tz_localize("Asia/Tokyo"), dates.year, dates.date, pl.Series(dates)):
        assert block_maxima(x, times).tolist() == x.tolist()
    assert observed_years(dates) == pytest.approx(117, abs=0.01)


def test_dates_written_as_numbers_are_not_taken_for_years():
    with pytest.raises(ts.InputError, match="20200403"):
        block_maxima([1, 2], [20200403, 20200404])


def test_blocks_match_a_pandas_resample(rng):
    series = pd.Series(rng.normal(size=1500), pd.date_range("2001-02-10", periods=1500))
    maxima = block_maxima(series, period="month", min_coverage=0)
    assert maxima.tolist() == series.resample("MS").max().tolist()
    minima = block_maxima(series, first_month=10, side="lower", min_coverage=0)
    assert minima.tolist() == series.resample("YS-OCT").min().tolist()
    with pytest.warns(ts.TailWarning, match="left out 2 blocks"):
        assert block_maxima(series, min_count=365).index.year.tolist() == [2002, 2003, 2004]


@pytest.mark.parametrize("spacing", ["D", "YS", "claims"])
def test_a_ten_year_gap_is_not_observed_time(rng, spacing):
    dates = pd.date_range("2000-01-01", "2019-12-31", freq=spacing.replace("claims", "D"))
    dates = dates[(dates.year < 2005) | (dates.year > 2014)]
    dates = pd.DatetimeIndex(rng.choice(dates, 600)) if spacing == "claims" else dates
    with pytest.warns(ts.TailWarning, match="1 gap"):
        assert yearly_rate(dates) == pytest.approx(len(dates) / 10, rel=0.02)
    assert len(block_maxima(rng.random(len(dates)), dates)) == 10


def test_fits_on_dates_leave_the_gap_out(rng):
    dates = pd.date_range("2000-01-01", "2019-12-31")
    dates = dates[(dates.year < 2005) | (dates.year > 2014)]
    series = pd.Series(moving_maxima(rng, len(dates)), dates)
    with pytest.warns(ts.TailWarning, match="gap"):
        assert ts.fit_point_process(series, 5).years == pytest.approx(10, abs=0.01)
    assert ts.extremal_index(series, 5) == ts.extremal_index(series.to_numpy(), 5)


def test_quiet_seasons_and_rare_events_are_observed_time(rng):
    days = pd.date_range("2000-01-01", "2029-12-31")
    assert observed_years(days[days.month.isin([8, 9])]) == pytest.approx(30, rel=0.03)
    for _ in range(20):
        assert observed_years(rng.uniform(0, 100, 40)) == pytest.approx(100, rel=0.2)
