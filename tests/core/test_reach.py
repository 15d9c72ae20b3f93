"""Predictive measures and the reach, against closed forms."""

import numpy as np
import pytest
from scipy import stats

import tailstat as ts

LEVELS = (np.arange(2000) + 0.5) / 2000


def exponential(scales=1.0, **options):
    """An exponential law whose inverse scale is Gamma(5) is, predictively, a Lomax law."""
    drawn = np.multiply.outer(5 / stats.gamma.ppf(LEVELS, 5), scales)
    return ts.Tail(0.0, scales, 0.0, 1.0, draws=ts.Tail(0.0, drawn, 0.0, 1.0), **options)


class Shapes:
    """Pareto draws above 1, whose shapes have a 90% interval of each row's `width`."""

    def __init__(self, width):
        self.shape = 1 + np.multiply.outer(LEVELS - 0.5, width) / 0.9

    def take(self, rows):
        shape = self.shape[:, rows] if self.shape.ndim > 1 else self.shape
        return ts.Tail(1.0, shape, shape, 0.5)


def test_the_predictive_law_is_the_mixture_of_the_draws():
    law, tail = stats.lomax(5, scale=5), exponential()
    for measure, arguments, truth in (
        ("quantile", [[0.5, 0.99]], law.ppf([0.5, 0.99])),
        ("sf", [4.0], law.sf(4)),
        ("layer", [2.0, 3.0], law.expect(lambda x: x - 2, 2, 5) + 3 * law.sf(5)),
        ("expected_shortfall", [0.9], law.expect(lb=law.ppf(0.9), conditional=True)),
        ("layer_sd", [0.0], law.std()),
        ("mean", [], law.mean()),
        ("return_level", [10, 10], law.ppf(0.99)),
    ):
        found = getattr(tail, measure)(*arguments, predictive=True)
        assert found == pytest.approx(truth, rel=5e-3), measure


def test_predictive_quantiles_rise_scale_and_invert_for_a_fit_and_by_row():
    losses, levels = np.random.default_rng(0).pareto(1.5, 300), np.array([0.5, 0.99, 0.9999])
    fit = ts.fit_tail(losses)
    found = fit.quantile(levels, predictive=True)
    assert fit.sf(found, predictive=True) == pytest.approx(1 - levels, rel=1e-5)
    assert found[-1] > 1.2 * fit.quantile(0.9999)
    mirrored = ts.fit_tail(-1e6 * losses, side="lower")
    assert mirrored.quantile(1 - levels, predictive=True) == pytest.approx(-1e6 * found)
    assert mirrored.reach == pytest.approx(1 - fit.reach)
    table = fit.risk_table(levels, predictive=True, reach=True)
    assert table["predictive_quantile"].to_numpy() == pytest.approx(found)
    assert table["within_reach"].tolist() == [True, True, False]
    periods = fit.return_levels([10, 1000], claims_per_year=10, predictive=True, reach=True)
    assert periods["predictive"].to_numpy() == pytest.approx(found[1:])
    assert periods["within_reach"].tolist() == [True, False]
    rows = exponential(np.array([1.0, 3.0])).quantile([0.9, 0.99], predictive=True)
    assert rows == pytest.approx(np.outer([1, 3], stats.lomax(5, scale=5).ppf([0.9, 0.99])), 5e-3)


@pytest.mark.parametrize("width", [0.5, np.array([0.3, 1.0])])
def test_the_reach_is_where_the_interval_spans_a_factor_of_ten(width):
    # The quantile at chance p is (0.5 / p) ** shape, so the bounds differ by (0.5 / p) ** width.
    tail = ts.Tail(1.0, np.ones(np.shape(width)), 1.0, 0.5, draws=Shapes(width))
    assert 1 - tail.reach == pytest.approx(0.5 * 10 ** (-1 / width), rel=0.02)
    assert np.array_equal(tail.within_reach(0.99), width < 1)


def test_the_reach_passes_the_policies_without_a_loss():
    rng = np.random.default_rng(0)
    fit = ts.fit_tail(1000 * rng.pareto(2, 500) * (rng.random(500) < 0.1), threshold=0)
    _, lower, upper = fit.interval("quantile", fit.reach)
    assert fit.reach > 0.99 and upper / lower == pytest.approx(10, rel=0.02)


def test_a_refusal_holds_for_the_reach_and_for_predictive_values():
    losses = np.minimum(np.random.default_rng(0).pareto(2, 2000), 6)
    fit = ts.fit_tail(losses)
    assert 1 - fit.reach == pytest.approx(1 - fit.resolved, rel=0.01)
    with pytest.warns(ts.TailWarning) as caught:
        found = fit.quantile([0.9, 0.9999], predictive=True)
    assert np.isnan(found).tolist() == [False, True] and len(caught) == 1


def test_a_tail_without_draws_has_neither():
    tail = ts.Tail(10, 2, 0.25, 0.05)
    assert np.isnan(tail.reach)
    with pytest.raises(ts.InputError, match="no uncertainty"):
        tail.quantile(0.999, predictive=True)


def test_a_small_heavy_segment_reaches_only_common_levels(data_dir):
    claims = ts.read_table(data_dir / "casdatasets" / "beaonre.rda")
    fit = ts.fit_tail(claims.loc[claims["BuildType"] == "E", "ClaimCost"])
    assert fit.n == 62 and not fit.within_reach(0.99)
    assert fit.quantile(fit.reach) < 48_930


def test_the_reach_stops_at_ten_times_the_sample():
    rng = np.random.default_rng(0)
    losses = rng.pareto(5, 20_000)
    fit = ts.fit_tail(losses)
    _, lower, upper = fit.interval("quantile", 1 - 1e-6)
    assert upper < 5 * lower and 1 / (1 - fit.reach) == pytest.approx(200_000)
    assert "Beyond 1 loss in 20,000, figures rest on the fitted tail alone" in repr(fit)
    model = ts.TailIndexRegressor(None, law="gpd", n_draws=50, gates="warn")
    tail = model.fit(rng.normal(size=(20_000, 1)), losses).predict_tail([[0.0]])
    assert 100_000 < 1 / (1 - tail.reach[0]) < 1_000_000
