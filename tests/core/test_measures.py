"""Every kind of result answers every measure in the same words, and the answers agree."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import tailstat as ts
from tailstat.core.maxima import maximum_tail
from tailstat.core.measures import tail_of

pytestmark = pytest.mark.filterwarnings("ignore::tailstat.TailWarning")

_rng = np.random.default_rng(3)
DATA = pd.DataFrame({"x": _rng.uniform(-1, 1, 1200), "Region": _rng.choice(["a", "b"], 1200)})
DATA["Loss"] = 100 * np.exp(0.3 * DATA["x"]) * (1 + _rng.pareto(3.5, 1200))
X, Y = DATA[["x"]], DATA["Loss"]


def dose(method):
    model = ts.TailDoseResponse(method=method, gates="warn", n_bootstrap=20).fit(Y, DATA["x"])
    return tail_of(model, [-0.3, 0.2])


KINDS = {
    "fit_tail": lambda: ts.fit_tail("loss", data=DATA, gates="warn"),
    "fit_tail, limited": lambda: ts.fit_tail("loss", data=DATA, limit=500, gates="warn"),
    "tail_index": lambda: ts.tail_index("loss", data=DATA),
    "segments": lambda: ts.fit_segments("loss", "region", data=DATA, gates="warn"),
    "fit_gpd": lambda: ts.fit_gpd("loss", 150, data=DATA),
    "fit_gpd, formula": lambda: tail_of(ts.fit_gpd("loss", 150, data=DATA, scale="~ x"), X[:3]),
    "fit_gev": lambda: ts.fit_gev(Y.to_numpy().reshape(60, 20).max(axis=1)),
    "point process": lambda: ts.fit_point_process(Y, 200, per_year=20),
    "quantile model": lambda: tail_of(ts.QuantileTailRegressor(gates="warn").fit(X, Y), X[:3]),
    "index regression": lambda: tail_of(ts.TailIndexRegressor(gates="warn").fit(X, Y), X[:3]),
    **{f"dose, {m}": lambda m=m: dose(m) for m in ("pooled", "local", "residual")},
}


@cache
def fitted(kind):
    return KINDS[kind]()


@pytest.mark.parametrize("level", [0.93, 0.999])
@pytest.mark.parametrize("kind", KINDS)
def test_the_measures_agree(kind, level):
    result = fitted(kind)
    quantile, shortfall = result.quantile(level), result.expected_shortfall(level)
    assert np.isfinite(shortfall).all()
    assert shortfall == pytest.approx(quantile + result.layer(quantile) / (1 - level), rel=1e-6)
    assert result.sf(quantile) == pytest.approx(1 - level, rel=0.05 if level < 0.99 else 1e-6)
    assert result.cdf(quantile) == pytest.approx(1 - result.sf(quantile))
    assert result.pit(quantile) == pytest.approx(result.cdf(quantile))
    assert result.layer(quantile) == pytest.approx(
        result.layer(quantile, 50) + result.layer(quantile + 50)
    )
    assert np.all(result.layer_sd(quantile, 50) ** 2 <= 50 * result.layer(quantile, 50))


@pytest.mark.parametrize("kind", KINDS)
def test_tables_and_intervals_repeat_the_measures(kind):
    result = fitted(kind)
    estimate, lower, upper = result.interval("quantile", 0.999)
    assert np.all((lower < estimate) & (estimate < upper))
    table = result.risk_table([0.999])
    for end, values in (("", result.quantile(0.999)), ("_lower", lower), ("_upper", upper)):
        assert table[f"quantile{end}"].to_numpy() == pytest.approx(values)
    mixed = result.quantile(0.999, predictive=True)
    assert tail_of(result).sf(mixed, predictive=True) == pytest.approx(0.001, rel=1e-3)
    assert np.array_equal(result.within_reach(0.999), upper < 10 * lower)
    per_block = tail_of(result).per_block
    period, count = (1000, {}) if per_block else (100, {"claims_per_year": 10})
    assert result.return_level(period, **count) == pytest.approx(estimate)
    levels = result.return_levels([period], **count)
    assert levels["return_level"].to_numpy() == pytest.approx(estimate)
    assert (levels["lower"] < levels["upper"]).all()
    if tail_of(result).body is not None:
        assert np.all(result.mean() < result.expected_shortfall(0.5))
        assert result.sample(4).shape == (*tail_of(result).rows, 4)


@pytest.mark.parametrize("kind", ["fit_tail", "fit_gpd", "tail_index"])
def test_the_exceedance_rate_is_not_taken_for_a_yearly_count(kind):
    fit = fitted(kind)
    assert fit.return_level(200, rate=35) == fit.return_level(200, claims_per_year=35)
    with pytest.warns(ts.TailWarning, match="claims_per_year"):
        fit.return_level(2000, rate=fit.exceedance_rate)
    with pytest.raises(ts.InputError, match="claims_per_year"):
        fit.return_level(200)


@pytest.mark.parametrize("shape", [-0.7, 0.0, 0.4])
def test_the_law_of_a_maximum_matches_scipy(shape):
    tail, law = maximum_tail(10.0, 2.0, shape, "upper"), stats.genextreme(-shape, 10, 2)
    with np.errstate(invalid="ignore", divide="ignore"):  # scipy 1.14 warns at shape 0
        mean, deviation = law.mean(), law.std()
    assert tail.mean() == pytest.approx(mean, rel=1e-8)
    assert tail.layer_sd(-1000) == pytest.approx(deviation, rel=1e-6)
    assert tail.layer(11, 1) == pytest.approx(law.expect(lambda x: x - 11, 11, 12) + law.sf(12))
    assert maximum_tail(10.0, 2.0, shape, "lower").quantile(0.01) == pytest.approx(-law.isf(0.01))


def test_each_row_takes_its_segments_answers():
    segments = fitted("segments")
    with pytest.warns(ts.TailWarning, match="no tail was fitted"):
        tail = tail_of(segments, pd.DataFrame({"REGION": ["b", "z", "a", "b"]}))
    found = np.array(tail.interval("layer", [300, 1, 400, 500], 100))
    for row, label, start in ((0, "b", 300), (2, "a", 400), (3, "b", 500)):
        assert found[:, row] == pytest.approx(segments[label].interval("layer", start, 100))
    assert np.isnan(found[:, 1]).all()
    assert segments.return_levels([50], claims_per_year=9)["segment"].tolist() == ["a", "b"]


def test_the_tail_of_a_pipeline_and_of_what_has_none():
    model = make_pipeline(StandardScaler(), ts.TailIndexRegressor(level=0.99, gates="warn"))
    model.fit(X, Y)
    assert tail_of(model, X[:3]).quantile(0.99) == pytest.approx(model.predict(X[:3]))
    with pytest.raises(ts.InputError, match="for each row"):
        tail_of(model)
    with pytest.raises(ts.InputError, match="has no tail"):
        tail_of(ts.select_threshold("loss", data=DATA))
    with pytest.raises(ts.InputError, match="maxima"):
        tail_of(fitted("fit_gev"), single_losses=True)
