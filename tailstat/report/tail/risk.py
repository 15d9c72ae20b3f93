"""The far quantiles of all the losses, by level and by return period."""

import numpy as np
import pandas as pd

from tailstat.core.text import percent, significant
from tailstat.report.blocks import Block, Heading, Section, Table
from tailstat.report.tail.study import Study

_PERIODS = np.array([2, 5, 10, 25, 50, 100, 200])


def risk_section(study: Study) -> Section:
    """The risk table and, given a yearly count, the return periods."""
    blocks: list[Block] = [_by_level(study)]
    count = study.losses_per_year
    if count is not None and count * _PERIODS[-1] > 1:
        blocks += [Heading("Return periods"), _by_period(study, count)]
    return Section("Risk table", blocks, key="risk", printed="always")


def _by_level(study: Study) -> Table:
    """Quantiles and expected shortfall, beside the count of claims that passed each quantile."""
    words, table = study.words, _risks(study, np.array(study.levels))
    chances = words.chance(table["level"])
    table.insert(1, "one_in", (1 / chances).round(6))
    caption = (
        f"Expected shortfall is the average of the {words.claims} beyond the quantile. Each "
        f"estimate has its {percent(study.confidence)} interval"
    )
    caption += "." if study.fit.selection is None else ", which allows for the choice of threshold."
    caption += (
        " The predictive quantile takes the error of the fit into the figure itself: it is the one "
        f"that new {words.claims} should pass as often as stated."
    )
    if study.complete and not study.streamed:
        signed = study.sign * study.losses
        seen = [np.count_nonzero(signed > study.sign * q) for q in table["quantile"]]
        table["observed_beyond"] = pd.Series(seen, dtype="Int64").mask(table["quantile"].isna())
        # Most policies tie at zero, so fewer lie beyond that quantile than its level says.
        tied = (table["quantile"] == 0) & (study.n_losses is not None)
        table["expected_beyond"] = (study.fit.n * chances).round(6).mask(tied)
        caption += f" The last two columns count the {words.claims} {words.beyond} the quantile."
    if table["quantile"].isna().any() or table["expected_shortfall"].isna().any():
        caption += " A refused figure would rest on the extrapolation that the checks rejected."
    headings = {
        "one_in": f"1 {words.claim} in",
        "observed_beyond": f"Seen {words.beyond}",
        "expected_beyond": f"Expected {words.beyond}",
    }
    counts = ["observed_beyond", "expected_beyond"]
    return Table("risk_table", table, caption, headings, absent="refused", optional=counts)


def _by_period(study: Study, count: float) -> Table:
    words, periods = study.words, _PERIODS[_PERIODS * count > 1]
    risks = _risks(study, words.chance(1 / (periods * count)))
    table = risks.filter(regex="quantile|within_reach")
    table = table.rename(columns=lambda name: name.replace("quantile", "return_level"))
    table.insert(0, "period", periods)
    table.insert(1, "one_in", (periods * count).round())
    headings = {
        "period": "Once in (years)",
        "one_in": f"That is 1 {words.claim} in",
        "return_level": f"A {words.claim} {words.passes}",
        "predictive_return_level": "Predictive",
    }
    caption = (
        f"The amount that a single {words.claim} {words.passes} once in so many years, on average, "
        f"at {significant(study.claims_per_year or count, 4)} {words.claims} a year. It is not the "
        "year's total, and allows for no inflation or growth; the price report gives both."
    )
    amounts = ["return_level", "predictive_return_level"]
    return Table("return_periods", table, caption, headings, absent="refused", amounts=amounts)


def _risks(study: Study, levels: np.ndarray) -> pd.DataFrame:
    table = study.fit.risk_table(levels, study.confidence, predictive=True, reach=True)
    table.insert(4, "predictive_quantile", table.pop("predictive_quantile"))
    return table
