"""Fits from Dask and Parquet equal the fit in memory."""

import decimal

import dask.array as da
import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import tailstat as ts


@pytest.fixture(scope="module")
def losses():
    values = 1000 * np.random.default_rng(3).pareto(1.8, 400_000)
    values[:50_000] = 1204.0
    return np.round(values, 2)


@pytest.fixture(scope="module")
def in_memory(losses):
    return ts.fit_tail(losses)


@pytest.fixture(scope="module")
def folder(losses, tmp_path_factory):
    path = tmp_path_factory.mktemp("claims")
    for number, part in enumerate(np.array_split(losses, 3)):
        frame = pd.DataFrame({"Amount": part, "Region": "north"})
        frame.to_parquet(path / f"{number}.parquet", row_group_size=50_000)
    (path / "_SUCCESS").touch()
    return path


def assert_same(fit, expected):
    assert (fit.n, fit.threshold, fit.shape) == (expected.n, expected.threshold, expected.shape)
    assert fit.verdict.reasons == expected.verdict.reasons
    assert fit.quantile(0.9999) == expected.quantile(0.9999)
    assert fit.quantile([0.1, 0.5]) == pytest.approx(expected.quantile([0.1, 0.5]), rel=2.5e-4)
    assert fit.mean() == pytest.approx(expected.mean(), rel=1e-9)


def test_parquet_folder_gathers_only_the_largest(folder, in_memory):
    fit = ts.fit_tail(folder, column="amount")
    assert_same(fit, in_memory)
    assert fit.data.values.size == 100_001


def test_on_a_local_cluster(folder, losses, in_memory):
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster):
        assert_same(ts.fit_tail(dd.read_parquet(folder)["Amount"]), in_memory)
        with joblib.parallel_config(backend="dask"):
            assert_same(ts.fit_tail(folder, column="Amount", n_jobs=2), in_memory)
            spread = ts.select_threshold(losses[-400:], "eqd", n_jobs=2)
    pd.testing.assert_frame_equal(spread.table, ts.select_threshold(losses[-400:], "eqd").table)


def test_a_low_given_threshold_gathers_all_its_exceedances(losses):
    fit = ts.fit_tail(da.from_array(losses, 30_000), threshold=300, gates="warn")
    expected = ts.fit_tail(losses, threshold=300)
    assert fit.n_exceedances == expected.n_exceedances > 200_000
    assert (fit.shape, fit.rate) == (expected.shape, pytest.approx(expected.rate))


def test_lower_tail_and_missing_values(losses, in_memory):
    remote = da.from_array(np.append(-losses, np.nan), 150_000)
    with pytest.raises(ts.InputError, match=r'1 of 400,001 .*missing="drop"'):
        ts.fit_tail(remote)
    fit = ts.fit_tail(remote, side="lower", missing="drop")
    assert (fit.threshold, fit.shape, fit.n_dropped) == (-in_memory.threshold, in_memory.shape, 1)


def test_decimal_amounts(losses, tmp_path):
    amounts = [decimal.Decimal(f"{value:.2f}") for value in losses[-500:]]
    pd.DataFrame({"Amount": amounts}).to_parquet(tmp_path / "a.parquet")
    assert ts.fit_tail(tmp_path).data.values.tolist() == sorted(map(float, amounts))


def test_a_home_folder_is_expanded_and_a_changed_page_is_noticed(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    file, amounts = tmp_path / "a.parquet", np.random.default_rng(0).pareto(2, 500)
    options = {"compression": None, "use_dictionary": False, "write_page_checksum": True}
    pd.DataFrame({"Amount": amounts}).to_parquet(file, **options)
    assert ts.fit_tail("~/a.parquet", threshold=1).n == 500
    file.write_bytes(file.read_bytes().replace(amounts[7].tobytes(), np.float64(9e9).tobytes()))
    for read in (ts.fit_tail, ts.read_table):
        with pytest.raises(ts.InputError, match="damaged"):
            read(file)


def test_bad_sources_are_named(folder, tmp_path):
    (tmp_path / "claims.csv").write_text("Amount\n1\n")
    for source, options, message in [
        (folder, {}, "several columns.*'Amount', 'Region'"),
        (folder, {"column": "Loss"}, "no column 'Loss'"),
        (folder, {"column": "Region"}, "the text 'north'"),
        (folder, {"column": "Amount", "truncation": 1}, "in memory"),
        (tmp_path, {}, r"claims\.csv is damaged or is not Parquet"),
        (tmp_path / "claims.csv", {}, "read_table"),
        (tmp_path / "nowhere", {}, "does not exist"),
    ]:
        with pytest.raises(ts.InputError, match=message):
            ts.fit_tail(source, **options)
