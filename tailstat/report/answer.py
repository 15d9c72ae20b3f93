"""The top of the report: the answer, whether to trust it, and the risk table."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from tailstat.core.text import counted, figure, percent
from tailstat.report.blocks import Block, Paragraph, Section, Table
from tailstat.report.layers import ground_up_rate
from tailstat.report.study import Study
from tailstat.report.words import WORDS, chance_beyond, one_in, with_interval

_RETURN_PERIOD = 200  # years, as in Solvency II


def answer_section(study: Study, risks: pd.DataFrame, claims_per_year: float | None) -> Section:
    """The most extreme level of the risk table in words, then the verdict."""
    fit = study.fit
    row = risks.iloc[int(np.argmax(study.sign * risks["level"]))]
    event = one_in(row["level"], study.side)
    blocks: list[Block] = []
    if math.isnan(row["quantile"]):
        blocks.append(Paragraph(f"These data cannot say what amount {event}.", "lead"))
        blocks.append(Paragraph(" ".join(_what_is_seen(study))))
    else:
        blocks.append(Paragraph(f"{event} {_stated(row, 'quantile', study)}.", "lead"))
        blocks.append(
            Paragraph(" ".join([*_shortfall(study, row), *_yearly(study, claims_per_year)]))
        )
        if fit.n * chance_beyond(row["level"], study.side) < 0.999:
            reach = (
                f"With {counted(fit.n, WORDS[study.side].claim)}, that is rarer than anything the "
                "data can be expected to hold. It rests on the fitted law: use the interval."
            )
            blocks.append(Paragraph(reach, "warning"))
    if not fit.verdict.supported and study.gates == "warn":
        doubt = (
            "Do not rely on the extrapolated figures here. A check failed, and they are shown "
            'only because gates="warn" was asked for.'
        )
        blocks.insert(0, Paragraph(doubt, "warning"))
    if terms := " ".join(_terms(study)):
        blocks.append(Paragraph(terms))
    blocks.append(fit.verdict)
    if study.notes:
        blocks.append(Paragraph(" ".join(["About the data:", *study.notes]), "note"))
    return Section("The answer", blocks, model=fit)


def risk_section(study: Study, risks: pd.DataFrame) -> Section:
    """Quantiles and expected shortfall, beside the count of claims that passed each quantile."""
    words, table = WORDS[study.side], risks.copy()
    chances = np.array([chance_beyond(level, study.side) for level in table["level"]])
    table.insert(1, "one_in", (1 / chances).round(6))
    caption = (
        f"Expected shortfall (TVaR) is the average of the {words.claim}s beyond the quantile "
        f"(VaR). Each estimate has its {percent(study.confidence)} interval"
    )
    caption += "." if study.fit.selection is None else ", which allows for the choice of threshold."
    if study.complete and not study.streamed:
        seen = [
            np.count_nonzero(study.sign * study.losses > study.sign * q) for q in table["quantile"]
        ]
        table["observed_beyond"] = pd.Series(seen, dtype="Int64").mask(table["quantile"].isna())
        table["expected_beyond"] = (study.fit.n * chances).round(6)
        caption += f" The last two columns count the {words.claim}s {words.beyond} the quantile."
    if table["quantile"].isna().any() or table["expected_shortfall"].isna().any():
        caption += " A refused figure would rest on the extrapolation that the checks rejected."
    headings = {
        "one_in": "1 in",
        "observed_beyond": f"Seen {words.beyond}",
        "expected_beyond": f"Expected {words.beyond}",
    }
    shown = Table(
        "risk_table", table, caption, headings, absent="refused", optional=["observed_beyond"]
    )
    return Section("Risk table", [shown])


def _stated(row: pd.Series, name: str, study: Study) -> str:
    return with_interval(row[name], row[f"{name}_lower"], row[f"{name}_upper"], study.confidence)


def _shortfall(study: Study, row: pd.Series) -> Iterator[str]:
    claims, average = f"{WORDS[study.side].claim}s", row["expected_shortfall"]
    if math.isnan(average):
        yield (
            f"That comes from the observed {claims} alone. The data cannot say what lies beyond "
            f"them, or what those {claims} average."
        )
    elif math.isinf(average):
        yield (
            f"The fitted tail is so heavy (shape {figure(study.fit.shape, 3)}, at least 1) that "
            f"those {claims} have no finite average: expected shortfall is infinite, and so is the "
            "cost of an unlimited layer. Quantiles and limited layers remain finite."
        )
    else:
        yield f"Those {claims} average {_stated(row, 'expected_shortfall', study)}."
        if np.isinf(row[["expected_shortfall_lower", "expected_shortfall_upper"]]).any():
            yield (
                "The data do not rule out a tail so heavy that this average is infinite, so rely "
                "on quantiles and limited layers."
            )
    yield _largest(study)


def _largest(study: Study) -> str:
    words, sample = WORDS[study.side], study.fit.data
    capped = sample.censored is not None and sample.censored[-1]
    return (
        f"The {words.largest} of the {counted(study.fit.n, words.claim)} is "
        f"{figure(study.sign * sample.values[-1])}{', at its limit' if capped else ''}."
    )


def _yearly(study: Study, claims_per_year: float | None) -> Iterator[str]:
    if claims_per_year is None or claims_per_year * _RETURN_PERIOD <= 1:
        return
    words, rate = WORDS[study.side], ground_up_rate(study, claims_per_year)
    confidence = study.confidence
    level, low, high = study.fit.interval(
        "return_level", _RETURN_PERIOD, rate, confidence=confidence
    )
    if not math.isnan(level):
        yield (
            f"At {figure(claims_per_year)} {words.claim}s a year, one {words.claim} in "
            f"{_RETURN_PERIOD} years {words.passes} {with_interval(level, low, high, confidence)}."
        )


def _what_is_seen(study: Study) -> Iterator[str]:
    """The furthest round level that the data resolve without a model."""
    yield "The fitted tail failed a check, so every figure that extrapolates is withheld."
    chances = [step / 10**power for power in range(1, 9) for step in (5, 2, 1)]
    resolved = [chance for chance in chances if 1 - chance <= study.fit.resolved]
    if resolved:
        level = chance_beyond(min(resolved), study.side)
        amount = figure(study.fit.quantile(level))
        yield f"The data themselves show that {one_in(level, study.side)} {amount}."
    yield _largest(study)


def _terms(study: Study) -> Iterator[str]:
    """What the figures describe, when that is not simply the amounts in the file."""
    words = WORDS[study.side]
    if study.censored is not None:
        count = int(study.censored.sum())
        yield (
            f"{count:,} of the {counted(study.fit.n, words.claim)} reached their limit, so only a "
            "bound on their size is known. The figures describe losses before any limit."
            if count
            else f"No {words.claim} reached its limit."
        )
    if study.truncation is not None:
        first = study.sign * np.min(study.sign * study.truncation)
        start = f" {words.beyond} {figure(first)}" if first and math.isfinite(first) else ""
        yield (
            "Losses short of their deductible were never reported, and the fit allows for that: "
            f"the figures describe all ground-up losses{start}, reported or not."
        )
