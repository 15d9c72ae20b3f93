"""Rankings of losses that were reported only above a threshold."""

import numpy as np
import pytest
from scipy import optimize, stats

import tailstat as ts


def test_a_weibull_fitted_above_the_threshold_of_besecura_counts_right(data_dir):
    losses, start = ts.datasets.load_besecura()["Loss"].to_numpy(float), 1.2e6

    def weibull(logs):
        return stats.weibull_min(np.exp(logs[0]), scale=1e6 * np.exp(logs[1]))

    def deviance(logs):
        return np.sum(weibull(logs).logsf(start) - weibull(logs).logpdf(losses))

    fitted = weibull(optimize.minimize(deviance, [0.0, 0.0], method="Nelder-Mead").x)
    counts = ts.rank_tails(losses, [fitted], truncation=start).counts
    expected = losses.size * fitted.sf(counts["amount"]) / fitted.sf(start)
    np.testing.assert_allclose(counts["expected"], expected)
    assert not counts["miscounted"].any()
    assert "pass truncation=" in ts.rank_tails(losses, [fitted]).notes[-1]


def test_deductibles_by_row_favour_the_true_ground_up_model():
    rng, true = np.random.default_rng(0), stats.lognorm(1.5, scale=1000)
    ground, deductible = true.rvs(20_000, rng), rng.choice([1000, 5000], 20_000)
    claims = {"loss": ground[ground > deductible], "excess": deductible[ground > deductible]}
    models = {"true": true, "large": stats.lognorm(1.5, scale=3000), "fit": ts.fit_tail(ground)}
    options = {"data": claims, "rule": "weighted"}
    ranking = ts.rank_tails("loss", models, truncation="excess", groups="excess", **options)
    for part in (ranking, *ranking.groups.values()):
        assert set(part.counts.query("miscounted")["name"]) == {"large"}
        assert part.table["name"].iloc[-1] == "large"
    assert (
        ts.rank_tails("loss", models, **options).counts.query("name == 'true'")["miscounted"].any()
    )
    with pytest.raises(ts.InputError, match="deductibles hide losses up to 5,000"):
        ts.tail_score("loss", true, 6000, truncation="excess", data=claims)


def test_a_fit_to_the_same_listing_is_not_conditioned_twice():
    losses = 1e6 * (1 + np.random.default_rng(1).pareto(2, 1000))
    for fit in (ts.fit_tail(losses, 1.5e6, truncation=1e6), ts.fit_gpd(losses, 1.5e6)):
        with_it, without = (ts.rank_tails(losses, [fit], truncation=t).counts for t in (1e6, None))
        np.testing.assert_allclose(with_it["expected"], without["expected"])
