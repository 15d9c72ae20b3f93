"""A pile of equal losses may be a fixed payment, and the advice must not make it a limit."""

import numpy as np
import pandas as pd
import pytest

import tailstat as ts

pytestmark = pytest.mark.filterwarnings("ignore::tailstat.TailWarning")


@pytest.fixture(scope="module")
def claims():
    rng = np.random.default_rng(0)
    losses = np.append(1000 * rng.pareto(2, 2000), np.full(60, 2163.5))
    return pd.DataFrame({"Paid": losses, "x": rng.normal(size=2060), "half": np.arange(2060) % 2})


def test_the_fixed_payment_of_frempl1(data_dir):
    amounts = ts.datasets.load_frempl1()["ClaimAmount"]
    (reason,) = ts.fit_tail(amounts[amounts > 0]).verdict.reasons
    assert "223 losses pass 4,326.5" in reason and 'accept="piles"' in reason
    fit = ts.fit_tail(amounts[amounts > 0], accept="piles")
    assert fit.verdict.supported and fit.shape == pytest.approx(0.53, abs=0.02)
    assert np.isfinite(fit.quantile(0.9999)) and "fixed payments" in fit.verdict.notes[0]


def test_every_fit_that_offers_the_declaration_takes_it(claims, tmp_path):
    claims.to_parquet(file := tmp_path / "claims.parquet")
    y, regression = claims["Paid"], ts.TailIndexRegressor(None, threshold=2500, n_draws=10)
    for verdict in (
        lambda **accept: ts.fit_tail("Paid", data=claims, **accept).verdict,
        lambda **accept: ts.fit_tail(file, column="Paid", **accept).verdict,
        lambda **accept: ts.fit_gpd(y, 2500, **accept).verdict,
        lambda **accept: ts.fit_segments(y, claims["half"], **accept)[0].verdict,
        lambda **accept: regression.fit(claims[["x"]], y, **accept).verdict_,
        lambda **accept: (
            ts.build_report(claims, "Paid", by="half", brief=True, **accept)
            .model("segments")[0]
            .verdict
        ),
    ):
        assert 'accept="piles"' in " ".join(verdict().reasons)
        assert verdict(accept="piles").supported
    assert "accept=" not in " ".join(ts.tail_index(y, k=100).verdict.reasons)


def test_a_pile_at_the_maximum_cannot_be_accepted(claims):
    for losses in (claims["Paid"].clip(upper=8000), claims["Paid"][:2000].clip(upper=8000)):
        verdict = ts.fit_tail(losses, accept="piles").verdict
        (pile,) = (check for check in verdict.checks if "pile" in check.name)
        assert not pile.passed and "accept=" not in pile.remedy
