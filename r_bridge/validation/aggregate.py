"""The year's total and a layer's premium beside actuar's, which uses Panjer's recursion."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import tailstat as ts
from r_bridge import session
from r_bridge.validation.outcome import Case, Comparison

NODES = 10_000
PREMIUM_TOLERANCE = 1e-4
_LEVELS = np.array([0.5, 0.9, 0.99, 0.995])

_COUNTS = {
    "Poisson": 'model.freq = "poisson", lambda = n',
    "negative binomial": 'model.freq = "negative binomial", size = n / (d - 1), prob = 1 / d',
}
_YEAR = (
    'aggregateDist("recursive", {counts}, model.sev = f, x.scale = h, tol = 1e-12, maxit = {most})'
)
_QUANTILES = (
    '{{f <- discretize(ppareto2(x, u, alpha, scale = s), 0, k * h, h, "unbiased", '
    "lev = ifelse(x > u, levpareto2(x, u, alpha, scale = s), x)); I(unname(quantile({year}, p)))}}"
)
# The lattice keeps each claim's mean, and paid(m) is the mean recovery under an annual limit m.
_PREMIUM = (
    "{{f <- -diff(c(1, diff(levpareto2(a + h * (0:k), u, alpha, scale = s)) / h, 0)); "
    "F <- {year}; "
    "paid <- function(m) sum(pmin(pmax(knots(F) - aad, 0), m) * diff(F)); "
    "I(c(paid(3 * l), paid(3 * l) / (1 + paid(2 * l) / l)))}}"
)


def totals(data: str, x: np.ndarray, u: float, years: float, layer: Any) -> Iterator[Comparison]:
    """The claims of `x` above `u`: their yearly total, and a `layer` (limit, attachment, AAD).

    The layer has two reinstatements at 100%.
    """
    fit, count = ts.fit_gpd(x, u), np.count_nonzero(x > u) / years
    tail, (limit, attachment, deductible) = ts.Tail(u, fit.scale, fit.shape, 1), layer
    terms = ts.Layer(limit, attachment, aggregate_deductible=deductible, reinstatements=[1, 1])
    for (name, counts), dispersion in zip(_COUNTS.items(), (1, 3), strict=True):
        year = ts.annual_loss(tail, count, dispersion)
        law = {"u": u, "alpha": 1 / fit.shape, "s": fit.scale / fit.shape}
        law |= {"n": count, "d": dispersion}
        quantiles = year.quantile(_LEVELS)
        step = 1.5 * quantiles[-1] / NODES
        call = _QUANTILES.format(year=_YEAR.format(counts=counts, most="k - 1"))
        case = Case("actuar", data, f"{name} total above {u:g}", call)
        names = [f"{level:g} quantile" for level in _LEVELS]
        grid = {"h": step, "k": NODES, "p": _LEVELS}
        yield from _compare(case, law | grid, names, quantiles, np.full(_LEVELS.size, step))
        prices = year.price(terms).loc[0, ["expected_loss", "premium"]].to_numpy(float)
        call = _PREMIUM.format(year=_YEAR.format(counts=counts, most="50 * k"))
        case = Case("actuar", data, f"{name}, {terms}", call)
        grid = {"h": limit / 500, "k": 500, "a": attachment, "l": limit, "aad": deductible}
        names = ["expected loss", "premium"]
        yield from _compare(case, law | grid, names, prices, PREMIUM_TOLERANCE * prices)


def _compare(
    case: Case, variables: dict[str, Any], names: list[str], ours: Any, tolerances: Any
) -> Iterator[Comparison]:
    if not session.package_version("actuar"):
        yield case.not_run('Install actuar in R with install.packages("actuar").')
        return
    theirs = session.call("evaluate", code=case.call, package=case.package, variables=variables)
    for comparison in zip(names, ours, theirs, tolerances, strict=True):
        yield case.compare(*comparison)
