"""Proper scores of the Pareto law with survival y ** (-1 / shape) on y >= 1. Larger is better."""

from typing import Any

import numpy as np
from scipy.special import beta, binom, exprel, hyp2f1

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.quadrature import NODES, WEIGHTS
from tailstat.core.types import FloatArray

RULES = ("log", "crps", "energy")


def as_exponent(rule: Any, exponent: Any) -> float | None:
    """The exponent that a rule implies: None for "log", 1 for "crps", as given for "energy"."""
    checks.as_choice(rule, "rule", RULES)
    if exponent is None:
        return 1.0 if rule == "crps" else None
    if rule != "energy":
        raise InputError(f"exponent belongs to the energy score, not to {rule!r}. Leave it out.")
    number = checks.as_number(exponent, "exponent", above=0)
    if number >= 2:
        raise InputError(f"exponent must lie between 0 and 2, not {number:g}. Try 0.5.")
    return number


def log_score(y: FloatArray, shape: float) -> FloatArray:
    """The log density, -log(shape) - (1 + 1 / shape) log(y)."""
    return -np.log(shape) - (1 + 1 / shape) * np.log(y)


def crps(y: FloatArray, shape: float) -> FloatArray:
    """Minus the continuous ranked probability score, for a shape below 1.

    >>> crps(np.array([1.0, 2.0]), 0.5).round(4).tolist()
    [-0.3333, -0.3333]
    """
    g = shape
    return -(y - 1 / (1 - g) + 2 * g * y ** (1 - 1 / g) / (1 - g) - g / ((1 - g) * (2 - g)))


def energy_score(y: FloatArray, shape: float, exponent: float) -> FloatArray:
    """E|X - X'| ** b / 2 - E|X - y| ** b, for an exponent b below 1 / shape."""
    if exponent == 1:
        return crps(y, shape)
    a, b = 1 / shape, exponent
    # Above any point the law is itself again, so E(X - 1) ** b gives both upper integrals.
    moment = a * beta(b + 1, a - b)
    half_spread = moment * a / (2 * a - b)
    return half_spread - y**b * (moment * y**-a + _relative_shortfall(y, a, b))


def _relative_shortfall(y: FloatArray, a: float, b: float) -> FloatArray:
    """E[(1 - X / y) ** b; X < y] for a Pareto law of index a."""
    z = 1 - 1 / np.minimum(y, 2)
    value = a * z ** (b + 1) / (b + 1) * hyp2f1(1, b + 1 - a, b + 2, z)
    # Nearer z = 1 scipy's function fails for a whole a, such as shape 1. So where X < y / 2,
    # expand (1 - X / y) ** b binomially. With w = 2 / y, term n integrates to a multiple of
    # (w ** a - w ** n) / (n - a), which needs its limiting form for the n nearest to a.
    far = y > 2
    w, n = 2 / y[far], np.arange(40)
    terms, near = a * binom(b, n) * (-0.5) ** n, min(round(a), n[-1])
    plain = np.divide(terms, n - a, out=np.zeros(n.size), where=n != near)
    limiting = -(w ** min(near, a)) * np.log(w) * exprel(abs(near - a) * np.log(w))
    series = w**a * plain.sum() - np.polyval(plain[::-1], w) + terms[near] * limiting
    value[far] = w**a * value[far] + series
    return value


def energy_sd(shape: float, exponent: float) -> float:
    """The energy score's standard deviation under the law itself; infinite from shape 1 / (2b)."""
    if 2 * shape * exponent >= 1:
        return np.inf
    y = np.exp(np.minimum(-shape * np.log(NODES), 700))
    # The leading power is integrated exactly, since near the bound no rule would reach its mass.
    power, score = y**exponent, energy_score(y, shape, exponent)
    rest = score + power
    mean = WEIGHTS @ rest - 1 / (1 - shape * exponent)
    square = WEIGHTS @ (rest * (rest - 2 * power)) + 1 / (1 - 2 * shape * exponent)
    return float(np.sqrt(max(square - mean**2, 0.0)))
