"""Increased limit factors."""

import math

import numpy as np

from tailstat.core.types import FloatArray
from tailstat.pricing.aggregate.per_claim import increased_limit_factors
from tailstat.report.blocks import Paragraph, Section, Table
from tailstat.report.tail.study import Study
from tailstat.report.words import with_interval


def factors_section(study: Study, limits: FloatArray) -> Section:
    """Increased limit factors, with the first of the `limits` as the basic one."""
    table = increased_limit_factors(study.fit, limits, limits[0], confidence=study.confidence)
    last, basic = table.iloc[-1], study.amount(limits[0], exact=True)
    cover = "no limit" if np.isinf(limits[-1]) else study.amount(limits[-1], exact=True)
    factor = with_interval(
        last["factor"], last["factor_lower"], last["factor_upper"], study.confidence
    )
    lead = f"From a limit of {basic} to {cover}, the expected cost is multiplied by {factor}."
    if math.isnan(last["factor"]):
        lead = f"These data cannot say what it costs to go from a limit of {basic} to {cover}."
    caption = (
        f"The limited mean is the expected cost of a {study.words.claim} capped at the limit, and "
        f"the factor is its ratio to that at {basic}. Neither carries a loading."
    )
    shown = Table("limit_factors", table, caption, absent="refused", amounts=["limited_mean"])
    return Section("Increased limit factors", [Paragraph(lead, "lead"), shown])
