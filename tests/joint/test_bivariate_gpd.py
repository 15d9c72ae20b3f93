"""The bivariate GPD against evd's recorded fits."""

import numpy as np
import pytest

import tailstat as ts

# evd 2.3-6.1: fbvpot(lossalae / 1e5, c(1, 0.25)), at a tight tolerance.
EVD = {
    "log": (2107.2515, [1.24979, 0.34505, 0.17622, 0.66182, 0.69427]),
    "neglog": (2106.0137, [1.23138, 0.35549, 0.17687, 0.66106, 0.71573]),
    "Hüsler-Reiss": (2106.0819, [1.22043, 0.36524, 0.17644, 0.67409, 1.13506]),
    "bilogistic": (2105.3994, [1.19842, 0.38788, 0.18278, 0.62744, 0.60104, 0.76502]),
}


@pytest.mark.parametrize("unit", [1e-6, 1, 1e5, 1e9])
@pytest.mark.parametrize("model", EVD)
def test_matches_evd_in_any_unit(model, unit, data_dir):
    claims = ts.datasets.load_lossalaefull()[["Loss", "ALAE"]] / 1e5 * unit
    fit = ts.fit_bivariate_gpd("Loss", "ALAE", (unit, unit / 4), model, data=claims)
    deviance, estimates = EVD[model]
    assert fit.n_exceedances == (131, 165, 66)
    assert fit.deviance - 2 * (131 + 165) * np.log(unit) == pytest.approx(deviance, abs=1e-3)
    units = np.where(fit.params.index.str.startswith("scale"), unit, 1)
    assert (fit.params / units).tolist() == pytest.approx(estimates, abs=1e-4)


@pytest.mark.parametrize("model", ["log", "neglog", "hr"])
def test_independent_pairs_are_fitted_as_nearly_so(model):
    for seed in range(5):
        x, y = np.random.default_rng(seed).pareto(2, (2, 1000))
        fit = ts.fit_bivariate_gpd(x, y, (1, 1), model)
        assert fit.limiting_chi < 0.12
        assert fit.sf([1, 1]) == pytest.approx(1 / 16, rel=0.3)


def test_too_few_exceedances_are_errors():
    x, y = np.random.default_rng(0).pareto(2, (2, 1000))
    with pytest.raises(ts.InputError, match=r"too few joint exceedances: only \d of 1,000"):
        ts.fit_bivariate_gpd(x, y, (4, 4))
    with pytest.raises(ts.InputError, match="for y, "):
        ts.fit_bivariate_gpd(x, y, (1, 1e6))
    with pytest.raises(ts.InputError, match="same column"):
        ts.fit_bivariate_gpd(x, 2 * x, (1, 2))
