"""Layers, listings and the year's total."""

from scipy import stats

from tailstat import datasets, pricing

LAYER = "2m xs 1m, 2@100%, aad 500k"


def listing():
    claims, inputs, _ = datasets.simulate_listing(100)
    return pricing.fit_listing(claims, **inputs)


def histories():
    claims, inputs, _ = datasets.simulate_histories(60, years=8)
    return pricing.fit_listing(claims, **inputs, tail_factor=1.05)


def return_periods(year):
    return year.return_periods([200])


MODELS = {
    "layer": (lambda: pricing.Layer.parse(LAYER), lambda layer: layer.recovery([1e6, 9e6])),
    "listing": (listing, lambda book: book.price(LAYER).select_dtypes("number")),
    "histories": (histories, lambda book: book.price(LAYER).select_dtypes("number")),
    "listing_year": (lambda: listing().annual_loss().net("2m xs 1m"), return_periods),
    "given_year": (lambda: pricing.annual_loss(stats.lognorm(2), 10, 2), return_periods),
}
