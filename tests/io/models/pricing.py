"""Layers, listings and the year's total."""

from dataclasses import replace

import numpy as np
from scipy import stats

from tailstat import datasets, pricing

LAYER = "2m xs 1m, 2@100%, aad 500k"


def listing():
    claims, inputs, _ = datasets.simulate_listing(100)
    return pricing.fit_listing(claims, **inputs)


def histories():
    claims, inputs, _ = datasets.simulate_histories(60, years=8)
    return pricing.fit_listing(claims, **inputs, tail_factor=1.05)


def programme_year():
    claims, inputs, _ = datasets.simulate_listing(60)
    sums = claims["Incurred"] * np.resize([1, 3, 9], len(claims))
    book = pricing.fit_listing(claims, **inputs, sum_insured=sums, law="pareto")
    programme = "quota share 10% then surplus 4 lines of 5m then 3m xs 0, franchise 1m"
    return replace(book.annual_loss(), draws=None).net(programme)


def drawn_severity():
    return pricing.as_severity("lognorm", {"s": np.linspace(0.9, 1.1, 21)}, s=1)


def year_table():
    return pricing.annual_loss(stats.pareto(2), 2).simulate(300, "3 xs 2", random_state=0)


def return_periods(year):
    return year.return_periods([200])


MODELS = {
    "layer": (lambda: pricing.Layer.parse(LAYER), lambda layer: layer.recovery([1e6, 9e6])),
    "listing": (listing, lambda book: book.price(LAYER).select_dtypes("number")),
    "histories": (histories, lambda book: book.price(LAYER).select_dtypes("number")),
    "listing_year": (lambda: listing().annual_loss().net("2m xs 1m"), return_periods),
    "programme_year": (programme_year, return_periods),
    "drawn_severity": (drawn_severity, lambda severity: severity.risk_table([0.99])),
    "year_table": (year_table, lambda table: table.summary()),
    "given_year": (lambda: pricing.annual_loss(stats.lognorm(2), 10, 2), return_periods),
}
