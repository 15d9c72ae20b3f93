"""Portfolios."""

from scipy import stats

import tailstat as ts


def portfolio():
    lines = {"fire": ts.annual_loss(stats.pareto(2), 10), "motor": stats.lognorm(0.2, scale=40)}
    return ts.Portfolio(lines, 0.25, units="million EUR").net({"fire": "5 xs 5"})


MODELS = {"portfolio": (portfolio, lambda whole: whole.allocate(0.99))}
