"""Simulated dose-response data, with the true curves found by integration.

Y = sin(pi T / 2) + T / 2 + 0.5 X0 + 0.3 sin(2 X1) + e, where X0 and X1 are standard normal and
e is N(0, 0.5^2) unless the row is contaminated. Uehara's "Stop Suppressing the Tail" names these
designs without formulas; the formulas are ours.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtr

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.types import FloatArray, RandomState


class _Law(NamedTuple):
    """A symmetric law, moved to `loc` and stretched by `scale`."""

    family: str
    scale: float
    power: float = np.inf
    loc: float = 0.0

    def sample(self, rng: np.random.Generator, n: int) -> FloatArray:
        if self.family == "pareto":
            draws = rng.choice([-1.0, 1.0], n) * (1 + rng.pareto(self.power, n))
        elif self.family == "student":
            draws = rng.standard_t(self.power, n)
        else:
            draws = rng.standard_normal(n)
        return self.loc + self.scale * draws

    def sf(self, amount: FloatArray) -> FloatArray:
        z = (amount - self.loc) / self.scale
        if self.family == "pareto":
            beyond = np.maximum(np.abs(z), 1) ** -self.power / 2
            return np.where(z > 0, beyond, 1 - beyond)
        return stdtr(self.power, -z) if self.family == "student" else ndtr(-z)


_BULK = _Law("normal", 0.5)
_HEAVY, _MILDER = _Law("pareto", 3, 1.5), _Law("pareto", 3, 3)

# Each design's contaminating laws, with their shares at dose t and first covariate x.
_CONTAMINATION = {
    "clean": lambda t, x: [(_BULK, 1)],
    "pareto": lambda t, x: [(_HEAVY, 1)],
    "asymmetric": lambda t, x: [(_Law("normal", 2, loc=8), 1)],
    "student": lambda t, x: [(_Law("student", 3, 2), 1)],
    "two_paretos": lambda t, x: [(_HEAVY, t < 0), (_MILDER, t >= 0)],
    "regime_switch": lambda t, x: [(_HEAVY, t > 0), (_Law("normal", 3), t <= 0)],
    "pareto_plus_gaussian": lambda t, x: [(_HEAVY, 0.5), (_Law("normal", 5), 0.5)],
    "heteroskedastic": lambda t, x: [(_HEAVY, 1)],
    "localised": lambda t, x: [(_HEAVY, 0.25 + 2.75 * np.exp(-2 * (t - 0.5) ** 2))],
    "multi_context": lambda t, x: [(_HEAVY, x < 0), (_MILDER, x >= 0)],
    "confounded": lambda t, x: [(_HEAVY, x < 0)],
}
DOSE_DESIGNS = tuple(_CONTAMINATION)


def simulate_dose_response(
    design: str = "pareto",
    n: int = 3000,
    *,
    contamination: float | None = None,
    random_state: RandomState = 0,
) -> pd.DataFrame:
    """A sample with the columns `y`, `treatment`, `x0` and `x1`.

    Parameters
    ----------
    design : str
        "clean", "pareto", "asymmetric", "student", "two_paretos", "regime_switch",
        "pareto_plus_gaussian", "heteroskedastic", "localised" or "multi_context", where the
        treatment is uniform on [-2, 2]; or "confounded", where it is 0.6 x0 + N(0, 1).
    n : int
        The number of rows.
    contamination : float, optional
        The share of contaminated rows: by default 0.1, and 0.2 for "confounded".
    random_state : int, Generator or None
        The seed.

    >>> simulate_dose_response("two_paretos", 5).shape
    (5, 4)
    """
    share = _share(design, contamination)
    n, rng = checks.as_int(n, "n", minimum=1), checks.as_generator(random_state)
    x0, x1 = rng.standard_normal((2, n))
    dose = 0.6 * x0 + rng.standard_normal(n) if design == "confounded" else rng.uniform(-2, 2, n)
    noise, lot = _BULK.sample(rng, n), rng.random(n)
    for law, chance in _CONTAMINATION[design](dose, x0):
        noise = np.where((lot >= 0) & (lot < share * chance), law.sample(rng, n), noise)
        lot = lot - share * chance
    y = _structure(dose) + _covariate_effect(x0, x1) + _stretch(design, dose) * noise
    return pd.DataFrame({"y": y, "treatment": dose, "x0": x0, "x1": x1})


def dose_response_truth(
    design: str, doses: Any, level: float = 0.99, *, contamination: float | None = None
) -> pd.DataFrame:
    """What a design's outcome would be if every row got each dose.

    The columns are `dose`, `core` (the structural curve), `mean`, `shape`, and the upper tail's
    `quantile` and `expected_shortfall`.

    Parameters
    ----------
    design, contamination
        As in `simulate_dose_response`.
    doses : array-like
        Where to evaluate.
    level : float
        The level of the quantile and the shortfall.

    >>> dose_response_truth("pareto", 0.0, 0.999)["quantile"].round(1).item()
    40.7
    """
    share, level = _share(design, contamination), checks.as_level(level)
    doses = checks.as_vector(doses, "doses")
    table = pd.DataFrame([_truth(design, dose, level, share) for dose in doses])
    return table.astype(float)


def _share(design: str, contamination: float | None) -> float:
    checks.as_choice(design, "design", DOSE_DESIGNS)
    if contamination is None:
        return 0.2 if design == "confounded" else 0.1
    share = checks.as_number(contamination, "contamination")
    most = 1 / 3 if design == "localised" else 1
    if not 0 <= share <= most:
        raise InputError(f"contamination must be from 0 to {most:.3g}, not {share:g}. Try 0.1.")
    return share


def _structure(dose: Any) -> Any:
    return np.sin(np.pi * dose / 2) + dose / 2


def _covariate_effect(x0: FloatArray, x1: FloatArray) -> FloatArray:
    return 0.5 * x0 + 0.3 * np.sin(2 * x1)


def _stretch(design: str, dose: Any) -> Any:
    return np.exp(0.35 * dose) if design == "heteroskedastic" else 1.0


def _truth(design: str, dose: float, level: float, share: float) -> dict[str, float]:
    from scipy.optimize import brentq

    # The midpoint rule, with x0 = 0 between two nodes because some designs jump there.
    x0 = np.repeat(np.arange(-5.95, 6, 0.1), 24)
    x1 = np.tile((np.arange(24) + 0.5) * np.pi / 24, 120)
    # sin(2 x1) has period pi, so the normal law is wrapped onto one period.
    wrapped = np.exp(-((x1 + np.pi * np.arange(-3, 3)[:, None]) ** 2) / 2).sum(axis=0)
    mass = np.exp(-(x0**2) / 2) * wrapped
    mass /= mass.sum()
    shift, stretch = _structure(dose) + _covariate_effect(x0, x1), _stretch(design, dose)
    parts = [(law, mass * share * chance) for law, chance in _CONTAMINATION[design](dose, x0)]
    parts.append((_BULK, mass - sum(weight for _, weight in parts)))
    parts = [(law, weight) for law, weight in parts if weight.sum() > 0]

    def sf(amount: Any) -> Any:
        noise = (np.asarray(amount)[..., None] - shift) / stretch
        return sum(law.sf(noise) @ weight for law, weight in parts)

    quantile = brentq(lambda amount: sf(amount) - (1 - level), -1e12, 1e12, maxiter=200)
    steps = np.exp(np.arange(-12, 45, 0.25))
    return {
        "dose": dose,
        "core": _structure(dose),
        "mean": _structure(dose) + stretch * sum(law.loc * weight.sum() for law, weight in parts),
        "shape": max(1 / law.power for law, _ in parts),
        "quantile": quantile,
        "expected_shortfall": quantile + 0.25 * (sf(quantile + steps) @ steps) / (1 - level),
    }
