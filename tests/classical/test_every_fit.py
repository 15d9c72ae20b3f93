"""What must hold for every classical estimator alike."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailstat as ts
from tailstat.evt.classical.comparison import likelihood_ratio_test
from tailstat.evt.classical.diagnostics import Diagnostics
from tailstat.evt.classical.gev_fit import fit_r_largest
from tailstat.evt.tail.segments import fit_segments
from tailstat.io.store.archive import dumps, loads
from tailstat.plots import style

# Each takes a table with the columns x and z, and the amount that 1 has become.
FITS = {
    "gpd": lambda d, u: ts.fit_gpd(d["x"], u),
    "gpd pwm": lambda d, u: ts.fit_gpd(d["x"], u, "pwm"),
    "gpd formula": lambda d, u: ts.fit_gpd("x", u, data=d, scale="~ z"),
    "gpd limits": lambda d, u: ts.fit_gpd(
        d["x"].clip(upper=9 * u),
        u,
        censored=d["x"] > 9 * u,
        truncation=d["x"].where(d["z"] > 0, 0).clip(upper=2 * u),
    ),
    "gev": lambda d, u: ts.fit_gev(d["x"]),
    "gev lmoments": lambda d, u: ts.fit_gev(d["x"], "lmoments"),
    "gev formula": lambda d, u: ts.fit_gev("x", data=d, loc="~ z", scale="~ z"),
    "minima": lambda d, u: ts.fit_gev(-d["x"], side="lower"),
    "r largest": lambda d, u: fit_r_largest(
        np.column_stack([d["x"], d["x"] - u * (1 + d["z"] ** 2) / 5])
    ),
    "point process": lambda d, u: ts.fit_point_process(d["x"], u, 20),
    "point process formula": lambda d, u: ts.fit_point_process("x", u, 20, data=d, loc="~ z"),
    **{
        method: lambda d, u, method=method: ts.tail_index(d["x"], method=method)
        for method in ("hill", "bias_reduced", "moment", "pickands")
    },
}


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(12)
    x = stats.genextreme(-0.3, 2).rvs(300, random_state=rng)
    return pd.DataFrame({"x": x, "z": rng.normal(size=300)})


def high_quantile(fit):
    return np.sort(fit.quantile(0.999 if fit.side == "upper" else 0.001), axis=None)


@pytest.mark.parametrize("name", FITS)
def test_units_and_row_order_change_no_shape(data, name):
    fit = FITS[name](data, 1)
    for unit in (1e-6, 1e9):
        again = FITS[name](data.assign(x=data["x"] * unit).sample(frac=1, random_state=2), unit)
        assert again.shape == pytest.approx(fit.shape, abs=1e-7)
        assert high_quantile(again) / unit == pytest.approx(high_quantile(fit), rel=1e-6)
        if hasattr(fit, "confint"):
            assert again.confint().loc["shape"].tolist() == pytest.approx(
                fit.confint().loc["shape"].tolist(), abs=1e-5
            )


@pytest.mark.parametrize("name", FITS)
def test_a_saved_fit_answers_alike(data, name):
    fit = FITS[name](data, 1)
    again = loads(dumps(fit))
    assert repr(again) == repr(fit)
    assert high_quantile(again).tolist() == high_quantile(fit).tolist()


@pytest.mark.parametrize("name", ["gpd", "gev", "point process", "hill", "pickands"])
@pytest.mark.parametrize("values", [[5.0] * 50, [1.0, 2.0] * 50])
def test_too_few_distinct_values(name, values):
    with pytest.raises(ts.InputError, match="too few distinct"):
        FITS[name](pd.DataFrame({"x": values}), 0.5)


@pytest.mark.parametrize("name", ["gpd", "gev", "hill"])
def test_impossible_levels(data, name):
    fit = FITS[name](data, 1)
    for level in (0, 1, 95, -0.1, np.nan):
        with pytest.raises(ts.InputError, match=r"0\.95"):
            fit.quantile(level)
        with pytest.raises(ts.InputError, match=r"0\.95"):
            fit.confint(level) if hasattr(fit, "confint") else fit.path(level)


@pytest.mark.parametrize(
    "name", ["gpd", "gpd formula", "gev", "gev formula", "minima", "point process formula"]
)
def test_diagnostics_of_a_true_model_lie_on_the_diagonal(data, name):
    numbers = Diagnostics(FITS[name](data, 3))
    table, (curve, bars) = numbers.quantiles(), numbers.density()
    assert np.abs(table["model"] - table["empirical"]).max() < 0.08
    assert table["observed"].between(table["lower"], table["upper"]).mean() > 0.85
    mass = (bars["density"] * (bars["right"] - bars["left"]).abs()).sum()
    assert mass == pytest.approx(abs(np.trapezoid(curve["density"], curve["value"])), abs=0.03)


def test_diagnostics_allow_for_limits(rng):
    x, limit = stats.genpareto(0.5).rvs(3000, random_state=rng), rng.choice([1, 3, 50], 3000)
    table = Diagnostics(ts.fit_gpd(np.minimum(x, limit), 0, censored=x > limit)).quantiles()
    assert np.abs(table["model"] - table["empirical"]).max() < 0.02


@pytest.mark.parametrize(
    "name", ["gpd pwm", "gpd limits", "gev formula", "r largest", "point process", "moment"]
)
def test_every_panel_is_drawn(data, name):
    with style.detached():
        axes = FITS[name](data, 2.5).plot().axes
    assert len(axes) == (2 if name == "moment" else 4)
    assert all(ax.lines and ax.get_title("left") for ax in axes)


def test_other_results_are_drawn_and_saved(data):
    dates = pd.date_range("2020-01-01", periods=len(data), tz="UTC")
    results = [
        ts.decluster(data["x"], 4, "2D", times=dates),
        fit_segments(data["x"], data["z"] > 1.5),
        likelihood_ratio_test(ts.fit_gev(data["x"], shape=0), ts.fit_gev(data["x"])),
    ]
    for result in results:
        with style.detached():
            assert result.plot().axes[0].lines
        assert repr(loads(dumps(result))) == repr(result)
