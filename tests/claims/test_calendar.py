"""Observed time, blocks and steps follow the calendar, not the rows."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

import tailstat as ts


@pytest.fixture
def daily():
    days = pd.date_range("1990-01-01", "2020-01-05")
    noise = 1 / np.random.default_rng(0).exponential(size=len(days) + 2)
    return pd.Series(np.maximum.reduce([noise[2:], noise[1:-1], noise[:-2]]), days)


def test_a_part_block_is_left_out_or_named(daily):
    with pytest.warns(ts.TailWarning, match=r"left out 1 part block \('2020'\), at most 1%"):
        assert len(ts.block_maxima(daily)) == 30
    with pytest.warns(ts.TailWarning, match=r"kept 1 part block \('1990'\), at most 50%"):
        assert len(ts.block_maxima(daily["1990-07":"2019"])) == 30
    with pytest.warns(ts.TailWarning, match=r"left out 1 part block \('2005'\)"):
        holed = daily[:"2019"].mask(lambda x: (x.index.year == 2005) & (x.index.day > 3))
        assert len(ts.block_largest(holed, 2, missing="drop")) == 29
    assert len(ts.block_maxima(daily, min_coverage=0)) == 31
    assert len(ts.block_maxima(daily[daily.index.month.isin([8, 9])])) == 30  # a season is whole
    assert len(ts.block_maxima(daily[:"2019"].asfreq("B"), period="month")) == 360


def test_claims_make_a_part_block_only_beyond_chance():
    rng = np.random.default_rng(1)
    for count in (150, 400, 5000) * 10:
        times = 2000 + np.log1p(rng.random(count)) / np.log(2) * 10
        assert len(ts.block_maxima(rng.random(count), times)) == 10
    with pytest.warns(ts.TailWarning, match=r"left out 1 part block \('2010'\)"):
        ts.block_maxima(rng.random(1000), rng.uniform(2000, 2010.1, 1000))


def test_empty_blocks_are_counted():
    rng = np.random.default_rng(2)
    months = pd.period_range("2000-01", "2019-12", freq="M")[[0, 239, *rng.integers(240, size=118)]]
    dates = months.to_timestamp() + pd.to_timedelta(rng.integers(28, size=120), "D")
    with pytest.warns(ts.TailWarning, match=f"{240 - months.nunique()} of 240 months have no"):
        ts.block_maxima(rng.random(120), dates, "month")


@pytest.mark.parametrize("clean", [(2008, 2013, 2019), (2010, 2011, 2012)])
def test_a_clean_accident_year_was_observed(clean):
    years = [year for year in range(2005, 2025) if year not in clean] + [2005, 2006, 2020, 2020]
    text = [f"{year}-12-31" for year in years]
    for times in (years, np.array(years, float), text, pd.PeriodIndex(text, freq="Y")):
        assert ts.yearly_rate(times) == pytest.approx(1.05)
    losses = np.random.default_rng(0).pareto(2, 21)
    assert ts.fit_point_process(losses, 0, times=years).years == 20


def test_a_year_without_any_of_many_claims_is_a_gap_but_rare_events_leave_none():
    with pytest.warns(ts.TailWarning, match="1 gap"):
        assert ts.yearly_rate(np.repeat([2019, 2020, 2022, 2023], 500)) == 500
    rng = np.random.default_rng(3)
    for count in (4, 12, 40) * 20:
        years = rng.integers(1900, 2000, count)
        assert ts.observed_years(years) == np.ptp(years) + 1


def test_a_step_of_the_calendar_is_one_step(daily):
    x = daily.to_numpy()[:3000]
    expected = ts.extremal_index(x, 30)
    paris = daily.index[:3000].tz_localize("Europe/Paris")
    for times in (
        paris,
        paris.astype(str),
        pl.from_pandas(pd.Series(paris)),
        daily.index[:3000].tz_localize("UTC").tz_convert("Europe/Paris"),
        pd.date_range("2020-03-01", periods=3000, freq="2h", tz="Europe/Paris"),
        pd.date_range("1750-01-01", periods=3000, freq="MS"),
        pd.date_range("1750-01-01", periods=3000, freq="ME"),
    ):
        assert ts.extremal_index(x, 30, times=times) == pytest.approx(expected)
    runs = [ts.decluster(x, 3, "1D", times=t).n_clusters for t in (paris, daily.index[:3000])]
    assert runs[0] == runs[1]


def test_a_year_is_that_of_the_users_clock():
    text = ["2020-07-01 00:00+02:00", "2021-01-01 00:00+01:00"]
    zoned = pd.to_datetime(text, utc=True).tz_convert("Europe/Paris")
    objects = [datetime.datetime.fromisoformat(one) for one in text]
    for times in (text, zoned, objects, pl.from_pandas(pd.Series(zoned))):
        assert ts.block_maxima([1, 2], times).index.year.tolist() == [2020, 2021]


def test_quarters_and_working_days_are_regular_series():
    quarters = pd.date_range("2000-01-01", "2010-02-28", freq="BQS")
    with pytest.warns(ts.TailWarning, match=r"left out 1 part block \('2010'\)"):
        ts.block_maxima(np.arange(len(quarters)), quarters)
    days = pd.bdate_range("2020-01-06", "2020-06-01")
    with pytest.warns(ts.TailWarning, match="left out 1 part block"):
        ts.block_maxima(np.arange(len(days)), days, "week")


def test_a_few_rows_or_one_day_a_year_show_no_gap():
    assert ts.observed_years([2000, 2001, 2002, 2020]) == 21
    assert ts.observed_years([2000.1, 2000.2, 2000.3, 2000.45, 2010.1]) == pytest.approx(12.5)
