"""Portfolios of several lines."""

from tailstat.io.store.tree import Kind

KINDS = {
    "Portfolio": Kind("pricing.portfolio.result.Portfolio", "names models correlation df unit"),
    "TabulatedLoss": Kind("pricing.portfolio.margins.TabulatedLoss", "amounts"),
}
