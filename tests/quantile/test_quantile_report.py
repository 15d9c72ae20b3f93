import numpy as np
import pytest

import tailstat as ts
from tailstat.datasets import simulate_portfolio
from tailstat.report.blocks import Chart, Table
from tailstat.report.tail.quantile import quantile_section
from tailstat.report.tail.study import Study

FEATURES = ["Vehicle", "Region", "DriverAge"]
DATA = simulate_portfolio(3000)


@pytest.mark.parametrize(("side", "words"), [("upper", "exceeds"), ("lower", "falls below")])
def test_the_section_has_risks_calibration_and_drivers(side, words):
    section = quantile_section(Study.of(DATA, "Amount", side=side), FEATURES)
    found = tables(section)
    assert f" in 1,000 {words}" in section.blocks[0].text
    assert found["quantile_drivers"]["feature"][0] in ("Vehicle", "DriverAge")
    assert found["held_out_calibration"]["expected"][0] == pytest.approx(75)
    assert found["held_out_calibration"]["exceedances"][0] == pytest.approx(75, abs=25)
    assert list(section.model.feature_names_in_) == FEATURES
    assert all(block.draw().axes for block in section.blocks if isinstance(block, Chart))


def tables(section):
    return {block.name: block.frame for block in section.blocks if isinstance(block, Table)}


def test_the_section_says_who_the_risks_are_and_whether_they_add_up_under_limits():
    capped = DATA.assign(Amount=DATA["Amount"].clip(upper=50_000))
    section = quantile_section(Study.of(capped, "Amount", limit=50_000), FEATURES)
    found = tables(section)
    assert section.model.verdict_.supported and "held_out_calibration" not in found
    who = found["typical_risks"].set_index("feature")
    assert f"The high risk has {who.index[0]} {who['high'].iloc[0]}" in section.blocks[1].text
    assert found["balance"].query("band == 'all'")["ratio"].between(0.75, 1.25).all()
    whole = ts.QuantileTailRegressor().fit(DATA[FEATURES], DATA["Amount"])
    ratio = section.model.predict(DATA, 0.995) / whole.predict(DATA, 0.995)
    assert np.median(ratio) == pytest.approx(1, abs=0.2)


def test_rows_with_an_exposure_are_policies():
    rng = np.random.default_rng(41)
    years = rng.uniform(0, 1, len(DATA))
    book = DATA.assign(Years=years, Amount=DATA["Amount"] * (rng.random(len(DATA)) < years / 2))
    section = quantile_section(Study.of(book, "Amount", exposure="Years"), FEATURES)
    assert section.blocks[0].text.startswith("1 policy in")
    count = np.count_nonzero(book["Amount"])
    assert f"{count} of 3,000 policies had a loss" in " ".join(section.model.verdict_.notes)
    assert section.model.predict_tail(book).sf(0).mean() == pytest.approx(0.45, abs=0.05)
