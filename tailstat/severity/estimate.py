"""One family at its maximum likelihood, above one amount."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from tailstat.core.result import Frozen
from tailstat.core.types import FloatArray
from tailstat.severity.families import KINDS, Family, MixedExponential
from tailstat.severity.likelihood import Terms, climb, posterior_draws

_NO_GAIN = 1e-3  # a family that is no further above its limit in log-likelihood has run to it
_MOST_COMPONENTS = 6
# Of the largest claim. A component with a greater mean holds only capped claims, or those of an
# open band, and its mean runs to infinity.
_FURTHEST_MEAN = 10


@dataclass(frozen=True, eq=False)
class Estimate(Frozen):
    """The family `kind` in its `frame`, at `point`.

    If the likelihood has no maximum, `failure` says why, and `limit` is the family that it tends
    to, if that is known. The limit then gives the fitted values.
    """

    kind: str
    frame: tuple[float, ...]
    point: FloatArray
    loglik: float
    failure: str = ""
    limit: "Estimate | None" = None

    _pickles_caches = False

    @cached_property
    def family(self) -> Family:
        return KINDS[self.kind](*self.frame)

    @property
    def best(self) -> "Estimate":
        """Itself, or its limit."""
        return self.limit or self

    @np.errstate(all="ignore")
    def logsf(self, amounts: FloatArray, points: FloatArray | None = None) -> FloatArray:
        """Of a claim that is above the origin; with a row for each column of `points`."""
        family = self.best.family if points is None else self.family
        at = (self.best.point if points is None else points)[..., None]
        t = np.log(np.maximum(amounts / family.unit, family.origin))
        return np.minimum(family.hazard(np.log([family.origin]), at) - family.hazard(t, at), 0)

    @np.errstate(all="ignore")
    def logpdf(self, amounts: FloatArray) -> FloatArray:
        """Of a claim that is above the origin."""
        family, point = self.best.family, self.best.point[:, None]
        slope = family.log_slope(np.log(amounts / family.unit), point)
        return self.logsf(amounts) + slope - np.log(amounts)

    def draws(self, terms: Terms, count: int, rng: np.random.Generator) -> FloatArray:
        """Points from the likelihood of the `terms` under the family's prior, in columns."""
        family, terms = self.family, terms.condensed()
        box = family.box(self.point.size)

        @np.errstate(all="ignore")
        def density(points: FloatArray) -> FloatArray:
            inside = np.all((points >= box[:, :1] - 0.01) & (points <= box[:, 1:] + 0.01), axis=0)
            return np.where(
                inside, terms.loglik(family, points) + family.log_prior(points), -np.inf
            )

        start = np.array(family.starts()[0], float) if self.failure else self.point
        return posterior_draws(density, climb(density, start, box)[0], count, rng)


class Estimator:
    """Fits families to one set of `terms`, each family once."""

    def __init__(self, terms: Terms, frame: tuple[float, ...]) -> None:
        self._terms, self._few, self._frame = terms, terms.condensed(), frame
        self._found: dict[str, Estimate] = {}

    def __call__(self, kind: str) -> Estimate:
        if kind not in self._found:
            self._found[kind] = self._judged(self._highest(kind))
        return self._found[kind]

    def _highest(self, kind: str) -> Estimate:
        family = KINDS[kind](*self._frame)
        point, value = self._search(family, family.starts())
        if kind == "mixed_exponential" and isinstance(family, MixedExponential):
            bands = self._terms.bands.weights.size
            for _ in range(min(_MOST_COMPONENTS, (bands + 1) // 2 or _MOST_COMPONENTS) - 1):
                more, higher = self._search(family, family.starts_after(point), value + 2)
                if not higher > value + 2:  # Akaike's price of two parameters
                    break
                if more[: (more.size + 1) // 2].max() > np.log(_FURTHEST_MEAN * family.top):
                    break
                point, value = more, higher
        exact = self._terms.exact
        to_amounts = (exact.values + np.log(family.unit)) @ exact.weights
        loglik = self._terms.loglik(family, point[:, None])[0] - to_amounts
        return Estimate(kind, self._frame, point, float(loglik))

    def _search(
        self, family: Family, starts: list[list[float]], enough: float = np.inf
    ) -> tuple[FloatArray, float]:
        found, loglik = [], partial(self._few.loglik, family)
        for start in starts:
            found.append(climb(loglik, np.array(start, float), family.box(len(start))))
            if found[-1][1] > enough:
                break
        return max(found, key=lambda pair: pair[1])

    def _judged(self, found: Estimate) -> Estimate:
        family = found.family
        limits = [self(kind) for kind in family.limits if family.origin or kind != "single_pareto"]
        limit = max((one.best for one in limits), key=lambda one: one.loglik, default=None)
        if limit is not None and found.loglik < limit.loglik + _NO_GAIN:
            why = f"it rises towards that of the {limit.family.title}"
            return replace(found, loglik=limit.loglik, failure=why, limit=limit)
        if found.kind == "gpd" and family.parameters(found.point)["shape"] <= -1:
            return replace(found, failure="the shape runs to -1, as if the claims were capped")
        at_edge = np.abs(family.box(found.point.size) - found.point[:, None]).min() < 0.1
        if at_edge or not np.isfinite(found.loglik):
            return replace(found, failure="a parameter runs to zero or to infinity")
        return found
