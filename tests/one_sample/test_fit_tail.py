"""fit_tail and select_threshold: properties, traps and bad input."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailstat as ts
from benchmarks.one_sample_designs import limited_claims
from tailstat.evt.tail import diagnostics

LOSSES = np.random.default_rng(0).lognormal(7, 1.3, 2000)
HEAPED = np.append(np.full(400, 1204.0), np.random.default_rng(1).lognormal(7, 1, 600))


def failed(fit):
    return [check.name for check in fit.verdict.checks if not check.passed]


@pytest.mark.parametrize("method", ["auto", "eqd", "forwardstop"])
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_unit_and_row_order_change_nothing(method, unit):
    losses = LOSSES[:400].round()
    fit, other = ts.fit_tail(losses, method), ts.fit_tail(unit * losses[::-1], method)
    assert (other.n_exceedances, failed(other)) == (fit.n_exceedances, failed(fit))
    assert other.shape == pytest.approx(fit.shape, abs=1e-7)
    tables = (f.risk_table().drop(columns="level").to_numpy() for f in (other, fit))
    assert next(tables) / unit == pytest.approx(next(tables), rel=1e-6)


def test_the_fit_is_maximum_likelihood_at_its_threshold():
    fit = ts.fit_tail(LOSSES)
    excess = LOSSES[np.greater(LOSSES, fit.threshold)] - fit.threshold
    shape, _, scale = stats.genpareto.fit(excess / 1000, floc=0)
    assert (fit.shape, fit.scale / 1000) == pytest.approx((shape, scale), rel=1e-3)
    assert (fit.n_exceedances, fit.rate) == (excess.size, excess.size / 2000)
    assert fit.threshold == ts.select_threshold(LOSSES).threshold
    assert [type(v) for v in (fit.threshold, fit.shape, fit.n, fit.verdict.supported)] == [
        float,
        float,
        int,
        bool,
    ]


def test_quantiles_rise_and_the_body_is_the_data():
    fit = ts.fit_tail(LOSSES)
    assert np.all(np.diff(fit.quantile(np.linspace(0.001, 0.99999, 5000))) >= 0)
    assert fit.quantile(0.5) == np.sort(LOSSES)[999]
    assert fit.cdf(fit.quantile(0.999)) == pytest.approx(0.999)


def test_intervals_in_the_body_match_the_order_statistics():
    _, lower, upper = ts.fit_tail(LOSSES).interval("quantile", 0.5)
    ranks = np.array(stats.binom.interval(0.9, 2000, 0.5), dtype=int)
    assert [lower, upper] == pytest.approx(np.sort(LOSSES)[ranks - 1], rel=0.015)


def test_intervals_range_over_thresholds_only_when_one_is_chosen():
    for method in ("auto", "eqd"):
        _, lower, upper = ts.fit_tail(LOSSES[:500], method).summary().loc["threshold"]
        assert lower < upper
    assert ts.fit_tail(LOSSES, 5000).summary().loc["threshold"].tolist() == [5000] * 3


def test_lower_tail_mirrors_the_upper():
    upper, lower = ts.fit_tail(LOSSES), ts.fit_tail(-LOSSES, side="lower")
    assert (lower.threshold, lower.shape) == (-upper.threshold, upper.shape)
    estimate, low, high = lower.interval("quantile", 0.001)
    assert (-estimate, -high, -low) == pytest.approx(upper.interval("quantile", 0.999), rel=0.01)
    assert ts.fit_tail(-LOSSES, -5000, side="lower").n_exceedances == np.sum(LOSSES > 5000)


@pytest.mark.parametrize("size", [100, 500, 20_000])
def test_an_undeclared_cap_is_refused(size):
    losses = np.random.default_rng(size).pareto(2, size)
    cap = np.quantile(losses, 0.98)
    fit = ts.fit_tail(np.minimum(losses, cap))
    assert "pile at the maximum" in failed(fit)
    with pytest.warns(ts.TailWarning, match="capped.*censored=") as caught:
        table = fit.risk_table([0.9, 0.99])
    assert len(caught) == 1
    assert table["quantile"][0] == np.sort(losses)[int(0.9 * size) - 1]
    assert table.iloc[1, 1:].isna().all()
    assert ts.fit_tail(np.minimum(losses, cap), censored=losses >= cap).verdict.supported


def test_each_check_can_fail():
    rng = np.random.default_rng(2)
    assert failed(ts.fit_tail(LOSSES, np.sort(LOSSES)[-15])) == ["count"]
    hidden = np.append(rng.exponential(size=20_000), 12 + rng.random(300))
    assert {"shape stability", "far-tail fit"} <= set(failed(ts.fit_tail(hidden, 0.5)))
    assert failed(ts.fit_tail(np.sqrt(rng.random(60)), 0.5)) == ["shape range"]
    assert "ties" in failed(ts.fit_tail(HEAPED, 600))
    apart = ts.fit_tail(np.append(rng.random(50), 5 + LOSSES), truncation=[0] * 50 + [5] * 2000)
    assert failed(apart) == ["deductible overlap"]


def test_a_large_sample_is_not_refused_for_being_large():
    losses = np.random.default_rng(3).lognormal(0, 1.5, 1_000_000)
    fit = ts.fit_tail(losses)
    assert fit.verdict.supported
    assert fit.quantile(0.9999) == pytest.approx(stats.lognorm.ppf(0.9999, 1.5), rel=0.06)


def test_rounding_does_not_drive_the_threshold():
    losses = 1000 * np.random.default_rng(4).pareto(5, 20_000)
    fit, rounded = ts.fit_tail(losses), ts.fit_tail(losses.round(-1))
    assert rounded.verdict.supported
    assert rounded.n_exceedances > fit.n_exceedances / 2
    assert rounded.quantile(0.999) == pytest.approx(fit.quantile(0.999), rel=0.03)


@pytest.mark.parametrize("threshold", [1203.99, 1204, 1204.01])
def test_a_heap_at_the_threshold(threshold):
    fit = ts.fit_tail(HEAPED, threshold)
    assert fit.n_exceedances == np.greater(HEAPED, threshold).sum()
    assert fit.scale == pytest.approx(ts.fit_tail(HEAPED[400:], 1204).scale, rel=1e-3)
    assert fit.quantile(0.5) == 1204
    assert any("ties" in note for note in fit.verdict.notes)


@pytest.mark.parametrize(("threshold", "count"), [(1000, 0), (100, 0), (99, 1)])
def test_too_few_exceedances(threshold, count):
    message = f"only {count} of 100 losses exceed the threshold {threshold:,} .the largest is 100"
    with pytest.raises(ts.InputError, match=message):
        ts.fit_tail(np.arange(1, 101), threshold)


@pytest.mark.parametrize("losses", [[5] * 50, [1, 2] * 50])
@pytest.mark.parametrize("threshold", ["auto", "eqd", 0])
def test_too_few_distinct_values(losses, threshold):
    with pytest.raises(ts.InputError, match="too few distinct values"):
        ts.fit_tail(losses, threshold)


def test_missing_losses_are_refused_or_counted():
    losses = np.append(LOSSES, [np.nan, np.inf])
    with pytest.raises(ts.InputError, match=r'2 of 2,002 .*missing="drop"'):
        ts.fit_tail(losses)
    fit = ts.fit_tail(losses, missing="drop", censored=[0] * 2000 + [None] * 2)
    assert (fit.n, fit.n_dropped) == (2000, 2)
    assert "2 missing or infinite losses left out" in repr(fit)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": "best"}, '"auto", "eqd"'),
        ({"censored": LOSSES}, "true or false"),
        ({"censored": [True] * 2000}, "all 2,000 losses are censored"),
        ({"censored": [True]}, "1 values for 2,000 rows"),
        ({"truncation": 500}, "ground up"),
        ({"gates": "off"}, "gates must be"),
        ({"threshold": "composite", "truncation": 1}, "composite rule needs"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ts.InputError, match=message):
        ts.fit_tail(LOSSES, **options)


@pytest.mark.parametrize("method", ["auto", "eqd", "forwardstop"])
def test_a_sweep_survives_bad_thresholds(method):
    values = np.sort(np.random.default_rng(5).random(30))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ts.TailWarning)
        table = ts.select_threshold(values, method, candidates=values[:-3]).table
    assert table["n_exceedances"].tolist() == list(range(29, 2, -1))
    assert table["fitted"].tolist() == [True] * 20 + [False] * 7
    assert table.loc[table["chosen"], "fitted"].tolist() == [True]


@pytest.mark.parametrize("method", ["eqd", "forwardstop"])
@pytest.mark.parametrize("kind", ["limits", "deductibles"])
def test_every_rule_honours_limits_and_deductibles(method, kind):
    losses, declared = limited_claims(kind, 1000, np.random.default_rng(6))
    assert ts.fit_tail(losses, method, **declared).shape == pytest.approx(0.5, abs=0.15)


def test_results_do_not_depend_on_n_jobs():
    one, two = (ts.select_threshold(LOSSES[:300], "eqd", n_jobs=jobs).table for jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two)


def test_the_composite_rule_is_a_method():
    losses = np.random.default_rng(7).standard_t(1.5, 2000)
    selection = ts.select_threshold(losses, "composite")
    assert selection.threshold == np.median(losses) + selection.composite.threshold
    assert ts.fit_tail(losses, "composite").n_exceedances == np.sum(losses > selection.threshold)


@pytest.mark.parametrize("kind", ["limits", "deductibles"])
def test_diagnostics_follow_the_true_law(kind):
    losses, declared = limited_claims(kind, 5000, np.random.default_rng(8))
    fit = ts.fit_tail(losses, 1.0, **declared)
    survival = diagnostics.survival_table(fit).query("amount < 8")
    truth = stats.genpareto.sf(survival["amount"], 0.5)
    assert survival["empirical"].to_numpy() == pytest.approx(truth, rel=0.25)
    qq = diagnostics.qq_table(fit)
    assert qq["observed"].between(qq["lower"], qq["upper"]).mean() > 0.8
    excess = diagnostics.mean_excess_table(fit).query("threshold < 3")
    assert excess["mean_excess"].to_numpy() == pytest.approx(2 + excess["threshold"], rel=0.2)
    shapes = diagnostics.stability_table(fit, 0.99)
    assert np.mean((shapes["shape_lower"] < 0.5) & (shapes["shape_upper"] > 0.5)) > 0.8


def test_a_fit_that_limits_leave_vague_does_not_veto_lower_thresholds():
    rng = np.random.default_rng(0)
    loss = 4000 * rng.pareto(2, 20_000)
    limit, deductible = rng.choice([25e3, 5e4, 1e5], 20_000), rng.choice([0, 2e3, 1e4], 20_000)
    seen, cap = loss > deductible, deductible + limit
    fit = ts.fit_tail(
        np.minimum(loss, cap)[seen], censored=(loss >= cap)[seen], truncation=deductible[seen]
    )
    assert fit.shape == pytest.approx(0.5, abs=0.1)


def test_nil_claims_stay_in_the_body():
    table = ts.fit_tail(np.append(np.zeros(6000), LOSSES)).risk_table([0.5, 0.999])
    assert table.loc[0, ["quantile_lower", "quantile", "quantile_upper"]].tolist() == [0, 0, 0]
    assert table.loc[0, "expected_shortfall"] == pytest.approx(LOSSES.sum() / 4000, rel=0.1)


@pytest.mark.parametrize("threshold", [0.0, "auto"])
def test_annual_costs_hold_whether_or_not_the_threshold_reaches_the_deductible(threshold):
    losses = stats.genpareto.rvs(0.2, size=40_000, random_state=9)
    seen = losses[losses > 1]
    report = ts.build_report(
        seen, threshold=threshold, deductible=1, layers=[(2, 3)], claims_per_year=100, brief=True
    )
    (table,) = (t for t in report.tables().values() if "annual_cost" in t)
    assert table["annual_cost"][0] == pytest.approx(100 * np.clip(seen - 2, 0, 3).mean(), rel=0.03)
    assert any("per loss beyond" in note for note in report.fit.verdict.notes)


def test_a_column_of_a_table():
    fit = ts.fit_tail({"Amount": LOSSES, "Region": ["north"] * 2000}, column="amount")
    assert fit.shape == ts.fit_tail(LOSSES).shape
