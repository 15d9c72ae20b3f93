"""Whatever holds the losses and their covariates, the fit is the same."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

import tailstat as ts
from tailstat.core import memory
from tailstat.core.features import Features
from tailstat.evt.classical.formula import design_matrix


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    x, day = rng.normal(size=400).round(2), rng.integers(365, size=400)
    dates = pd.Timestamp("2010-01-01") + pd.to_timedelta(rng.integers(3650, size=400), "D")
    return pd.DataFrame({"y": np.exp(x) * rng.pareto(3, 400), "x": x, "day": day, "date": dates})


def gpd(data, scale):
    return ts.fit_gpd("y", 0.1, data=data, scale=scale)


def test_capped_payments_in_cents_give_the_fit_of_exact_ones():
    rng = np.random.default_rng(0)
    losses = 8000 / 0.6 * rng.pareto(1 / 0.6, 4000)
    limits = rng.choice([4e4, 6e4, 1e5], 4000) * 1.04 ** (rng.integers(60, size=4000) / 12)
    paid = np.minimum(losses, limits)
    exact = ts.fit_gpd(paid, 5000, censored=losses >= limits).quantile(0.999)
    assert ts.fit_gpd(paid.round(2), 5000, limit=limits).quantile(0.999) == pytest.approx(
        exact, 1e-4
    )
    claims = ts.claims.ground_up({"Paid": paid.round(2), "Limit": limits}, "paid", limit="limit")
    assert claims.censored.tolist() == (losses >= limits).tolist()


def test_a_limit_of_zero_is_none_and_a_loss_may_round_under_its_deductible():
    with pytest.warns(ts.TailWarning, match="limit is 0 in 2 rows"):
        read = ts.claims.read_losses([1040.12, 5e3, 9e3], limit=[0, 0, 9e3], truncation=1040.124)
    assert read.censored.tolist() == [False, False, True]
    assert read.truncation.tolist() == [1040.12, 1040.124, 1040.124]


def test_xarray_is_read_as_its_arrays(table):
    import xarray as xr

    array = xr.DataArray(table["y"].to_numpy(), {"time": pd.date_range("2001", periods=400)})
    both = xr.Dataset({"y": array, "x": ("time", table["x"].to_numpy())})
    shape = ts.fit_tail(table["y"], 0.1).shape
    for losses in (array, array.chunk(100)):
        assert ts.fit_tail(losses, 0.1).shape == pytest.approx(shape)
    assert gpd(both, "~ x").loglik == gpd(table, "~ x").loglik
    assert ts.decluster(array, 1, "2D").n_clusters == ts.decluster(table["y"], 1, 2).n_clusters


def test_a_formula_reads_decimals_as_numbers_and_any_name_as_a_name(table):
    expected = gpd(table, "~ x").params.to_numpy()
    decimals = [Decimal(f"{x:.2f}") for x in table["x"]]
    for x in (decimals, pd.array(decimals, pd.ArrowDtype(pa.decimal128(9, 2)))):
        assert gpd(table.assign(x=x), "~ x").params.to_numpy() == pytest.approx(expected)
    named = gpd(table.assign(Intercept=table["x"]), "~ Intercept")
    assert named.params.to_numpy() == pytest.approx(expected)
    assert named.params.index.is_unique
    assert named.predict({"Intercept": 0})["scale"][0] == pytest.approx(np.exp(expected[0]))


@pytest.mark.parametrize("spline", ["cr", "cc"])
def test_a_cubic_spline_fits_beside_an_intercept(table, spline):
    fit, bare = (gpd(table, f"~ {spline}(day, df=4) + x{end}") for end in ("", " - 1"))
    assert (fit.params.size, fit.loglik) == (6, pytest.approx(bare.loglik))
    assert fit.predict(table[:3]).to_numpy() == pytest.approx(bare.predict()[:3].to_numpy(), 1e-4)


def test_a_date_is_a_year_with_its_fraction(table):
    dates = pd.Series(pd.to_datetime(["2020-07-02", None, "2021-01-01"]))
    features = Features.of({"date": dates})
    for same in (
        dates,
        dates.dt.date,
        dates.dt.tz_localize("Asia/Tokyo"),
        dates.dt.to_period("D"),
        ["2020-07-02", None, "2021-01-01"],
        [2020.5, None, 2021],
    ):
        np.testing.assert_allclose(features.matrix({"date": same})[:, 0], [2020.5, np.nan, 2021])
    with pytest.raises(ts.InputError, match="held dates"):
        features.matrix({"date": [18_445]})
    fit = gpd(table, "~ date")
    scales = [fit.predict({"date": [d]})["scale"][0] for d in (datetime.date(2020, 7, 2), 2020.5)]
    assert scales == pytest.approx([np.exp(fit.params.iloc[:2] @ [1, 2020.5])] * 2)


def test_a_sparse_matrix_is_read_as_the_dense_one():
    dense = np.eye(3)[[0, 1, 2, 1]]
    for kind in (sparse.csr_matrix, sparse.coo_array, sparse.dok_array):
        assert Features.of(kind(dense)).design(kind(dense)).tolist() == dense.tolist()


def test_an_oversized_design_is_refused_before_it_is_built(monkeypatch):
    assert memory.available() > 2**27
    monkeypatch.setattr(memory, "available", lambda: 2**27)
    rows = np.arange(20_000)
    data = pd.DataFrame({"y": np.sqrt(rows), "id": rows.astype(str), "k": rows % 1900})
    for formula in ("~ id", "~ C(y)", "~ bs(y, df=100000)", "~ poly(y, 50):C(k)", "~ C(k)"):
        with pytest.raises(ts.InputError, match="the limit is"):
            gpd(data, formula)
    assert design_matrix("~ C(y // 50)", data).matrix.shape == (20_000, 3)
    codes = {"k": data["k"].astype(str)}
    for build in (lambda: Features.of(codes).design(codes), lambda: Features.of(sparse.eye(9000))):
        with pytest.raises(ts.InputError, match=r"0\.1 GB that this process can use, the limit is"):
            build()
