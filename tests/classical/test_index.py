import numpy as np
import pytest
from scipy import stats

import tailstat as ts
from tailstat.evt.index.index_fit import METHODS


def pareto(rng, size, shape=0.5):
    return rng.random(size) ** -shape


def textbook(method, top, k):
    if method == "pickands":
        return np.log2((top[k - 1] - top[2 * k - 1]) / (top[2 * k - 1] - top[4 * k - 1]))
    logs = np.log(top[:k] / top[k])
    if method == "moment":
        return logs.mean() + 1 - 0.5 / (1 - logs.mean() ** 2 / np.mean(logs**2))
    if method == "bias_reduced":
        i = np.arange(1, k + 1)
        return np.polyfit(i / (k + 1), i * np.log(top[:k] / top[1 : k + 1]), 1)[1]
    return logs.mean()


@pytest.mark.parametrize("method", ["hill", "bias_reduced", "moment", "pickands"])
def test_the_path_is_the_textbook_loop(rng, method):
    x = pareto(rng, 400)
    index, top = ts.tail_index(x, 50.0, method), np.sort(x)[::-1]
    path = index.path().set_index("k")
    assert path["shape"][3:].to_numpy() == pytest.approx(
        [textbook(method, top, k) for k in path.index[3:]]
    )
    assert index.summary().set_index("k").loc[50].to_numpy() == pytest.approx(
        path.loc[50].to_numpy()
    )
    assert (type(index.shape), type(index.k)) == (float, int)


@pytest.mark.parametrize(
    ("method", "shape"),
    [("hill", 0.5), ("bias_reduced", 0.5), ("moment", 0.5), ("moment", -0.3), ("pickands", -0.3)],
)
def test_standard_errors_match_the_spread_of_the_estimates(rng, method, shape):
    law = stats.pareto(1 / shape) if shape > 0 else stats.genpareto(shape, loc=50)
    found = [ts.tail_index(x, 200, method) for x in law.rvs((300, 1000), random_state=rng)]
    shapes, errors = np.transpose([(one.shape, one.std_error) for one in found])
    assert shapes.mean() == pytest.approx(shape, abs=0.03)
    assert errors.mean() == pytest.approx(shapes.std(), rel=0.12)


def test_bias_reduction_removes_most_of_hills_bias(rng):
    x = stats.invweibull(2).rvs(100_000, random_state=rng)
    hill, reduced = (ts.tail_index(x, 40_000, method).shape for method in ("hill", "bias_reduced"))
    assert abs(reduced - 0.5) < abs(hill - 0.5) / 3


def test_weissman_quantiles(rng):
    index = ts.tail_index(x := pareto(rng, 2000), k=200)
    assert index.threshold == np.sort(x)[-201]
    assert index.quantile(0.9999) == pytest.approx(index.threshold * (0.1 / 1e-4) ** index.shape)
    assert ts.tail_index(x, threshold=index.threshold).shape == index.shape


@pytest.mark.parametrize("method", ["hill", "bias_reduced", "moment", "pickands"])
def test_every_estimators_tail_reaches_the_true_quantile(rng, method):
    law = stats.invweibull(2)
    found = [ts.tail_index(x, 250, method) for x in law.rvs((100, 10_000), random_state=rng)]
    logs = np.log([one.quantile(0.999) for one in found])
    assert np.median(logs) == pytest.approx(np.log(law.ppf(0.999)), abs=0.06)
    _, lower, upper = found[np.argsort(logs)[50]].tail.interval("quantile", 0.999)
    assert np.log(upper / lower) == pytest.approx(2 * 1.645 * logs.std(), rel=0.25)


def test_limits_and_deductibles_are_undone(rng):
    ground, limit, deductible = (
        pareto(rng, 60_000),
        2 * pareto(rng, 60_000, 0.7),
        rng.choice([1, 4], 60_000),
    )
    x, capped = np.minimum(ground, limit), ground >= limit
    plain, index = ts.tail_index(x, 3000), ts.tail_index(x, 3000, censored=capped)
    assert index.shape == pytest.approx(plain.shape / (1 - capped[x > plain.threshold].mean()))
    assert abs(index.shape - 0.5) < 3 * index.std_error < 0.5 - plain.shape
    assert index.quantile(0.999) == pytest.approx(1000**0.5, rel=0.12)
    seen = ground > deductible
    late = ts.tail_index(ground[seen], threshold=2, truncation=deductible[seen])
    assert abs(late.shape - 0.5) < 3 * late.std_error
    assert ts.tail_index(ground[seen], threshold=2).shape > 0.55


def test_k_follows_the_data(rng):
    exact = ts.tail_index(pareto(rng, 20_000))
    x = rng.lognormal(size=20_000)
    joined = ts.tail_index(np.where(x > 7.8, 7.8 * pareto(rng, x.size, 1.0), x))
    assert exact.chosen and exact.k > 2000 > 400 > joined.k > 50
    assert abs(joined.shape - 1) < 3 * joined.std_error


def test_ties_do_not_drive_k_and_are_pointed_out(rng):
    x = np.append(np.full(400, 1204.0), rng.lognormal(7, 1, 600))
    chosen = ts.tail_index(x)
    assert (x > chosen.threshold).sum() == chosen.k
    with pytest.warns(ts.TailWarning, match="ties at 1,204"):
        assert "400 losses tie" in repr(ts.tail_index(x, 500))
    with pytest.raises(ts.InputError, match="policy limit"):
        ts.tail_index(np.minimum(x, 3000), 20)


def test_hill_on_a_bounded_tail_says_that_it_does_not_apply(rng):
    assert "assumes a heavy tail" in repr(ts.tail_index(rng.random(2000), 200))
    assert not ts.tail_index(pareto(rng, 2000), 200).notes


def test_negative_values_count_in_the_rate_and_a_lower_tail_mirrors(rng):
    x = rng.standard_t(3, 4000)
    upper, lower = ts.tail_index(x, 100), ts.tail_index(-x, 100, side="lower")
    assert upper.tail.rate == 100 / 4000
    assert (lower.threshold, lower.shape) == (-upper.threshold, upper.shape)
    assert lower.quantile(0.001) == pytest.approx(-upper.quantile(0.999))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"k": 50.5}, "k must be a whole number"),
        ({"k": 0}, "at least 1"),
        ({"k": 100}, "at most 99"),
        ({"k": 26, "method": "pickands"}, "at most 25"),
        ({"threshold": 99}, "only 1 of 100"),
        ({"k": 20, "threshold": 9}, "Pass one"),
        ({"method": "censored_hill"}, "needs `censored`"),
        ({"method": "moment", "truncation": 0}, "cannot honour"),
        ({"rho": -1}, "only for"),
        ({"method": "bias_reduced", "rho": 1}, "negative"),
        ({"side": "lower"}, "logarithms"),
    ],
)
def test_bad_input_names_its_cause(options, words):
    with pytest.raises(ts.InputError, match=words):
        ts.tail_index(np.arange(1, 101), **options)


def test_every_estimator_agrees_on_twenty_thousand_draws(rng):
    x = stats.genpareto(0.2).rvs(20_000, random_state=rng)
    shapes = [
        ts.tail_index(x, method=method).shape for method in METHODS if method != "censored_hill"
    ]
    shapes += [ts.fit_gpd(x, 1, method).shape for method in ("mle", "pwm")]
    shapes += [ts.fit_gev(x.reshape(-1, 50).max(1), method).shape for method in ("mle", "lmoments")]
    shapes += [ts.fit_point_process(x, 1, 365).shape]
    assert shapes == pytest.approx([0.2] * len(shapes), abs=0.15)


def test_intervals_at_a_chosen_k_allow_for_hills_bias(rng):
    law, hits = stats.burr12(1, 2), []  # a shifted Pareto law, of shape 0.5
    for x in law.rvs((60, 3000), random_state=rng):
        chosen = ts.tail_index(x)
        for index in (chosen, ts.tail_index(x, chosen.k)):
            lower, upper = index.summary().loc[0, ["lower", "upper"]]
            _, least, most = index.tail.interval("quantile", 0.9999)
            hits += [lower < 0.5 < upper, least < law.ppf(0.9999) < most]
    shape, quantile, plain_shape, plain_quantile = np.reshape(hits, (-1, 4)).mean(axis=0)
    assert shape > 0.85 and plain_shape < 0.65
    assert quantile > max(0.8, plain_quantile + 0.1)


def test_the_bias_is_exact_where_it_grows_as_the_root_of_k():
    k = np.arange(1.0, 4000)
    hill = 0.5 + 0.004 * np.sqrt(k)
    spacings = np.diff(k * hill, prepend=0) / k
    losses = np.exp(np.append(0, -np.cumsum(spacings)))
    assert ts.tail_index(losses, 100).bias == pytest.approx(0.04)
    assert ts.tail_index(losses, 1600).bias == pytest.approx(0.16)


@pytest.mark.parametrize("size", [12, 30, 200])
@pytest.mark.parametrize("method", ["hill", "bias_reduced", "moment", "energy"])
def test_an_interval_holds_its_estimate_and_says_whether_it_allows_for_bias(rng, method, size):
    index = ts.tail_index(pareto(rng, size), method=method)
    lower, upper = index.summary().loc[0, ["lower", "upper"]]
    assert lower < index.shape < upper
    assert ("not the estimator's bias" in repr(index)) == np.isnan(index.bias) == (size < 200)
