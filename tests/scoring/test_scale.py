"""The comparisons that see scale: the weighted score, and counts of exceedances."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailstat as ts
from benchmarks.scoring_accuracy import scale_rates
from tailstat.io.store.archive import dumps, loads

TRUE = stats.genpareto(0.5, scale=1000)
MODELS = {"true": TRUE, "small": stats.genpareto(0.5, scale=10), "shape": 0.5}


@pytest.fixture(scope="module")
def losses():
    return TRUE.rvs(3000, np.random.default_rng(0))


def test_the_weighted_score_is_the_censored_likelihood(losses):
    law, t = stats.lognorm(1.4, scale=700), np.sort(losses)[-101]
    total = np.where(losses > t, law.logpdf(losses) + np.log(t), law.logcdf(t)).sum()
    perfect = 100 * np.log(100 / 3000) + 2900 * np.log(2900 / 3000)
    assert ts.tail_score(losses, law, 100, "weighted") == pytest.approx((total - perfect) / 100)


def test_a_model_far_too_small_ties_in_shape_and_loses_in_scale(losses):
    ranking = ts.rank_tails(losses, MODELS)
    assert MODELS["small"] in ranking.tied and "cannot see its scale" in repr(ranking)
    assert ranking.weighted.tied == [TRUE] and ranking.weighted.names == ("true", "small")
    assert set(ranking.counts["name"][ranking.counts["miscounted"]]) == {"small"}
    assert "where small expects" in ranking.notes[0]
    loaded = loads(dumps(ranking))
    pd.testing.assert_frame_equal(loaded.weighted.table, ranking.weighted.table)
    ranking.weighted.plot().canvas.draw()


def test_counts_are_those_of_the_data_and_of_the_binomial_law(losses):
    for row in ts.rank_tails(losses.round(-2), [TRUE]).counts.itertuples():
        law = stats.binom(3000, TRUE.sf(row.amount))
        assert row.observed == np.count_nonzero(losses.round(-2) > row.amount)
        assert row.expected == pytest.approx(law.mean())
        tails = law.cdf(row.observed), law.sf(row.observed - 1)
        assert row.p_value == pytest.approx(min(1, 2 * min(tails)))


def test_fits_compete_with_their_exceedance_rates(losses):
    fits = [
        ts.fit_tail(losses, threshold=2000),
        ts.fit_gpd(losses, 2000),
        ts.tail_index(losses, 400),
    ]
    counts = ts.rank_tails(losses, fits).counts
    for fit, (_, rows) in zip(fits, counts.groupby("name", sort=False), strict=True):
        np.testing.assert_allclose(rows["expected"], 3000 * fit.sf(rows["amount"].to_numpy()))


def test_limits_below_the_scored_losses_do_not_look_like_a_model_too_large():
    rng = np.random.default_rng(1)
    limit = rng.choice([1500, np.inf], 20_000)
    paid = np.minimum(TRUE.rvs(20_000, rng), limit)
    models = [stats.genpareto(0.5, scale=700), TRUE]
    ranking = ts.rank_tails(paid, models, "weighted", limit=limit, k=[200, 500])
    assert ranking.tied == [TRUE] and not ranking.counts["miscounted"].iloc[-1]


def test_a_bare_shape_has_no_weighted_score(losses):
    with pytest.warns(ts.TailWarning, match="does not say how many"):
        assert ts.rank_tails(losses, MODELS, "weighted").tied == [TRUE]
    with pytest.raises(ts.InputError, match="does not say how many"):
        ts.tail_score(losses, 0.5, 100, "weighted")
    assert ts.rank_tails(losses, [0.4, 0.5]).counts is None


def test_the_right_model_is_seldom_faulted_and_a_wrong_scale_is_found():
    right, wrong = scale_rates(1.0001, 15), scale_rates(0.5, 4)
    assert right["miscounted"] <= 0.1 and right["best or tied, weighted"] >= 0.8
    assert wrong["miscounted"] == 1 and wrong["best or tied, weighted"] == 0
