"""The fitted tail's parameters, and the plots that show how well it fits."""

from functools import partial

import pandas as pd

from tailstat.core.result import draw
from tailstat.core.text import figure, percent
from tailstat.report.blocks import Chart, Paragraph, Section, Table
from tailstat.report.cells import with_alpha
from tailstat.report.tail.study import Study


def fit_section(study: Study) -> Section:
    """The parameters with their intervals, and the four diagnostic plots."""
    fit, words, share = study.fit, study.words, percent(study.confidence)
    story = (
        f"A generalised Pareto law is fitted by maximum likelihood to the "
        f"{words.counted(fit.n_exceedances)} {words.beyond} "
        f"{study.amount(fit.threshold, exact=True)}. "
        f"Short of that threshold, figures come from the {words.claims} themselves. "
    )
    summary = fit.summary(study.confidence)
    parameters = {
        f"{name}{suffix}": [summary.loc[name, column]]
        for name in summary.index
        for column, suffix in (("estimate", ""), ("lower", "_lower"), ("upper", "_upper"))
        if name != "threshold" or not suffix or fit.selection is not None
    }
    table = Table(
        "parameters",
        with_alpha(pd.DataFrame(parameters)),
        f"Estimates with {share} intervals. The larger the shape, the heavier the tail: the "
        "variance is infinite from 0.5, and the mean from 1. The Pareto alpha is 1 / shape.",
        {"exceedance_rate": f"Share of {words.claims} {words.beyond} the threshold"},
        percent=["exceedance_rate"],
    )
    observed = "observed" if study.complete else "observed (product-limit estimate)"
    captions = {
        "survival": (
            f"The {observed} and the fitted chance of a {words.claim} {words.beyond} each amount. "
            "The band is the uncertainty of the fit; the last few dots scatter widely by chance."
        ),
        "qq": (
            "Each exceedance against its fitted quantile. If the law is right, a dot lies in the "
            f"band with a chance of {share}."
        ),
        "mean_excess": (
            f"The average excess beyond each threshold, counted up to the {words.largest} "
            "amount. Past a good threshold, the dots follow the fitted curve."
        ),
        "stability": (
            "The shape refitted at other thresholds. Past a good threshold, it stays level within "
            "its band."
        ),
    }
    charts = [
        Chart(
            partial(draw, f"tail_fit.plot_{kind}", fit, study.confidence, name=study.loss), caption
        )
        for kind, caption in captions.items()
    ]
    return Section(
        "The fitted tail",
        [Paragraph(story + _weight(study, *summary.loc["shape"])), table, *charts],
    )


def _weight(study: Study, shape: float, lower: float, upper: float) -> str:
    """What the shape says, as far as its interval and the verdict allow."""
    if not study.fit.verdict.supported:
        return "The fit failed a check: it is shown as evidence, not for use."
    if lower > 0:
        return (
            "The tail is heavy: far out, an event ten times as rare is about "
            f"{figure(10**shape, 2)} times as large."
        )
    if upper < 0:
        end = study.fit.threshold - study.sign * study.fit.scale / shape
        return f"The tail is light: the fitted law ends at {study.amount(end)}."
    return "The data cannot tell this tail from an exponential one, of shape 0."
