import pytest

from tailstat import InputError
from tailstat.datasets import simulate_portfolio
from tailstat.report.blocks import Chart, Table
from tailstat.report.quantile import quantile_section
from tailstat.report.study import Study

FEATURES = ["Vehicle", "Region", "DriverAge"]
DATA = simulate_portfolio(3000)


@pytest.mark.parametrize(("side", "words"), [("upper", "exceeds"), ("lower", "falls below")])
def test_the_section_has_risks_calibration_and_drivers(side, words):
    section = quantile_section(Study.of(DATA, "Amount", side=side), FEATURES)
    tables = {block.name: block.frame for block in section.blocks if isinstance(block, Table)}
    assert section.blocks[0].text.startswith(f"1 claim in 1,000 {words}")
    assert tables["quantile_drivers"]["feature"][0] in ("Vehicle", "DriverAge")
    assert tables["held_out_calibration"]["expected"][0] == pytest.approx(75)
    assert tables["held_out_calibration"]["exceedances"][0] == pytest.approx(75, abs=25)
    assert list(section.model.feature_names_in_) == FEATURES
    assert all(block.draw().axes for block in section.blocks if isinstance(block, Chart))


def test_limits_are_not_ignored():
    capped = DATA.assign(Amount=DATA["Amount"].clip(upper=50_000))
    with pytest.raises(InputError, match="limits or deductibles"):
        quantile_section(Study.of(capped, "Amount", limit=50_000), FEATURES)
