"""Whatever users pass as a candidate, as a named law."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.measures import tail_of
from tailstat.core.result import Result
from tailstat.core.text import figure
from tailstat.core.types import FloatArray
from tailstat.evt.classical.gev_fit import GEVFit
from tailstat.evt.classical.point_process import PointProcessFit
from tailstat.evt.index.index_fit import TailIndex
from tailstat.scoring.laws import Distribution, FullModel, Law, Pareto


class Rule(NamedTuple):
    """A score by name, and its energy exponent; None for the log and weighted scores."""

    name: str
    exponent: float | None = None

    @property
    def weighted(self) -> bool:
        return self.name == "weighted"


class Candidate(NamedTuple):
    """`given` is the object that the user passed. A `full` model also has a scale."""

    name: str
    law: Law
    full: FullModel | None = None
    given: Any = None

    @classmethod
    def of(cls, given: Any) -> "Candidate":
        if isinstance(given, Result):
            return _from_fit(given)._replace(given=given)
        if hasattr(given, "logsf") or hasattr(given, "logccdf"):
            return _from_scipy(given)._replace(given=given)
        if np.ndim(given) or not hasattr(given, "__float__"):
            raise InputError(
                "a candidate must be a Pareto shape such as 0.8, a frozen scipy distribution, or a "
                f"tailstat fit, not a {type(given).__name__}."
            )
        shape = checks.as_number(given, "a Pareto candidate's shape", above=0)
        return cls(f"Pareto {figure(shape)}", Pareto(shape), None, given)

    def reported_above(self, deductibles: FloatArray | None) -> "Candidate":
        """The candidate for losses that were reported only above these deductibles."""
        if self.full is None or deductibles is None:
            return self
        return self._replace(full=self.full.reported_above(deductibles))

    def start(self, rule: Rule) -> float:
        """The amount from which it can be scored."""
        return self.full.start if rule.weighted and self.full else self.law.start

    def absence(self, rule: Rule) -> str:
        """Why the candidate has no score under this rule, or "" if it has one."""
        if rule.weighted and self.full is None:
            return (
                f"the weighted score does not exist for {self.name}, which does not say how many "
                'losses are large. Pass a distribution or a fitted tail, or use rule="log".'
            )
        exponent = rule.exponent
        if exponent is None or self.law.has_moment(exponent):
            return ""
        title = "CRPS" if exponent == 1 else f"energy score with exponent {exponent:g}"
        return (
            f"the {title} does not exist for {self.name}: it needs a shape below "
            f'{figure(1 / exponent)}, not {figure(self.law.shape, 3)}. Use rule="log", or '
            f'rule="energy" with an exponent below {figure(0.9 / self.law.shape, 2)}.'
        )


def as_candidates(candidates: Any) -> list[Candidate]:
    """A list of candidates, or a dict from names to candidates, with distinct names."""
    if isinstance(candidates, Mapping):
        found = [Candidate.of(given)._replace(name=str(name)) for name, given in candidates.items()]
    else:
        many = np.iterable(candidates) and not isinstance(candidates, str)
        found = [Candidate.of(given) for given in (candidates if many else [candidates])]
    if not found:
        raise InputError("there are no candidates. Pass some Pareto shapes, such as [0.5, 0.8, 1].")
    times = Counter(candidate.name for candidate in found)
    return [
        one._replace(name=f"{one.name} (no. {at})") if times[one.name] > 1 else one
        for at, one in enumerate(found, 1)
    ]


def _from_scipy(given: Any) -> Candidate:
    if hasattr(given, "freeze"):
        raise InputError(
            f"the candidate scipy.stats.{given.name} has no parameters. Call it with them, as in "
            "scipy.stats.lognorm(1.5, scale=1000)."
        )
    if not hasattr(given, "logpdf") or not hasattr(getattr(given, "dist", given), "pdf"):
        raise InputError("a scipy candidate must be a continuous distribution, not a discrete one.")
    if hasattr(given, "logsf"):
        law = Distribution(given.logpdf, given.logsf, given.isf)
    else:
        law = Distribution(given.logpdf, given.logccdf, given.iccdf)
    median = law.isf(np.array(0.5))
    if np.ndim(median) or not np.isfinite(median):
        raise InputError("a scipy candidate needs one valid value for each of its parameters.")
    if not hasattr(given, "dist"):
        return Candidate(type(given).__name__, law, FullModel(law))
    values = [figure(float(value), 3) for value in given.args]
    values += [f"{key}={figure(float(value), 3)}" for key, value in given.kwds.items()]
    return Candidate(f"{given.dist.name}({', '.join(values)})", law, FullModel(law))


@singledispatch
def _from_fit(fit: Any) -> Candidate:
    """Any result with a tail competes by its generalised Pareto part."""
    tail = tail_of(fit)
    _require_one(tail.side, np.prod(tail.rows) == 1)
    parts = (tail.threshold, tail.scale, tail.shape, tail.rate)
    threshold, scale, shape, rate = (np.asarray(part).item() for part in parts)
    start = threshold if tail.join is None else tail.join
    found = _generalised_pareto(start, threshold, scale, shape, rate)
    if tail.body is None or found.full is None:
        return found
    whole = tail.splice(refused=False)
    below = lambda amounts: whole.sf(amounts, inclusive=True)[0].ravel()  # noqa: E731
    return found._replace(full=replace(found.full, below=below))


@_from_fit.register
def _(fit: TailIndex) -> Candidate:
    _require_one(fit.side, True)
    shape = checks.as_number(fit.shape, "a tail index candidate's shape", above=0)
    name = f"Pareto {figure(shape, 3)} ({fit.method})"
    return Candidate(name, Pareto(shape), _from_fit(fit.tail).full)


@_from_fit.register
def _(fit: GEVFit) -> Candidate:
    _require_one(fit.side, fit.model.frame is None)
    return _from_scipy(fit.to_scipy())._replace(name=f"GEV, shape {figure(fit.shape, 3)}")


@_from_fit.register
def _(fit: PointProcessFit) -> Candidate:
    _require_one(fit.side, fit.model.frame is None and not np.ndim(fit.threshold))
    return _generalised_pareto(fit.threshold, fit.loc, fit.scale, fit.shape, None)


def _require_one(side: str, single: Any) -> None:
    if side != "upper":
        raise InputError("scores are for upper tails. Negate the losses, and fit them again.")
    if not single:
        raise InputError(
            "a candidate must be one distribution, but this fit has one for each row. Fit it "
            "without covariates, and use groups= to rank within segments."
        )


def _generalised_pareto(
    start: float, origin: float, scale: float, shape: float, rate: float | None
) -> Candidate:
    """The law above `start`, which a share `rate` passes, with its scale given at `origin`."""
    from scipy import stats

    frozen = stats.genpareto(shape, start, scale + shape * (start - origin))
    law = Distribution(frozen.logpdf, frozen.logsf, frozen.isf, start)
    name = f"GPD above {figure(start)}, shape {figure(shape, 3)}"
    return Candidate(name, law, FullModel(law, np.log(rate)) if rate else None)
