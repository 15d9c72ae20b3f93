"""The tail's measures against closed forms, scipy and numerical integration."""

from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from scipy import integrate, stats

import tailstat as ts
from tailstat.core import gpd
from tailstat.core.body import GridBody, StepBody

SHAPES = [-0.9, -0.3, -1e-8, -1e-12, 0.0, 1e-12, 1e-8, 0.25, 0.5, 0.999999, 1.0, 1.2]
FAILED = ts.Verdict((ts.Check("count", False, 3, 25, "3 exceedances.", "Pool more years."),))


def uniform_body(shape=0.25, **options):
    """Uniform on (0, 10) with probability 0.95, and a generalised Pareto law above."""
    body = GridBody(np.array([0.0, 5.0, 10.0]), np.array([0.0, 0.475, 0.95]))
    return ts.Tail(10.0, 2.0, shape, 0.05, body, **options)


@pytest.mark.parametrize("shape", SHAPES)
def test_law_matches_scipy(shape):
    law, excess = stats.genpareto(shape, scale=2), np.array([-1, 0, 0.3, 2, 50])
    assert gpd.sf(excess, 2, shape) == pytest.approx(law.sf(excess), rel=1e-12)
    assert gpd.logpdf(excess, 2, shape) == pytest.approx(law.logpdf(excess), rel=1e-12)
    assert gpd.isf([1, 0.5, 1e-9], 2, shape) == pytest.approx(law.isf([1, 0.5, 1e-9]), rel=1e-12)


def test_the_exceedance_rate_is_applied():
    quantile = uniform_body().quantile(0.999)
    assert type(quantile) is float
    assert quantile == pytest.approx(10 + 2 / 0.25 * (50**0.25 - 1))
    assert uniform_body().return_level(100, rate=10) == pytest.approx(quantile)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("attachment", "limit"), [(-2, 3), (1, 6), (7, 5), (11, 30), (10, 1e-7)])
def test_layers_match_integration(shape, attachment, limit):
    tail = uniform_body(shape)
    kinks = [k - attachment for k in (0, 10, 10 - 2 / min(shape, -1e-3))]

    def moment(order):
        def integrand(paid):
            return order * paid ** (order - 1) * tail.sf(attachment + paid)

        points = [k for k in kinks if 0 < k < limit] or None
        return integrate.quad(integrand, 0, limit, points=points, epsabs=0, epsrel=1e-11)[0]

    assert tail.layer(attachment, limit) == pytest.approx(moment(1), rel=1e-9, abs=0)
    deviation = np.sqrt(moment(2) - moment(1) ** 2)
    assert tail.layer_sd(attachment, limit) == pytest.approx(deviation, rel=1e-8, abs=0)


@pytest.mark.parametrize("level", [0.3, 0.95, 0.999])
def test_shortfall_is_the_mean_of_higher_quantiles(level):
    tail = uniform_body()
    mean = integrate.quad(tail.quantile, level, 1, points=[0.95] if level < 0.95 else None)[0]
    assert tail.expected_shortfall(level) == pytest.approx(mean / (1 - level), rel=1e-7)


def test_missing_moments_are_infinite():
    tail = uniform_body(1.2)
    assert tail.mean() == tail.expected_shortfall(0.99) == tail.layer(20) == np.inf
    assert uniform_body(0.6).layer_sd(5) == np.inf
    assert np.isfinite(tail.layer(20, 100))


def test_step_body_is_the_empirical_distribution():
    losses = np.sort(np.round(np.random.default_rng(0).lognormal(size=200), 1))
    threshold = losses[-20]
    tail = ts.Tail(threshold, 1, 0.1, np.mean(losses > threshold), StepBody.of(losses))
    assert list(tail.quantile([0.001, 0.07, 0.5, 0.85])) == list(losses[[0, 13, 99, 169]])
    assert tail.cdf([0, 0.5]) == pytest.approx([np.mean(losses <= 0), np.mean(losses <= 0.5)])
    paid = np.clip(losses - 0.35, 0, 1.2)
    assert (tail.layer(0.35, 1.2), tail.layer_sd(0.35, 1.2)) == pytest.approx(
        (paid.mean(), paid.std())
    )


def test_samples_follow_the_distribution():
    tail = uniform_body()
    assert stats.kstest(tail.sample(20_000), tail.cdf).pvalue > 0.01


def test_rows_agree_with_single_tails():
    shapes = np.array([-0.2, 0.0, 0.4])
    rows, singles = uniform_body(shapes), [uniform_body(shape) for shape in shapes]
    assert rows.quantile(0.99).shape == (3,)
    for together, alone in (
        (rows.quantile([0.99, 0.5]), [t.quantile([0.99, 0.5]) for t in singles]),
        (rows.pit([1, 12, 30]), [t.cdf(y) for t, y in zip(singles, [1, 12, 30], strict=True)]),
        (rows.layer([[5, 20]], 10), [t.layer([5, 20], 10) for t in singles]),
    ):
        assert together == pytest.approx(np.array(alone), rel=1e-12)
    with pytest.raises(ts.InputError, match="2 values for 3 rows"):
        rows.sf([1, 2])


def test_intervals_are_quantiles_of_the_draws_in_every_block_of_rows():
    scale, factor = np.linspace(1, 3, 2500), np.linspace(0.5, 1.5, 101)[:, None]
    tail = ts.Tail(0.0, scale, 0.2, 1.0, draws=ts.Tail(0.0, factor * scale, 0.2, 1.0))
    table = tail.risk_table([0.99], confidence=0.8)
    assert table["quantile_lower"].to_numpy() == pytest.approx(0.6 * tail.quantile(0.99))
    _, _, upper = tail.interval("sf", scale, confidence=0.8)
    assert upper == pytest.approx(stats.genpareto.sf(1 / 1.4, 0.2))


def test_lower_tail_mirrors_the_upper():
    upper = uniform_body()
    lower = replace(upper, threshold=-10.0, side="lower")
    assert lower.quantile([0.001, 0.6]) == pytest.approx(-upper.quantile([0.999, 0.4]))
    assert lower.expected_shortfall(0.01) == pytest.approx(-upper.expected_shortfall(0.99))
    assert lower.cdf([-20, -3]) == pytest.approx(upper.sf([20, 3]))
    assert (lower.layer(-8, 5), lower.mean()) == pytest.approx((upper.layer(8, 5), -upper.mean()))


def test_refusal_answers_what_is_resolved_and_warns_once():
    tail = uniform_body(verdict=FAILED, resolved=0.9)
    assert tail.quantile(0.475) == pytest.approx(5)
    assert tail.layer(1, 2) == pytest.approx(uniform_body().layer(1, 2))
    for call in (
        lambda: tail.quantile(0.999),
        lambda: tail.sf(50),
        lambda: tail.layer(1),
        tail.mean,
    ):
        with pytest.warns(ts.TailWarning, match="count: 3 exceedances. Pool") as caught:
            assert np.isnan(call())
        assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(ts.TailWarning, match="do not support"):
        assert replace(tail, gates="warn").quantile(0.999) == uniform_body().quantile(0.999)


@pytest.mark.parametrize("level", [0, 1, 95, -0.1, np.nan])
def test_bad_levels(level):
    with pytest.raises(ts.InputError, match=r"strictly between 0 and 1.*0\.95"):
        uniform_body().quantile(level)


def test_results_are_immutable():
    tail = uniform_body(np.array([0.1, 0.2]))
    with pytest.raises(FrozenInstanceError):
        tail.scale = 1
    with pytest.raises(ValueError, match="read-only"):
        tail.shape[0] = 1


def test_a_quantile_beyond_the_largest_float_is_infinite():
    assert ts.Tail(0.0, 1e300, 5.0, 1.0).quantile(0.999999) == np.inf
