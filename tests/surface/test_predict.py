import io

import numpy as np
import pandas as pd
import pytest

import tailstat as ts
from tailstat.datasets import simulate_portfolio
from tailstat.report import predict_table


@pytest.fixture(scope="module")
def book():
    return simulate_portfolio(1200, random_state=3)


def scored(result):
    assert result.code == 0, result.err
    return pd.read_csv(io.StringIO(result.out), dtype={"Policy": str, "Zone": str})


def test_one_tail_is_saved_and_answers_with_or_without_rows(run, csv, losses):
    assert run("fit", csv(x=losses), "--save", "m.tailstat").code == 0
    fit = ts.fit_tail(losses)
    flags = ["--levels", "0.995", "--layer", "10k xs 5k", "--confidence", "0.8", "--json"]
    (row,) = run("predict", "m.tailstat", *flags).json
    assert row["layer_10000_xs_5000"] == fit.layer(5000, 10_000)
    assert row["quantile_0.995_upper"] == fit.interval("quantile", 0.995, confidence=0.8)[2]
    rows = scored(run("predict", "m.tailstat", csv("new.csv", Policy=["007", "012"], Age=40)))
    assert rows["Policy"].tolist() == ["007", "012"]
    np.testing.assert_allclose(rows["quantile_0.999"], fit.quantile(0.999))


def test_each_row_gets_its_segments_tail_and_a_new_segment_none(run, csv, losses):
    name = csv(x=losses * np.tile([1, 10], 1500), Zone=["01", "02"] * 1500)
    assert run("fit", name, "--loss", "x", "--by", "Zone", "--save", "m.tailstat").code == 0
    result = run("predict", "m.tailstat", csv("new.csv", ZONE=["02", "03", "01"]))
    expected = [
        ts.fit_tail(10 * losses[1::2]).quantile(0.99),
        np.nan,
        ts.fit_tail(losses[::2]).quantile(0.99),
    ]
    np.testing.assert_allclose(scored(result)["quantile_0.99"], expected)
    assert scored(result)["supported"].tolist() == [True, False, True]
    assert "'03'" in result.err and "1 row" in result.err


def test_features_give_the_saved_models_own_predictions(run, csv, book):
    flags = ["--loss", "Amount", "--features", "Vehicle,DriverAge", "--save", "m.tailstat"]
    found = run("fit", csv(**book), *flags, "--json").json
    assert [s["key"] for s in found["sections"] if s["fitted"]] == [
        "answer",
        "risk",
        "quantile",
        "relativities",
        "capping",
        "drivers",
        "fit",
        "data",
        "settings",
    ]
    assert run("predict", "m.tailstat", csv("new.csv", **book[:5]), "--out", "scored.csv").code == 0
    tail = ts.load("m.tailstat").predict_tail(book[:5])
    np.testing.assert_allclose(
        pd.read_csv("scored.csv")["expected_shortfall_0.99"], tail.expected_shortfall(0.99)
    )
    assert (
        "no column 'Vehicle'"
        in run("predict", "m.tailstat", csv("few.csv", DriverAge=[30, 40])).error
    )
    assert "needs a table" in run("predict", "m.tailstat").error
    assert "already has" in run("predict", "m.tailstat", "scored.csv").error
    assert (
        "is an input"
        in run("predict", "m.tailstat", "new.csv", "--out", "new.csv", "--overwrite").error
    )


def test_a_treatment_is_scored_at_each_rows_dose(run, csv, book):
    flags = ["--loss", "Amount", "--treatment", "DriverAge", "--save", "m.tailstat"]
    assert run("fit", csv(**book), *flags).code == 0
    rows = scored(
        run("predict", "m.tailstat", csv("new.csv", DriverAge=[30, 50]), "--levels", "0.9")
    )
    np.testing.assert_allclose(rows["quantile_0.9"], ts.load("m.tailstat").quantile(0.9, [30, 50]))


def test_a_quantile_regressor_answers_at_its_own_levels_only(run, csv, book):
    model = ts.LinearQuantileRegressor(level=[0.9, 0.5]).fit(book[["DriverAge"]], book["Amount"])
    ts.save(model, "m.tailstat")
    name = csv(**book[:3])
    rows = scored(run("predict", "m.tailstat", name))
    np.testing.assert_allclose(rows[["quantile_0.9", "quantile_0.5"]], model.predict(book[:3]))
    assert "only the levels" in run("predict", "m.tailstat", name, "--levels", "0.99").error
    assert "quantiles only" in run("predict", "m.tailstat", name, "--layer", "1 xs 1").error


def test_fits_with_formulas_read_their_columns(run, csv, book):
    gpd = ts.fit_gpd(book["Amount"], 5000, data=book, scale="~ Vehicle")
    gev = ts.fit_gev(np.log(book["Amount"]), data=book, loc="~ DriverAge")
    rows, name = book[:4], csv(**book[:4])
    for model, expected in (
        (gpd, gpd.predict_tail(rows).quantile(0.99)),
        (gev, gev.quantile(0.99, rows)),
    ):
        ts.save(model, "m.tailstat")
        np.testing.assert_allclose(
            scored(run("predict", "m.tailstat", name))["quantile_0.99"], expected
        )


def test_what_cannot_score_rows_says_so(run, csv, book):
    name = csv(**book[:3])
    assert "cannot load" in run("predict", name, name).error
    ts.save(ts.select_threshold(book["Amount"]), "m.tailstat")
    assert "cannot score" in run("predict", "m.tailstat", name).error
    ts.save(
        ts.LinearQuantileRegressor().fit(book[["DriverAge"]].to_numpy(), book["Amount"]),
        "m.tailstat",
    )
    assert "without names" in run("predict", "m.tailstat", name).error


def test_a_model_that_could_not_be_fitted_is_not_saved_as_another(run, csv, losses, tmp_path):
    name = csv(x=losses[:300], Policy=[f"P{i % 10}" for i in range(300)])
    assert "could not be fitted" in run("fit", name, "--by", "Policy").out
    assert "could not be fitted" in run("fit", name, "--by", "Policy", "--save", "m.tailstat").error
    assert not (tmp_path / "m.tailstat").exists()


def test_python_gets_the_commands_table(book):
    segments = ts.fit_segments("Amount", "Vehicle", data=book)
    rows = book[:6].rename(columns=str.upper).set_axis(list("abcdef"))
    found = predict_table(segments, rows, levels=0.9, layers=[(1e4, 1e4)])
    assert found.index.tolist() == list("abcdef") and "quantile_0.9" not in rows
    np.testing.assert_allclose(
        found["layer_10000_xs_10000"], [segments[kind].layer(1e4, 1e4) for kind in rows["VEHICLE"]]
    )


def test_redirected_rows_are_utf_8_under_any_code_page(run, csv, losses, monkeypatch):
    ts.save(ts.fit_tail(losses), "m.tailstat")
    stream = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout", stream)
        assert run("predict", "m.tailstat", csv(City=["Łódź", "Kraków"], Age=40)).code == 0
    assert "Łódź" in stream.buffer.getvalue().decode("utf-8")


def test_policy_terms_reach_the_model_and_exposure_its_predictions(run, csv):
    book = simulate_portfolio(3000).assign(Years=np.linspace(0.2, 1, 3000))
    claimed = np.random.default_rng(0).random(3000) < 1 - np.exp(-0.5 * book["Years"])
    book["Amount"] = book["Amount"].clip(upper=15_000).where(claimed & (book["Amount"] > 500), 0)
    flags = "--loss Amount --features Vehicle --exposure years --limit 15k --deductible 500"
    found = run("fit", csv(**book), *flags.split(), "--save", "m.tailstat", "--json").json
    (section,) = (one for one in found["sections"] if one["key"] == "quantile")
    assert section["verdicts"][0]["supported"] and found["n_censored"] > 0
    new = csv("new.csv", Vehicle=["Car", "Car"], Years=[1, 0.5])
    rows = scored(run("predict", "m.tailstat", new, "--exposure", "Years", "--layer", "5k xs 5k"))
    terms = {"exposure": book["Years"], "limit": 15_000, "truncation": 500}
    model = ts.QuantileTailRegressor(0.999).fit(book[["Vehicle"]], book["Amount"], **terms)
    whole, half = model.predict_tail(pd.read_csv(new), exposure=[1, 0.5]).layer(5000, 5000)
    np.testing.assert_allclose(rows["layer_5000_xs_5000"], [whole, half], rtol=1e-6)
    assert half < whole
    assert "Pass --exposure" in run("predict", "m.tailstat", new).err
    assert "Each has an exposure of 1." in section["text"][0]
    ts.save(ts.fit_tail(book["Amount"]), "one.tailstat")
    assert "Leave out --exposure" in run("predict", "one.tailstat", "--exposure", "1").error
