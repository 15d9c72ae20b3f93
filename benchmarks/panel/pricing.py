"""Listings of 100 claims: the expected loss of 10 xs 10."""

from functools import partial

import numpy as np

import tailstat as ts
from benchmarks import pricing_designs
from benchmarks.panel import Design, Outcome
from benchmarks.pricing_designs import HELD_OUT, TUNING


def _trial(design: pricing_designs.Design, omit: dict, rng: np.random.Generator) -> Outcome:
    book = ts.fit_listing(**design.sample(rng) | omit, gates="warn")
    found, truth = (year.price("10 xs 10").iloc[0] for year in (book, design.true_year()))
    bounds = found["expected_loss_lower"], found["expected_loss_upper"]
    return Outcome.of(book.verdict.supported, *bounds, truth["expected_loss"])


def _design(name: str, law: str, omit: dict | None = None, **options: float) -> Design:
    design = pricing_designs.Design((TUNING | HELD_OUT)[law], **options)
    trial = partial(_trial, design, omit or {})
    return Design(name, "cost of 10 xs 10", trial, must_answer=not omit, held_out=law in HELD_OUT)


DESIGNS = [
    _design("pareto", "Pareto 2"),
    _design("weibull", "Weibull 0.6"),
    _design("uneven_years", "Pareto 2", mixing=0.2),
    _design("inflation_not_given", "Pareto 2", {"index": None}),
]
