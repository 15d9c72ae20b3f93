import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import tailstat as ts
from tailstat.claims.losses import read_losses

TABLE = {
    "Claim Amount": [5.0, None, 100.0, 7.0],
    "Limit": [100.0, 100.0, 100.0, None],
    "Excess": [1.0, 2.0, 3.0, 4.0],
    "N": [1, 1, 2, 0],
}


@pytest.mark.parametrize("make", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_columns_are_found_in_any_case_in_any_table(make):
    read = read_losses(
        "claim_amount",
        data=make(TABLE),
        limit="LIMIT",
        truncation="excess",
        frequency_weight="n",
        missing="drop",
    )
    assert read.values.tolist() == [5, 100]
    assert read.censored.tolist() == [False, True]
    assert read.truncation.tolist() == [1, 3]
    assert read.weights.tolist() == [1, 2]
    assert (read.kept.tolist(), read.n_dropped) == ([True, False, True, False], 1)


def test_a_name_needs_its_table():
    with pytest.raises(ts.InputError, match="pass the table as `data`"):
        read_losses("Amount")
    with pytest.raises(ts.InputError, match="Did you mean 'Limit'"):
        read_losses([1, 2, 3, 4], data=TABLE, limit="limt")


def test_a_lower_tail_is_negated_and_the_input_is_left_alone():
    losses = np.array([1.0, 2.0, 3.0])
    read = read_losses(losses, limit=1, truncation=5, side="lower")
    assert read.values.tolist() == [-1, -2, -3]
    assert (read.censored.tolist(), read.truncation[0]) == ([True, False, False], -5)
    assert losses.tolist() == [1, 2, 3]


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
@pytest.mark.parametrize(
    "paid",
    [
        lambda x: x.round(2),
        lambda x: np.floor(100 * x) / 100,
        np.round,
        np.floor,
        lambda x: x.round(-2),
        lambda x: x.round(2).astype(np.float32).astype(float),
        lambda x: np.where(np.arange(x.size) % 3, x.round(2), x.round(2).astype(np.float32)),
    ],
)
def test_a_payment_within_its_rounding_of_the_limit_is_capped(paid, unit):
    rng = np.random.default_rng(0)
    losses = 8000 / 0.6 * rng.pareto(1 / 0.6, 4000)
    limits = rng.choice([4e4, 6e4, 1e5], 4000) * 1.04 ** (rng.integers(60, size=4000) / 12)
    capped = read_losses(unit * paid(np.minimum(losses, limits)), limit=unit * limits).censored
    assert capped[losses >= limits].all()
    assert not capped[losses < limits - 150].any()


def test_a_payment_that_is_short_by_more_than_its_rounding_is_exact():
    def capped(losses, limit):
        return read_losses([*losses, limit], limit=limit).censored[:-1].tolist()

    assert capped([12.34, 39_999.99, 39_999.5, 39_999.0], 40_000) == [False, True, False, False]
    assert capped([12.34, 40_130.0, 40_000.0], 40_130.95) == [False, True, False]
    assert capped([1.234, 2.0], 2.4) == [False, False]  # in millions
    assert capped([*range(1, 10)], 10) == [False] * 9
    assert not any(capped(10_000 * np.arange(-20, 3), 24_000))


def test_a_loss_beyond_its_limit_is_cut_with_a_warning():
    with pytest.warns(ts.TailWarning, match="beyond their limit"):
        assert read_losses([1.5, 250.0], limit=100).values.tolist() == [1.5, 100]


def test_relative_weights_lose_their_scale():
    for scale in (1, 100):
        weights = read_losses([1, 2, 3], relative_weight=scale * np.array([1, 1, 2])).weights
        assert weights == pytest.approx(np.array([1, 1, 2]) * 4 / 6)
    with pytest.raises(ts.InputError, match="only one"):
        read_losses([1, 2], sample_weight=1, relative_weight=1)


def test_labels_in_another_order_are_named():
    X = pd.DataFrame({"age": [1.0, 2.0, 3.0]}, index=[7, 8, 9])
    y = pd.Series([1.0, 2.0, 3.0], index=[9, 8, 7])
    with pytest.warns(ts.TailWarning, match="X and y have the same index labels"):
        assert read_losses(y, X=X).values.tolist() == [1, 2, 3]
    read_losses(y.loc[X.index], X=X)
    read_losses(y.reset_index(drop=True), X=X)


def test_a_few_unrounded_payments_do_not_hide_the_rounding_of_the_rest():
    paid = [*range(100, 5000, 100), 1234.5678, 40_100, 50_000]
    assert read_losses(paid, limit=40_130.95 * np.r_[np.ones(51), np.nan]).censored[-2]
