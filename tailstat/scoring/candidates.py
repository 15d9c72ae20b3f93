"""Whatever users pass as a candidate, as a named law."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.result import Result
from tailstat.core.tail import Tail
from tailstat.core.text import figure
from tailstat.scoring.laws import Distribution, Law, Pareto


class Candidate(NamedTuple):
    """`given` is the object that the user passed."""

    name: str
    law: Law
    given: Any

    @classmethod
    def of(cls, given: Any) -> "Candidate":
        if isinstance(given, Result):
            return cls(*_from_fit(given), given)
        if hasattr(given, "logsf") or hasattr(given, "logccdf"):
            return cls(*_from_scipy(given), given)
        if np.ndim(given) or not hasattr(given, "__float__"):
            raise InputError(
                "a candidate must be a Pareto shape such as 0.8, a frozen scipy distribution, or a "
                f"tailstat fit, not a {type(given).__name__}."
            )
        shape = checks.as_number(given, "a Pareto candidate's shape", above=0)
        return cls(f"Pareto {figure(shape)}", Pareto(shape), given)

    def absence(self, exponent: float | None) -> str:
        """Why the candidate has no score with this exponent, or "" if it has one."""
        if exponent is None or self.law.has_moment(exponent):
            return ""
        rule = "CRPS" if exponent == 1 else f"energy score with exponent {exponent:g}"
        return (
            f"the {rule} does not exist for {self.name}: it needs a shape below "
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


def _from_scipy(given: Any) -> tuple[str, Law]:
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
        return type(given).__name__, law
    values = [figure(float(value), 3) for value in given.args]
    values += [f"{key}={figure(float(value), 3)}" for key, value in given.kwds.items()]
    return f"{given.dist.name}({', '.join(values)})", law


def _from_fit(fit: Any) -> tuple[str, Law]:
    from tailstat.evt.classical.gev_fit import GEVFit
    from tailstat.evt.classical.gpd_fit import GPDFit
    from tailstat.evt.index.index_fit import TailIndex

    if not isinstance(fit, Tail | GPDFit | GEVFit | TailIndex):
        raise InputError(f"a {type(fit).__name__} is not a distribution. Pass a fitted tail.")
    if getattr(fit, "side", "upper") != "upper":
        raise InputError("scores are for upper tails. Negate the losses, and fit them again.")
    if isinstance(fit, TailIndex):
        shape = checks.as_number(fit.shape, "a tail index candidate's shape", above=0)
        return f"Pareto {figure(shape, 3)} ({fit.method})", Pareto(shape)
    from scipy import stats

    names = ["shape", "scale", "loc" if isinstance(fit, GEVFit) else "threshold"]
    try:
        shape, scale, loc = (np.asarray(getattr(fit, name)).item() for name in names)
        start = np.asarray(getattr(fit, "threshold", 0.0)).item()
        if (join := getattr(getattr(fit, "tail", fit), "join", None)) is not None:
            start = np.asarray(join).item()
    except (AttributeError, ValueError):
        raise InputError(
            "a candidate must be one distribution, but this fit has one for each row. Fit it "
            "without covariates, and use `groups` to rank within segments."
        ) from None
    if not hasattr(fit, "threshold"):
        name, law = f"GEV, shape {figure(shape, 3)}", stats.genextreme(-shape, loc, scale)
    else:
        # A point process gives its exceedances a generalised Pareto law too.
        name = f"GPD above {figure(start)}, shape {figure(shape, 3)}"
        law = stats.genpareto(shape, start, scale + shape * (start - loc))
    return name, Distribution(law.logpdf, law.logsf, law.isf, start)
