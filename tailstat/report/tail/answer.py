"""The top of the report: what was asked, in words, and whether to trust it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from tailstat.core.bounds import is_narrow
from tailstat.core.text import figure, percent, significant
from tailstat.report.blocks import Block, Paragraph, Section
from tailstat.report.data import findings
from tailstat.report.tail.study import Study
from tailstat.report.words import span

_RETURN_PERIOD = 200  # years, as in Solvency II


def answer_section(study: Study, asked: Sequence[Section] = ()) -> Section:
    """Open findings, the lead of each section `asked` for, the far quantile and the verdict."""
    fit = study.fit
    blocks: list[Block] = [
        Paragraph(f"Settle this first. {finding}", "warning") for finding in findings(study.audit)
    ]
    if not fit.verdict.supported and study.gates == "warn":
        doubt = (
            "Do not rely on the extrapolated figures here. A check failed, and they are shown "
            'only because gates="warn" was asked for.'
        )
        blocks.append(Paragraph(doubt, "warning"))
    leads = [section.lead for section in asked if section.lead]
    if math.isnan(fit.quantile(study.furthest)):
        refusal = f"These data cannot say what amount {study.one_in(study.furthest)}."
        blocks += [Paragraph(refusal, "lead"), *leads, Paragraph(" ".join(_what_is_seen(study)))]
    else:
        blocks += [*leads, *_far_quantile(study, bool(leads))]
    blocks += [
        Paragraph(f"“{section.title}” could not be fitted. Its section says why.", "warning")
        for section in asked
        if section.failure and not findings(study.audit)
    ]
    if terms := " ".join(_terms(study)):
        blocks.append(Paragraph(terms))
    blocks.append(fit.verdict)
    if study.notes:
        blocks.append(Paragraph(" ".join(["About the data:", *study.notes]), "note"))
    return Section("The answer", blocks, model=fit, key="answer", printed="always")


def _far_quantile(study: Study, after_leads: bool) -> Iterator[Paragraph]:
    fit, words, level = study.fit, study.words, study.headline(study.fit)
    stated = study.stated(*fit.interval("quantile", level, confidence=study.confidence))
    overall = f"Over all {words.claims}, " * after_leads
    yield Paragraph(f"{overall}{study.one_in(level)} {stated}.", "lead")
    yield Paragraph(" ".join([*_shortfall(study, level), _largest(study), *_yearly(study)]))
    if level != study.furthest:
        _, lower, upper = fit.interval("quantile", study.furthest, confidence=study.confidence)
        reach = (
            f"The data cannot pin down what {study.one_in(study.furthest)}: its "
            f"{percent(study.confidence)} interval is {span(lower, upper, study.unit)}."
        )
        yield Paragraph(reach, "warning")
    elif fit.n * words.chance(level) < 0.999:
        reach = (
            f"1 {words.claim} in {figure(1 / words.chance(level))} is rarer than anything that "
            f"{words.counted(fit.n)} can be expected to hold. "
            "It rests on the fitted law: use the interval."
        )
        yield Paragraph(reach, "warning")


def _shortfall(study: Study, level: float) -> Iterator[str]:
    claims = study.words.claims
    average, lower, upper = study.fit.interval(
        "expected_shortfall", level, confidence=study.confidence
    )
    if math.isnan(average):
        yield (
            f"That comes from the observed {claims} alone. The data cannot say what lies beyond "
            f"them, or what those {claims} average."
        )
    elif math.isinf(average):
        shape = study.fit.shape
        yield (
            f"The fitted tail is so heavy (shape {figure(shape, 3)}, Pareto alpha "
            f"{figure(1 / shape, 2)}) that those {claims} have no finite average: expected "
            "shortfall is infinite, and so is the cost of an unlimited layer. Quantiles and "
            "limited layers remain finite."
        )
    elif math.isinf(lower) or math.isinf(upper):
        yield (
            f"What those {claims} average is not known: the data do not rule out a tail with no "
            "finite mean, so rely on quantiles and limited layers."
        )
    else:
        yield f"Those {claims} average {study.stated(average, lower, upper)}."


def _largest(study: Study) -> str:
    words, sample = study.words, study.fit.data
    capped = sample.censored is not None and sample.censored[-1]
    size = study.amount(study.sign * sample.values[-1], exact=True)
    size += ", at its limit" * bool(capped)
    among = "of" if study.n_losses is None else "loss of"
    return f"The {words.largest} {among} the {words.counted(study.fit.n)} is {size}."


def _yearly(study: Study) -> Iterator[str]:
    count, words, fit = study.losses_per_year, study.words, study.fit
    if count is None or study.claims_per_year is None or count * _RETURN_PERIOD <= 1:
        return
    level = words.chance(1 / (count * _RETURN_PERIOD))
    size, lower, upper = fit.interval("quantile", level, confidence=study.confidence)
    if math.isnan(size):
        return
    pace = f"At {significant(study.claims_per_year, 4)} {words.claims} a year"
    event, period = f"a {words.claim} {words.passes}", f"once in {_RETURN_PERIOD} years"
    if fit.within_reach(level) or (lower > 0 and is_narrow(lower, upper)):
        yield f"{pace}, {period} {event} {study.stated(size, lower, upper)}."
        if not fit.within_reach(level):
            yield "That lies far beyond the data, and rests on the fitted tail alone."
    else:
        ends = span(lower, upper, study.unit)
        yield f"{pace}, the data cannot pin down what {event} {period}: {ends}."


def _what_is_seen(study: Study) -> Iterator[str]:
    """The furthest round level that the data resolve without a model."""
    yield "A check failed, so every figure that extrapolates is withheld."
    if study.fit.resolved >= 0.5 and not findings(study.audit):
        level = study.round_level(1 - study.fit.resolved)
        amount = study.amount(study.fit.quantile(level))
        yield f"The data themselves show that {study.one_in(level)} {amount}."
    yield _largest(study)


def _terms(study: Study) -> Iterator[str]:
    """What the figures describe, when that is not simply the amounts in the file."""
    words = study.words
    if study.n_losses is not None:
        yield f"{study.n_losses:,} of the {words.counted(study.fit.n)} had a loss."
    if study.exposure is not None:
        yield (
            f"Their exposure totals {figure(np.nansum(study.exposure))}. Figures for the whole "
            f"book are per {words.claim} as it stands, whatever its exposure."
        )
    if study.censored is not None:
        count = int(study.censored.sum())
        yield (
            f"{count:,} of the {words.counted(study.fit.n)} reached their limit, so only a "
            "bound on their size is known. The figures describe losses before any limit."
            if count
            else f"No {words.claim} reached its limit."
        )
    if study.truncation is not None and study.pooled_truncation is None:
        yield (
            "For the whole book, losses are from the ground up, and one short of its deductible "
            "counts as none."
        )
    elif study.truncation is not None:
        first = study.sign * np.min(study.sign * study.truncation)
        start = f" {words.beyond} {study.amount(first, exact=True)}"
        yield (
            "Losses short of their deductible were never reported, and the fit allows for that: "
            f"the figures describe all ground-up losses{start * bool(first and np.isfinite(first))}"
            ", reported or not."
        )
