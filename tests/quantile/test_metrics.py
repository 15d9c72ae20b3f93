import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.dummy import DummyRegressor
from sklearn.metrics import d2_pinball_score, mean_pinball_loss

from tailstat import InputError
from tailstat import quantile as q
from tailstat.plots.quantile import plot_pit

RNG = np.random.default_rng(0)
CENTRE = RNG.normal(size=4000)
Y = CENTRE + RNG.normal(size=4000)
LEVELS = [0.9, 0.1, 0.5]
RIGHT = CENTRE[:, None] + stats.norm.ppf(LEVELS)


def test_losses_match_scikit_learn():
    weights, predicted = np.arange(Y.size) % 3, RIGHT[:, 0]
    expected = mean_pinball_loss(Y, predicted, alpha=0.9, sample_weight=weights)
    assert q.pinball_loss(Y, predicted, 0.9, weights) == pytest.approx(expected)
    r2 = d2_pinball_score(Y, predicted, alpha=0.9)
    assert q.koenker_machado_r2(Y, RIGHT, LEVELS)[0] == pytest.approx(r2, abs=1e-5)


def test_coverage_and_its_error():
    assert q.coverage([1, 2, 3, 4], 3) == 0.75
    assert q.calibration_error([1, 2, 3, 4], 3, 0.9) == pytest.approx(0.15)
    assert type(q.coverage(Y, RIGHT[:, 0])) is float
    assert_allclose(q.coverage(Y, RIGHT), LEVELS, atol=0.02)


def test_concordance_of_a_normal_pair():
    assert q.kendall_concordance(Y, CENTRE) == pytest.approx(0.5, abs=0.02)
    assert q.kendall_concordance(Y, 1.0) == 0


def test_pit_is_uniform_only_for_right_quantiles():
    assert stats.kstest(pit := q.pit(Y, RIGHT, LEVELS), "uniform").pvalue > 0.01
    assert stats.kstest(q.pit(Y, RIGHT + 0.3, LEVELS), "uniform").pvalue < 1e-6
    assert len(plot_pit(pit).axes[0].patches) == 20


def test_the_table_flags_a_low_quantile_and_allows_for_ties():
    result = q.evaluate_quantiles(Y, RIGHT - [0.3, 0, 0], LEVELS, confidence=0.99)
    assert result.table["calibrated"].tolist() == [False, True, True]
    assert "2 of 3 levels" in repr(result) and result.plot().axes
    assert q.evaluate_quantiles([1] * 95 + [9] * 5, 1, 0.5).table["calibrated"].all()
    lower = q.evaluate_quantiles(np.arange(100), 4.5, 0.05, side="lower").table.iloc[0]
    assert (lower["exceedances"], lower["expected"]) == (5, 5)


def test_backtests_are_likelihood_ratio_tests():
    hits = np.zeros(500)
    hits[[10, 11, 12, 200, 201, 400, 450]] = 1
    test = q.christoffersen_test(hits, 0.5, 0.99)
    kupiec = stats.power_divergence([493, 7], [495, 5], lambda_=0)
    runs = stats.chi2_contingency([[488, 4], [4, 3]], correction=False, lambda_=0).statistic
    assert_allclose(test.summary()["statistic"], [kupiec[0], runs, kupiec[0] + runs])
    assert test.p_value == pytest.approx(stats.chi2.sf(kupiec[0] + runs, 2))
    assert q.kupiec_test(-hits, -0.5, 0.01, side="lower").p_value == pytest.approx(kupiec[1])
    assert test.plot().axes
    assert q.christoffersen_test([0] * 100, 1, 0.99).statistic == pytest.approx(-200 * np.log(0.99))


def test_scorers_take_any_regressor():
    X = CENTRE[:, None]
    model = DummyRegressor(strategy="quantile", quantile=0.9).fit(X, Y)
    assert q.quantile_scorer("pinball", 0.9)(model, X, Y) == -q.pinball_loss(
        Y, model.predict(X), 0.9
    )
    assert q.quantile_scorer("calibration", 0.8)(model, X, Y) == pytest.approx(-0.1)
    with pytest.raises(InputError, match="no level of its own"):
        q.quantile_scorer()(model, X, Y)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [1, np.nan], 0.9), "refused"),
        (([1, None], 1, 0.9), "1 are missing"),
        (([1, 2], [1, 2], [0.5, 0.9]), "a column per level"),
        (([1, 2], [1, 2, 3], 0.9), "3 values for 2 rows"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        q.pinball_loss(*arguments)
