"""Each direction is checked against what R itself says, so that two faults cannot cancel."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from r_bridge import RError, from_r, to_r
from tailstat import InputError

TABLE = """data.frame(
  whole = c(1L, NA, -2147483647L), flag = c(TRUE, NA, FALSE), text = c("NA", NA, ""),
  amount = c(0.1, NA, Inf), kind = factor(c("7", NA, "30"), c("30", "7", "unused")),
  grade = ordered(c("low", "high", NA), c("low", "high")),
  day = as.Date(c("1601-01-03", NA, "2020-02-29")),
  time = as.POSIXct(c("2020-06-01 12:30", NA, "1969-12-31 00:00"), "Europe/Paris") + c(15.5, 0, 0),
  wait = as.difftime(c(90, NA, 0.5), units = "secs"))"""


def table():
    times = pd.to_datetime(["2020-06-01 12:30:15.5", None, "1969-12-31 00:00:00.0"])
    return pd.DataFrame(
        {
            "whole": pd.array([1, None, 1 - 2**31], "Int64"),
            "flag": pd.array([True, None, False]),
            "text": ["NA", None, ""],
            "amount": [0.1, np.nan, np.inf],
            "kind": pd.Categorical(["7", None, "30"], ["30", "7", "unused"]),
            "grade": pd.Categorical(["low", "high", None], ["low", "high"], ordered=True),
            "day": np.array(["1601-01-03", "NaT", "2020-02-29"], "datetime64[us]"),
            "time": times.tz_localize("Europe/Paris").as_unit("us"),
            "wait": pd.to_timedelta([90, None, 0.5], unit="s").as_unit("us"),
        }
    )


def test_every_kind_of_missing_value_reaches_r(r):
    assert r(f"identical(x, {TABLE})", x=to_r(table()))[0]


def test_every_kind_of_missing_value_reaches_python(r):
    pd.testing.assert_frame_equal(from_r(r(TABLE)), table().astype({"whole": float}))


def test_r_missing_doubles_are_quiet_in_arithmetic(r):
    assert np.isnan(from_r(r("c(1, NA)")) + 1).tolist() == [False, True]


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (None, "NULL"),
        (True, "TRUE"),
        (pd.NA, "NA"),
        (np.nan, "NA_real_"),
        (np.float32(0.5), "0.5"),
        (-(2**31), "-2147483648"),
        ([1, None], "c(1L, NA)"),
        ([1, 2.5], "c(1, 2.5)"),
        ([1, "a"], "list(1L, 'a')"),
        ([], "list()"),
        (np.array([]), "numeric()"),
        (b"\0\xff", "as.raw(c(0, 255))"),
        ({"a": [True, None], "b": None}, "list(a = c(TRUE, NA), b = NULL)"),
        (datetime.date(2020, 1, 2), "as.Date('2020-01-02')"),
        (np.arange(6).reshape(2, 3), "matrix(0:5, 2, byrow = TRUE)"),
        (np.ma.masked_equal([1.0, 9.0], 9), "c(1, NA)"),
        (pd.Series({"scale": 2.0, "shape": 0.5}), "c(scale = 2, shape = 0.5)"),
        (pd.DataFrame({"a": [1.0]}, ["x"]), "data.frame(a = 1, row.names = 'x')"),
        (pd.DataFrame({"a": [1.0]}, pd.Index([5], name="k")), "data.frame(k = 5L, a = 1)"),
        (pd.DataFrame({"a": np.array([])}), "data.frame(a = numeric())"),
        (pl.DataFrame({"a": ["x", None]}), "data.frame(a = c('x', NA))"),
    ],
)
def test_values_reach_r(r, value, expected):
    assert r(f"identical(x, {expected})", x=to_r(value))[0]


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("NULL", None),
        ("3L", 3),
        ("'a'", "a"),
        ("c('a', NA)", ["a", None]),
        ("I('a')", ["a"]),
        ("character()", []),
        ("factor('30')", "30"),
        ("as.Date('2020-01-02')", pd.Timestamp("2020-01-02")),
        ("list(a = 1.5, b = list(TRUE))", {"a": 1.5, "b": [True]}),
        ("iconv('caf\\u00e9', 'UTF-8', 'latin1')", "café"),
        ("strrep('x', 20000)", "x" * 20000),
    ],
    ids=lambda value: str(value)[:20],
)
def test_values_reach_python(r, code, expected):
    value = from_r(r(code))
    assert value == expected
    assert type(value) is type(expected)


def test_large_integer_losses_sum_to_4e9_in_r(r):
    total = from_r(r("c(2000000000L, 2000000000L)")).sum()
    assert r("identical(x, 4e9)", x=to_r(total))[0]


def test_a_one_dimensional_table_keeps_its_labels_alone_and_is_plain_as_a_column(r):
    counts = from_r(r("table(kind = c('b', 'a', 'b'))"))
    assert (counts.to_dict(), counts.index.name) == ({"a": 1, "b": 2}, "kind")
    frame = from_r(r("x <- data.frame(id = 1:2); x$n <- table(c('b', 'a', 'b')); x"))
    assert frame.to_dict("list") == {"id": [1, 2], "n": [1, 2]}


def test_matrices_and_time_series_keep_their_layout(r):
    assert from_r(r("matrix(1:4, 2)")).tolist() == [[1, 3], [2, 4]]
    triangle = from_r(r("matrix(c(1, 2, 3, NA), 2, dimnames = list(c(1999, 2000), c('a', 'b')))"))
    assert triangle.loc["1999", "b"] == 3
    series = from_r(r("ts(c(5, 6, 7), start = 2000, frequency = 4)"))
    assert series.to_dict() == {2000.0: 5, 2000.25: 6, 2000.5: 7}


def test_names_that_look_like_code_stay_names(r):
    frame = pd.DataFrame({'stop("ran")': ["quit()"], "`": ["\\"], "a b": ["%s"]})
    sent = to_r(frame)
    assert list(r("names(x)", x=sent)) == list(frame.columns)
    pd.testing.assert_frame_equal(from_r(sent), frame)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.lists(st.none() | st.text(st.characters(codec="utf-8", exclude_characters="\0"))))
def test_text_has_the_same_length_in_r_and_comes_back(r, texts):
    sent = to_r(pd.Series([*texts, "a", "b"], dtype="string"))
    lengths = r("ifelse(is.na(x), -1L, nchar(x))", x=sent)
    assert list(lengths)[:-2] == [-1 if text is None else len(text) for text in texts]
    assert from_r(sent)[:-2] == texts


@pytest.mark.parametrize(
    ("value", "message"),
    [(2**53 + 1, "exactly"), ("a\0b", "NUL"), (object(), "cannot be passed"), ([1j], "complex")],
)
def test_what_r_cannot_hold_is_refused(r, value, message):
    with pytest.raises(InputError, match=message):
        to_r(value)


def test_what_python_cannot_hold_is_refused(r):
    with pytest.raises(RError, match='class "function"'):
        from_r(r("sum"))
    with pytest.raises(RError, match='column "m" holds a table'):
        from_r(r("x <- data.frame(a = 1:2); x$m <- diag(2); x"))


def test_xts_and_zoo_series_keep_their_dates(r):
    days = 'as.Date("2020-02-28") + 0:2'
    expected = list(pd.date_range("2020-02-28", periods=3))
    table = from_r(r(f"xts::xts(cbind(loss = 1:3, cost = 4:6), {days})"))
    assert (list(table.index), table["cost"].tolist()) == (expected, [4, 5, 6])
    assert list(from_r(r(f"zoo::zoo(c(2, 3, 5), {days})")).index) == expected
    local = from_r(r('xts::xts(7, as.POSIXct("2021-01-01 00:30", "Europe/Paris"))'))
    assert local.index[0].isoformat() == "2021-01-01T00:30:00+01:00"
