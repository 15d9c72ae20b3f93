"""Relativities and capping points, against closed forms and a GLM."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.api import families

import tailstat as ts
from tailstat.core.body import GridBody
from tailstat.factors import totals
from tailstat.factors.levels import levels_of

SHAPE = 0.4


@dataclass
class Known:
    """Generalised Pareto claims whose scale is multiplied by the use and by the age."""

    gates: str = "refuse"
    refused: bool = False
    shape: float = SHAPE

    def columns_needed(self):
        return {"use": ["fleet", "taxi", "van"], "age": None}

    def scale(self, X, noise=(0.0, 0.0)):
        use = X["use"].map({"fleet": 2.0, "taxi": 4.0, "van": 1.0}).to_numpy(float)
        age = (X["age"].to_numpy(float) - 50) / 30
        return 1000 * use ** (1 + noise[0]) * np.exp((noise[1] - 0.5) * age)

    def predict_tail(self, X, exposure=1.0):
        noise = np.random.default_rng(0).normal(0, 0.05, (3, 100, 1))
        body = GridBody(np.zeros(2), np.array([0.0, 1.0]))
        rate = np.broadcast_to(exposure, len(X)) * 1.0
        draws = ts.Tail(0.0, self.scale(X, noise), self.shape + noise[2], rate, body)
        return ts.Tail(
            0.0,
            self.scale(X),
            self.shape,
            rate,
            body,
            draws,
            gates=self.gates,
            refused=self.refused,
        )


@pytest.fixture(scope="module")
def book():
    rng = np.random.default_rng(0)
    age = rng.integers(20, 80, 3000)
    use = np.where(rng.random(3000) < age / 100, "van", rng.choice(["fleet", "taxi"], 3000))
    return pd.DataFrame({"use": use, "age": age, "years": rng.uniform(0.1, 1, 3000)})


def above(scale, amount):
    """The closed form of E[(Y - amount)+]."""
    return (scale + SHAPE * amount) / (1 - SHAPE) * stats.genpareto.sf(amount, SHAPE, scale=scale)


def test_costs_are_the_closed_form_and_adjusted_relativities_a_poisson_glm(book):
    found = ts.relativities(Known(), book, "90k xs 10k", exposure="years", bands={"AGE": [39, 59]})
    scale = Known().scale(book)
    rows = book.assign(cost=book["years"] * (above(scale, 1e4) - above(scale, 1e5)))
    rows["band"] = pd.cut(rows["age"], [0, 39, 59, 99])
    sums = pd.concat(
        [rows.groupby(name, observed=True)[["years", "cost"]].sum() for name in ("use", "band")]
    )
    table = found.summary()
    assert table["level"].tolist() == ["fleet", "taxi", "van", "20 to 39", "40 to 59", "60 to 79"]
    np.testing.assert_allclose(table["exposure"], sums["years"])
    np.testing.assert_allclose(table["cost"], sums["cost"] / sums["years"])
    assert found.book_cost == pytest.approx(rows["cost"].sum() / rows["years"].sum())
    np.testing.assert_allclose(table["relativity"], table["cost"] / found.book_cost)
    glm = smf.glm(
        "cost ~ use + band", rows, family=families.Poisson(), exposure=rows["years"]
    ).fit()
    adjusted = table["adjusted_relativity"].to_numpy()
    product = (
        adjusted[rows["use"].astype("category").cat.codes] * adjusted[3 + rows["band"].cat.codes]
    )
    np.testing.assert_allclose(found.base_cost * product * rows["years"], glm.mu, rtol=1e-5)
    # The old drive vans, so a one-way table overstates the effect of age.
    assert table["relativity"][5] < 0.8 * adjusted[5]


def test_intervals_from_a_sample_of_rows_match_refits_on_every_draw(book, monkeypatch):
    found = ts.relativities(Known(), book, "90k xs 10k").table
    drawn = Known().predict_tail(book).draws.layer(1e4, 9e4)
    levels = pd.get_dummies(book[["use"]].assign(band=levels_of(book["age"]))).to_numpy(float)
    exact = {"cost": drawn @ levels / levels.sum(axis=0), "adjusted_relativity": []}
    for costs in drawn:
        factors = np.ones(7)
        for part in [slice(0, 3), slice(3, 7)] * 8:
            factors[part] *= (costs @ levels / (np.exp(levels @ np.log(factors)) @ levels))[part]
        means = [np.average(factors[p], weights=levels.sum(0)[p]) for p in (slice(3), slice(3, 7))]
        exact["adjusted_relativity"].append(factors / np.repeat(means, [3, 4]))

    def worst(table, name):
        lower, upper = np.quantile(exact[name], [0.05, 0.95], axis=0, method="nearest")
        gaps = table[[f"{name}_lower", f"{name}_upper"]].to_numpy().T - [lower, upper]
        return np.abs(gaps / (upper - lower)).max()

    assert worst(found, "cost") < 0.03 and worst(found, "adjusted_relativity") < 0.1
    monkeypatch.setattr(totals, "_DRAWN_ROWS", 5)
    monkeypatch.setattr(totals, "_FEWEST_DRAWN", 1)
    assert worst(ts.relativities(Known(), book, "90k xs 10k").table, "cost") > 0.03


def test_row_order_blocks_and_weights_change_nothing(book, monkeypatch):
    some = book[:300]
    twice = ts.relativities(Known(), pd.concat([some, some[:100]]), (1e4, 9e4), by="use").table
    monkeypatch.setattr(totals, "_ROWS_AT_ONCE", 70)
    weights = np.where(np.arange(300) < 100, 2, 1)[::-1]
    other = ts.relativities(Known(), some[::-1], (1e4, 9e4), by="use", sample_weight=weights).table
    pd.testing.assert_frame_equal(twice, other, rtol=0.01)


def test_factors_that_repeat_each_other_share_their_effect(book):
    book = book.assign(copy=book["use"])
    with pytest.warns(ts.TailWarning, match="'use' and 'copy' are aliased"):
        table = ts.relativities(Known(), book, "9k xs 1k", by=["use", "copy"])
    first, second = table.table["adjusted_relativity"].to_numpy().reshape(2, 3)
    np.testing.assert_allclose(first, second, rtol=1e-4)
    assert (table.table["adjusted_relativity_upper"] < 1.2 * np.tile(first, 2)).all()


def test_one_shared_level_is_aliasing_and_a_level_without_weight_is_not(book):
    book = book.assign(load=np.where(book["use"] == "van", book["age"] % 2, np.nan))
    with pytest.warns(ts.TailWarning, match="factors 'use' and 'load' are aliased"):
        ts.relativities(Known(), book, "9k xs 1k", by=["age", "use", "load"])
    found = ts.relativities(Known(), book, "9k xs 1k", sample_weight=1.0 * (book["use"] != "van"))
    assert found.table["adjusted_relativity"].isna().sum() == 1


def test_a_factor_in_another_order_than_the_book_is_warned_of(book):
    with pytest.warns(ts.TailWarning, match="X and by have the same index labels in another order"):
        ts.relativities(Known(), book, "9k xs 1k", by=book["use"].sort_values())


def test_capping_points_are_the_closed_form(book):
    scale = Known().scale(book)
    y = stats.genpareto.rvs(SHAPE, scale=scale, random_state=1)
    table = ts.capping_points(Known(), book, ["50k", 10_000], y=y, largest="1m")
    for row in table.itertuples():
        excess = above(scale, row.cap).sum() - above(scale, 1e6).sum()
        capped = above(scale, 0).sum() - above(scale, row.cap).sum()
        assert row.loading == pytest.approx(excess / capped)
        assert row.share_above == pytest.approx(excess / (excess + capped))
        assert row.claims_above == pytest.approx(
            stats.genpareto.sf(row.cap, SHAPE, 0, scale).mean()
        )
        assert row.actual_loading == pytest.approx(
            y.clip(0, 1e6).sum() / y.clip(0, row.cap).sum() - 1
        )
        drawn = Known().predict_tail(book).draws
        loadings = drawn.layer(row.cap, 1e6 - row.cap).sum(1) / drawn.layer(0, row.cap).sum(1)
        spread = np.ptp(np.quantile(loadings, [0.1587, 0.8413], method="nearest")) / 2
        assert row.loading_error == pytest.approx(spread, rel=0.05)
    assert ts.capping_points(Known(), book)["cap"].tolist() == [10_000, 25_000, 50_000, 100_000]


def test_a_refusal_is_nan_with_one_warning_and_no_mean_is_infinite(book):
    for ask in (
        lambda model: ts.relativities(model, book, "unlimited xs 10k").table["cost"],
        lambda model: ts.capping_points(model, book)["loading"],
    ):
        with pytest.warns(ts.TailWarning, match="NaN") as caught:
            assert ask(Known(refused=True)).isna().all()
        assert len(caught) == 1 and np.isinf(ask(Known(shape=1.2))).all()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda X: ts.relativities(Known(), X, ["1m xs 1m", "2m xs 2m"]), "one layer"),
        (lambda X: ts.relativities(Known(), X, "1m xs 1m", by="region"), "region"),
        (lambda X: ts.relativities(Known(), X, "1m xs 1m", by=np.ones(5)), "3,000 rows"),
        (lambda X: ts.relativities(Known(), X, "1m xs 1m", by=X["years"].map(str)), "Group them"),
        (lambda X: ts.capping_points(Known()), "Pass the book's rows"),
        (lambda X: ts.capping_points(Known(), X, "5k", y=X["age"].shift()), "both X and y"),
        (lambda X: ts.capping_points(Known(), X, [0]), "above zero"),
        (lambda X: ts.capping_points(Known(), X, "2m", largest="1m"), "not below largest"),
        (lambda X: ts.capping_points(ts.Tail(0, 1, 0, 1), X, exposure="years"), "sample_weight="),
    ],
)
def test_slips_are_named(book, ask, message):
    with pytest.raises(ts.InputError, match=message):
        ask(book)


def test_a_regression_rates_unnamed_columns_in_any_unit():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.random(4000) < 0.3, rng.normal(size=4000)])
    y, tables = 3 ** X[:, 0] * stats.genpareto.rvs(SHAPE, size=4000, random_state=rng), []
    for unit in (1, 1e6):
        model = ts.TailIndexRegressor(None, threshold="conditional", n_chains=2, n_draws=50).fit(
            X, unit * y
        )
        tables.append(model.relativities(X, (10 * unit, np.inf)).table.filter(like="relativity"))
    pd.testing.assert_frame_equal(*tables, rtol=1e-3)
    truth = above(3.0, 10) / above(3 ** X[:, 0], 10).mean()
    assert tables[0]["relativity_lower"][1] < truth < tables[0]["relativity_upper"][1]
    figure = model.relativities(X, "20m xs 10m").plot()
    assert [ax.get_title("left") for ax in figure.axes] == ["x0", "x1"]
