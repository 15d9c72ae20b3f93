"""Severity families against R's fits, scipy's distributions and known truths."""

import pickle
from functools import cache

import numpy as np
import pytest
from scipy import stats

import tailstat as ts
from tailstat.severity import likelihood

EDGES = np.array([0, 1, 5, 10, 25, 50, 100, 250, 500, np.inf])
COUNTS = [105, 378, 237, 322, 192, 135, 83, 42, 6]
# By fitdistrplus on lossalaefull in thousands, and by optim on its claims above 5.
IN_R = {
    "lognormal": (-6408.4265, -4677.8442),
    "weibull": (-6513.1096, -4685.2123),
    "loglogistic": (-6409.9288, -4676.6539),
    "pareto": (-6410.5868, -4676.8280),
    "burr": (-6409.9212, -4676.6501),
}
IN_SCIPY = {
    "lognormal": lambda p: stats.lognorm(p.sdlog, scale=np.exp(p.meanlog)),
    "weibull": lambda p: stats.weibull_min(p.tau, scale=p.scale),
    "loglogistic": lambda p: stats.fisk(p.gamma, scale=p.scale),
    "pareto": lambda p: stats.lomax(p.alpha, scale=p.scale),
    "burr": lambda p: stats.burr12(p.gamma, p.alpha, scale=p.scale),
    "gpd": lambda p: stats.genpareto(p["shape"], scale=p.scale),
}


def claims(truth, n=1000, seed=0):
    rng = np.random.default_rng(seed)
    deductible, limit = rng.choice([0, 2, 5], n), rng.choice([100, 300, 1000], n)
    losses = truth.isf(truth.sf(deductible) * (1 - rng.random(n)))
    return np.minimum(losses, limit), limit, deductible


@cache
def fitted():
    given = claims(stats.burr12(0.9, 2.5, scale=45))
    return ts.fit_severity(*given, gates="warn"), given


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
@pytest.mark.parametrize("floor", [0, 5])
def test_the_likelihoods_are_those_of_r_in_any_unit(data_dir, unit, floor):
    table = ts.datasets.load_lossalaefull().query("Loss > 1000 * @floor")
    losses, capped = table["Loss"] / 1000 * unit, table["Censored"]
    fits = ts.fit_severity(losses, None, floor * unit, censored=capped, families=list(IN_R))
    for name, expected in IN_R.items():
        loglik = fits[name].loglik + (capped == 0).sum() * np.log(unit)
        assert loglik == pytest.approx(expected[bool(floor)], abs=1e-3)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_bands_match_fitdistrplus(unit):
    fit = ts.fit_severity(bands=EDGES * unit, counts=COUNTS)["lognormal"]
    assert fit.loglik == pytest.approx(-2883.5664, abs=1e-3)
    assert (fit.params - [np.log(unit), 0]).tolist() == pytest.approx([2.38499, 1.62612], abs=1e-3)


def test_bands_may_be_columns_in_any_order_with_an_empty_top():
    table = {"From": EDGES[-2::-1] * 1000, "To": [None, *(EDGES[-2:0:-1] * 1000 - 1)]}
    given = {"bands": ("From", "To"), "counts": COUNTS[::-1], "families": "lognormal"}
    fit = ts.fit_severity(data=table, **given)["lognormal"]
    assert fit.loglik == pytest.approx(-2883.5664, abs=1e-3)


@pytest.mark.filterwarnings("ignore::tailstat.TailWarning")
@pytest.mark.parametrize("name", IN_SCIPY)
def test_each_family_is_scipys_distribution(name):
    fits, (losses, limit, deductible) = fitted()
    fit, capped = fits[name], losses == limit
    same = IN_SCIPY[name](fit.params)
    logs = np.where(capped, same.logsf(losses), same.logpdf(losses)) - same.logsf(deductible)
    assert fit.loglik == pytest.approx(logs.sum(), abs=1e-6)
    levels = [0.1, 0.9, 0.999, 0.99999]
    assert fit.quantile(levels) == pytest.approx(same.ppf(levels), rel=1e-3)
    priced = ts.price_layers(fit, 100, 400, claims_per_year=1)["annual_cost"].item()
    assert priced == pytest.approx(ts.as_severity(same).layer(100, 400), rel=1e-4)


def test_a_mixed_exponential_finds_its_components():
    rng = np.random.default_rng(0)
    losses = rng.exponential(rng.choice([1, 30], 3000, p=[0.8, 0.2]))
    fit = ts.fit_severity(losses, families="mixed exponential")["mixed_exponential"]
    assert fit.params.tolist() == pytest.approx([1, 30, 0.8, 0.2], rel=0.1)
    assert fit.mean() == pytest.approx(losses.mean(), rel=1e-3)


def test_no_component_of_a_mixture_holds_capped_claims_alone():
    losses = np.minimum(np.random.default_rng(0).lognormal(9, 1.5, 3000), 8000)
    fits = ts.fit_severity(losses, 8000, families="mixed exponential", gates="warn")
    assert fits["mixed exponential"].params.max() < 80_000


def test_the_average_weighs_the_tail_fits_equally_above_the_claims_themselves():
    fits, _ = fitted()
    costs = [fit.layer("500 xs 500") for name, fit in fits.fits.items() if name.endswith("tail")]
    assert len(costs) == len(fits.average.members) == 5
    assert fits.average.layer("500 xs 500") == pytest.approx(np.mean(costs), rel=1e-4)
    own = ts.fit_tail(fitted()[1][0], 100, limit=fitted()[1][1], truncation=fitted()[1][2])
    assert fits.average.layer(5, 20) == pytest.approx(own.layer(5, 20), rel=1e-6)


def test_the_gpd_tail_is_fit_tails_at_that_threshold():
    fits, (losses, limit, deductible) = fitted()
    ours = fits["gpd tail"]
    same = ts.fit_tail(losses, fits.threshold, limit=limit, truncation=deductible)
    assert ours.loglik == pytest.approx(same.loglik, abs=1e-5)
    assert ours.interval("quantile", 0.99) == pytest.approx(same.interval("quantile", 0.99), 0.07)


def test_a_lognormals_intervals_are_the_classical_ones():
    logs = np.random.default_rng(1).normal(9, 1.5, 200)
    table = ts.fit_severity(np.exp(logs), families="lognormal")["lognormal"].summary()
    ends, squares = np.array([0.05, 0.95]), 200 * logs.var()
    mean = logs.mean() + stats.t(199).ppf(ends) * stats.sem(logs)
    spread = np.sqrt(squares / stats.chi2(199).isf(ends))
    assert table[["lower", "upper"]].to_numpy() == pytest.approx(np.array([mean, spread]), abs=0.03)


def test_the_table_holds_each_fits_own_figures_and_its_rank():
    fits, (losses, limit, deductible) = fitted()
    table = fits.compare("500 xs 500").set_index("family")
    assert table.loc["burr", "500 xs 500"] == fits["Burr"].layer("500 xs 500")
    assert table.loc["burr", "aic"] == 6 - 2 * fits["burr"].loglik
    pair = {"ours": fits["burr"], "scipy": IN_SCIPY["burr"](fits["burr"].params)}
    ranking = ts.rank_tails(losses, pair, "weighted", limit=limit, truncation=deductible)
    assert ranking.table["score"].iloc[0] == pytest.approx(ranking.table["score"].iloc[1], 1e-4)
    assert table["tail_score"].notna().all()


def test_row_order_and_unit_change_nothing():
    fits, given = fitted()
    other = ts.fit_severity(*(1e6 * part[::-1] for part in given), gates="warn").table
    assert other["quantile_0.999"].tolist() == pytest.approx(
        1e6 * fits.table["quantile_0.999"], 2e-3
    )
    assert other["supported"].tolist() == fits.table["supported"].tolist()


def test_condensing_many_claims_keeps_the_maximum(monkeypatch):
    losses = stats.fisk(1.5).rvs(5000, random_state=1)
    quick = ts.fit_severity(losses, families="weibull")["weibull"].loglik
    monkeypatch.setattr(likelihood, "_CELLS", 10**6)
    assert quick == pytest.approx(
        ts.fit_severity(losses, families="weibull")["weibull"].loglik, abs=1e-3
    )


def test_a_family_with_no_maximum_says_so_and_its_tail_takes_the_limit():
    logs = np.random.default_rng(0).gamma(0.7, 0.6, 400)  # their deviation is above their mean
    fits = ts.fit_severity(np.exp(logs), truncation=1, threshold=1.01)
    with pytest.raises(ts.ConvergenceError, match=r"no maximum.*single-parameter Pareto"):
        fits["lognormal"]
    assert "no maximum" in fits.table.set_index("family").loc["lognormal", "note"]
    alpha = 1 / np.mean(logs[logs > np.log(1.01)] - np.log(1.01))
    assert fits["lognormal tail"].params.to_dict() == pytest.approx({"alpha": alpha}, 1e-4)


def test_a_light_tail_leaves_the_pareto_without_a_maximum():
    fits = ts.fit_severity(np.random.default_rng(0).weibull(2, 500))
    assert "exponential" in fits.failures["pareto"]
    assert fits.average.quantile(0.999) == pytest.approx(np.log(1000) ** 0.5, rel=0.2)


def test_a_wrong_family_is_refused_and_so_is_its_year():
    fit = ts.fit_severity(stats.lomax(1.2).rvs(3000, random_state=0), families="weibull")["weibull"]
    with pytest.warns(ts.TailWarning, match="far-tail fit"):
        assert np.isnan(fit.quantile([0.995, 0.9999])).all()
    with pytest.warns(ts.TailWarning):
        assert np.isnan(ts.annual_loss(fit, 10).quantile(0.995))
    assert fit.quantile(0.5) > 0


def test_zeros_are_dropped_on_request_and_counted():
    fits, given = fitted()
    given = [np.append(part, [more] * 7) for part, more in zip(given, (0, 100, 0), strict=True)]
    fit = ts.fit_severity(*given, families="burr", zeros="drop")["burr"]
    assert fit.loglik == pytest.approx(fits["burr"].loglik)
    assert "7 losses of zero" in fit.verdict.notes[0]


def test_an_undeclared_limit_refuses_every_fit():
    losses = np.minimum(np.random.default_rng(0).lognormal(2, 1.6, 1000), 150)
    assert not ts.fit_severity(losses).table["supported"].any()


def test_claims_equal_to_their_deductible_do_not_sink_the_rate():
    losses = np.round(stats.pareto(1.5, scale=500).rvs(1000, random_state=0), -1)
    average = ts.fit_severity(losses, truncation=500, families="gpd").average
    for fit in (average, ts.fit_tail(losses, 2000, truncation=500)):
        assert fit.sf(1000) == pytest.approx(np.mean(losses > 1000))


def test_a_year_has_intervals_and_survives_a_file(tmp_path):
    year = ts.annual_loss(fitted()[0].average, 10)
    price = year.price("300 xs 200").iloc[0]
    assert price["expected_loss_lower"] < price["expected_loss"] < price["expected_loss_upper"]
    assert price["expected_loss"] == pytest.approx(10 * fitted()[0].average.layer(200, 300), 1e-4)
    ts.save(year, tmp_path / "year.tailstat")
    assert ts.load(tmp_path / "year.tailstat").price("300 xs 200").iloc[0].equals(price)
    again = pickle.loads(pickle.dumps(fitted()[0].average))
    assert again.interval("quantile", 0.99) == fitted()[0].average.interval("quantile", 0.99)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"losses": np.arange(50)}, 'zeros="drop"'),
        ({"losses": np.arange(-1, 50), "zeros": "drop"}, "negative"),
        ({"losses": [1, 2, 3]}, "a fit needs"),
        ({"losses": [5] * 50}, "distinct"),
        ({"losses": np.arange(1, 50), "threshold": 48}, "start lower"),
        ({"losses": np.arange(1, 50), "families": "gamma"}, "lognormal"),
        ({"losses": np.arange(1, 50), "truncation": 5}, "ground up"),
        ({"bands": EDGES}, "both"),
        ({"bands": ["From"], "counts": COUNTS}, "two columns"),
        ({"bands": EDGES[:-1], "counts": COUNTS}, "need 10 edges"),
        ({"bands": EDGES, "counts": np.divide(COUNTS, 1500)}, "whole numbers"),
        ({"bands": EDGES, "counts": COUNTS, "limit": 100}, "open top band"),
        ({"bands": EDGES, "counts": COUNTS, "threshold": 30}, "edge of a band"),
        ({"bands": ([0, 10, 30], [10, 20, 40]), "counts": [9, 9, 9]}, "must meet"),
        ({"bands": [0, 10, np.inf], "counts": [90, 9]}, "finer bands"),
    ],
)
def test_bad_input_says_what_to_do(given, message):
    with pytest.raises(ts.InputError, match=message):
        ts.fit_severity(**given)


def test_several_fits_are_no_severity():
    with pytest.raises(ts.InputError, match="average"):
        ts.annual_loss(fitted()[0], 10)


def test_cumulative_counts_are_doubted():
    with pytest.warns(ts.TailWarning, match="cumulative"):
        ts.fit_severity(bands=EDGES, counts=np.cumsum(COUNTS), families="lognormal")


def test_bands_in_a_file_are_read_as_amounts(tmp_path):
    ends = [f"{edge:g}k" for edge in EDGES[:-1]] + [""]
    rows = [f"{ends[i]},{ends[i + 1]},{count}" for i, count in enumerate(COUNTS)]
    (path := tmp_path / "bands.csv").write_text("\n".join(["From,To,Claims", *rows]))
    options = {"bands": ["From", "To"], "counts": "Claims", "families": "lognormal"}
    fit = ts.build_severity_report(path, **options).fits["lognormal"]
    assert fit.params["meanlog"] == pytest.approx(2.385 + np.log(1000), abs=1e-3)
