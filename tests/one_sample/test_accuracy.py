"""Quick seeded versions of the one-sample simulations, and the real portfolios."""

import numpy as np
import pytest
from scipy import stats

import tailstat as ts
from benchmarks import one_sample_accuracy as study
from benchmarks.one_sample_designs import CASES, PANEL

pytestmark = pytest.mark.filterwarnings("ignore::tailstat.TailWarning")


@pytest.mark.parametrize(("method", "samples"), [("eqd", 25), ("auto", 150)])
def test_threshold_case_matches_the_published_error(method, samples):
    case, rng = CASES[1], np.random.default_rng(0)
    found = np.array(
        [study.estimate(case.sample(rng), method, case.level, rng) for _ in range(samples)]
    )
    error, spread = study.rmse(found[:, 1] - case.quantile)
    assert error < 1.15 * case.published_quantile_rmse + 2 * spread
    if method == "eqd":
        assert study.rmse(found[:, 0] - 1)[0] < 2 * case.published_threshold_rmse


def test_forwardstop_finds_a_sharp_threshold():
    rng = np.random.default_rng(1)
    found = [ts.select_threshold(CASES[0].sample(rng), "forwardstop").threshold for _ in range(7)]
    assert np.median(found) == pytest.approx(1, abs=0.1)


def test_auto_beats_eqd_on_a_lognormal_tail():
    law, rng = PANEL["lognormal"], np.random.default_rng(2)
    drawn, truth = [law.sample(2000, rng) for _ in range(10)], law.isf(0.001)
    eqd, auto = (
        study.rmse(np.log([study.estimate(x, method, 0.999, rng)[1] / truth for x in drawn]))[0]
        for method in ("eqd", "auto")
    )
    assert auto < 0.75 * eqd


@pytest.mark.parametrize("name", ["GPD 0.2", "Burr"])
def test_intervals_cover(name):
    rng = np.random.default_rng(3)
    found = np.array([study.one_coverage(PANEL[name], 500, rng, i < 8) for i in range(100)])
    refused, *covered = found[:, :3].mean(axis=0)
    assert refused <= 0.05
    assert 0.82 <= np.mean(covered) <= 0.97
    assert np.all(np.nanmedian(found[:, 3:], axis=0) < 2)


@pytest.mark.parametrize("kind", ["limits", "deductibles"])
def test_limits_and_deductibles_leave_no_bias(kind):
    rng = np.random.default_rng(4)
    found = np.mean([study.one_limited(kind, rng) for _ in range(30)], axis=0)
    covered, refused, bias, quantile_bias, _, quantile_bias_if_ignored = found
    assert abs(bias) < 0.03
    assert abs(quantile_bias) < 0.06 < 0.2 < abs(quantile_bias_if_ignored)
    assert covered > 0.75
    assert refused < 0.1


@pytest.mark.parametrize(
    ("name", "column"), [("usautobi", "LOSS"), ("danish", "Loss"), ("fremtpl2", "ClaimAmount")]
)
def test_real_claims_exceed_the_quantiles_as_often_as_they_should(data_dir, name, column):
    losses = getattr(ts.datasets, f"load_{name}")()[column]
    fit = ts.fit_tail(losses)
    assert fit.verdict.supported
    for level in (0.99, 0.999):
        low, high = stats.binom.interval(0.99, len(losses), 1 - level)
        assert low <= (losses > fit.quantile(level)).sum() <= high
