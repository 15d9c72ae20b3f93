"""What the classical fits share with every other method: inputs, measures, checks and saving."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailstat as ts
from tailstat.io import dumps, loads


@pytest.fixture
def claims(rng):
    losses = 1000 * rng.pareto(2, 600)
    days = pd.date_range("2001-01-01", periods=600, freq="10D")
    return pd.DataFrame(
        {"Claim Amount": losses, "Loss Date": days, "Age": rng.uniform(20, 80, 600)}
    )


def test_every_entry_point_takes_names_in_any_case(claims):
    x, days = claims["Claim Amount"], claims["Loss Date"]
    for ask in (
        lambda x, t, **data: ts.fit_gpd(x, 500, **data).shape,
        lambda x, t, **data: ts.fit_gev(x, **data).shape,
        lambda x, t, **data: ts.fit_point_process(x, 500, times=t, **data).loc,
        lambda x, t, **data: ts.extremal_index(x, 500, "30D", times=t, **data),
        lambda x, t, **data: ts.block_maxima(x, t, 30, **data).sum(),
        lambda x, t, **data: ts.yearly_rate(t, **data),
        lambda x, t, **data: ts.observed_years(t, **data),
    ):
        assert ask("claim_amount", "LOSS DATE", data=claims) == ask(x, days)
    lower, exact = (ts.fit_gpd(x, 500, data=claims, scale=f"~ {name}") for name in ("age", "Age"))
    assert lower.loglik == exact.loglik
    assert lower.columns_needed() == {"age": None}


@pytest.mark.parametrize("fit", [lambda x, **k: ts.fit_gpd(x, 500, **k), ts.fit_gev])
def test_each_kind_of_weight_has_one_meaning(claims, fit):
    x = claims["Claim Amount"]
    errors = fit(x).std_errors.to_numpy()
    for name, ratio in [("frequency_weight", 10), ("sample_weight", 10), ("relative_weight", 1)]:
        assert errors / fit(x, **{name: 100}).std_errors.to_numpy() == pytest.approx(ratio, 1e-3)


@pytest.mark.parametrize("side", ["upper", "lower"])
@pytest.mark.parametrize("loc", [None, "~ Age"])
def test_a_block_maximum_answers_every_measure(claims, rng, side, loc):
    sign, level = (1, 0.99) if side == "upper" else (-1, 0.01)
    fit = ts.fit_gev(sign * rng.gumbel(100, 10, 600), data=claims, loc=loc, side=side)
    tail, rows = fit.predict_tail(claims[:1]), None if loc is None else claims[:1]
    assert tail.mean() == pytest.approx(sign * fit.to_scipy(rows).mean())
    profile = fit.return_levels([100], data=rows)[["return_level", "lower", "upper"]].iloc[0]
    assert np.ravel(tail.interval("quantile", level)) == pytest.approx(profile.to_numpy(), abs=0.6)


def test_the_shared_checks_judge_a_classical_fit(claims):
    x = claims["Claim Amount"]
    assert ts.fit_gpd(x, 500).verdict.supported
    assert ts.fit_point_process(-x, -500, 36, side="lower").verdict.supported
    with pytest.warns(ts.TailWarning, match="limit"):
        capped = ts.fit_gpd(x.clip(upper=3000), 500)
    assert not capped.verdict.supported
    assert "pile" in repr(capped)
    assert ts.fit_gpd(x.clip(upper=3000), 500, limit=3000).verdict.supported


def test_a_saved_fit_keeps_its_knots_and_draws(claims):
    fit = ts.fit_gpd("Claim Amount", 500, data=claims, scale="~ bs(Age, df=4) + center(Age**4)")
    again = loads(dumps(fit))
    again.model.frame["Age"] = again.model.frame["Age"].clip(
        30, 60
    )  # knots from these would differ
    new = {"Age": [25.0, 70.0]}
    pd.testing.assert_frame_equal(
        again.predict_tail(new).risk_table([0.999]), fit.predict_tail(new).risk_table([0.999])
    )


def test_residuals_are_exponential_and_keep_their_input_positions(claims):
    x = claims["Claim Amount"].mask(claims.index < 5)
    options = {"data": claims, "scale": "~ Age", "missing": "drop"}
    gpd, gev = ts.fit_gpd(x, 500, **options), ts.fit_gev(x, **options)
    assert gpd.residuals.index.tolist() == x.index[x > 500].tolist()
    assert gpd.residuals.to_numpy() == pytest.approx(-gpd.to_scipy().logsf(x[5:])[x[5:] > 500])
    assert gev.residuals.to_numpy() == pytest.approx(-gev.to_scipy().logsf(x[5:]))
    process = ts.fit_point_process(x, 500, 36, missing="drop")
    pd.testing.assert_series_equal(process.residuals, ts.fit_gpd(x, 500, missing="drop").residuals)


@pytest.mark.parametrize("side", ["upper", "lower"])
@pytest.mark.parametrize("loc", [None, "~ Age"])
def test_a_predictive_level_is_passed_as_often_as_it_says_under_the_draws(claims, rng, side, loc):
    sign, rows = 1 if side == "upper" else -1, claims[:2]
    fit = ts.fit_gev(sign * rng.gumbel(100, 10, 40), data=claims[:40], loc=loc, side=side)
    levels = fit.return_level([50, 200], rows, predictive=True)
    assert np.all(sign * levels > sign * fit.return_level([50, 200], rows))
    loc, scale, shape = fit._at(rows[:1]).parameters(fit._draws[:, :-1])
    chance = stats.genextreme.sf(sign * levels[0], -shape, sign * loc, scale).mean(axis=0)
    assert chance == pytest.approx([1 / 50, 1 / 200], rel=0.05)
    beyond = fit.sf if side == "upper" else fit.cdf
    assert beyond(levels[0], rows, predictive=True)[0] == pytest.approx([1 / 50, 1 / 200], rel=1e-3)


def test_profile_tables_take_the_predictive_and_reach_columns(claims):
    x, asked = claims["Claim Amount"][:120], {"predictive": True, "reach": True}
    for fit, count in ((ts.fit_gpd(x, 500), {"claims_per_year": 10}), (ts.fit_gev(x), {})):
        table = fit.return_levels([5, 1e9], method="delta", **count, **asked)
        assert table["within_reach"].tolist() == [True, False]
        assert table["predictive"][0] == pytest.approx(
            fit.return_level(5, predictive=True, **count)
        )


def test_a_table_is_audited_before_the_fit(claims):
    claims.loc[:2, "Claim Amount"] = 9_999_999
    with pytest.warns(ts.TailWarning) as caught:
        fit = ts.fit_gpd("Claim Amount", 500, data=claims)
    assert "placeholders" in str(caught[0].message)
    assert not loads(dumps(fit)).verdict.checks[0].passed
    claims.loc[1:2, "Claim Amount"] = 0
    accepted = ts.fit_point_process("Claim Amount", 500, 36, data=claims, accept="placeholders")
    assert accepted.verdict.checks[0].passed


def test_undeclared_limits_short_of_the_maximum_warn(rng):
    limits = rng.choice([5e4, 1e5, 2.5e5, np.inf], 5000, p=[0.3, 0.3, 0.3, 0.1])
    with pytest.warns(ts.TailWarning, match="50,000"):
        ts.fit_gpd(np.minimum(5000 * rng.pareto(1 / 0.6, 5000), limits), 5000)
