"""A model of policies, given a book with its exposure left out or in other units."""

import numpy as np
import pandas as pd
import pytest

import tailstat as ts

LAYER = "5k xs 2k"


def fitted(book, exposure):
    model = ts.QuantileTailRegressor(n_folds=2, gates="warn")
    return model.fit(book[["value", "use"]], book["loss"], exposure=exposure)


@pytest.fixture(scope="module")
def book():
    rng, n = np.random.default_rng(0), 1000
    years = rng.uniform(0.01, 1, n)
    loss = 3000 * rng.pareto(3, n) * (rng.random(n) < 1 - np.exp(-years))
    value, use = rng.lognormal(10, 0.5, n), rng.choice(["fleet", "van"], n)
    return pd.DataFrame({"value": value, "use": use, "years": years, "loss": loss})


@pytest.fixture(scope="module")
def model(book):
    return fitted(book, book["years"])


@pytest.mark.parametrize(
    "ask",
    [
        lambda model, X, **given: model.relativities(X, LAYER, **given),
        lambda model, X, **given: model.capping_points(X, "5k", **given),
        lambda model, X, **given: model.balance(X, "loss", LAYER, **given),
        lambda model, X, **given: ts.predict_table(model, X, layers=LAYER, **given),
    ],
)
def test_exposure_left_out_or_in_months_is_warned_of(model, book, ask):
    book = book[:50].assign(months=12 * book["years"])
    with pytest.warns(ts.TailWarning, match="taken to have an exposure of 1"):
        ask(model, book)
    with pytest.warns(ts.TailWarning, match="Check that both are in one unit"):
        ask(model, book, exposure="months")
    ask(model, book, exposure=1)
    ask(model, book, exposure="years")


def test_short_policies_and_a_long_term_are_no_slip_but_years_for_days_are(model, book):
    model.predict_tail(book.nsmallest(30, "years"), exposure="years")
    model.predict_tail(book, exposure=10)
    with pytest.warns(ts.TailWarning, match="Check that both are in one unit"):
        fitted(book, 365 * book["years"]).predict_tail(book, exposure="years")


@pytest.mark.parametrize("unit", [1e-3, 100])
def test_a_covariate_in_another_unit_is_named(model, book, unit):
    slipped = book.assign(value=unit * book["value"])
    with pytest.warns(ts.TailWarning, match="column 'value' is typically"):
        model.predict_tail(slipped)
    for usual in (slipped[:3], book.nlargest(20, "value"), book.nsmallest(20, "value")):
        model.predict_tail(usual)


def test_tail_index_regression_names_it_too(book):
    model = ts.TailIndexRegressor(None, gates="warn").fit(book[["use", "value"]], book["loss"])
    model.predict_shape(book)
    with pytest.warns(ts.TailWarning, match="column 'value' is typically"):
        model.predict_shape(book.assign(value=book["value"] / 1000))


def test_balance_takes_the_names_and_bands_that_relativities_take(model, book):
    given = {"by": ["value", "use"], "bands": {"value": [20_000]}, "exposure": "years"}
    levels = model.balance(book, "loss", LAYER, **given).query("band != 'all'")
    rates = model.relativities(book, LAYER, **given).table
    assert levels["band"].tolist() == rates["level"].tolist() and len(rates) == 4
    np.testing.assert_allclose(levels["expected_cost"], rates["cost"] * rates["exposure"])
