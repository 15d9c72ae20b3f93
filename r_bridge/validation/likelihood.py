"""Likelihood fits beside R's. R is not always right, so the log-likelihoods are compared first."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

import tailstat as ts
from r_bridge import session
from r_bridge.validation.outcome import AGREES, DIFFERS, SHORT, Case, Comparison

LOGLIK_SLACK = 1e-6  # how far ours may fall below R's
LOGLIK_LEAD = 1e-3  # how far R's may fall below ours and still count as the optimum
SHAPE_TOLERANCE = 1e-3
SHARE_OF_ERROR = 0.02  # for the other estimates, and for the standard errors themselves

_TITLES = {"gpd": "GPD", "pp": "point process", "gev": "GEV", "gumbel": "Gumbel"}
_EVD = {
    "gpd": "fpot({x}, {u}{control})",
    "pp": 'fpot({x}, {u}, model = "pp", npp = npy{control})',
    "gev": "fgev({x}{nsloc}{control})",
    "gumbel": "fgev({x}, shape = 0{nsloc}{control})",
}
_ISMEV = {
    "gpd": "gpd.fit(x, u, show = FALSE)",
    "pp": "pp.fit(x, u, npy = npy, show = FALSE)",
    "gev": "gev.fit(x, show = FALSE)",
}


@dataclass(frozen=True, eq=False)
class Problem:
    """A `family` to fit to `x`, with any covariates of the location and of the log scale."""

    data: str
    family: str
    x: np.ndarray
    u: float | None = None
    npy: float | None = None
    loc: pd.DataFrame | None = None
    scale: pd.DataFrame | None = None

    @property
    def title(self) -> str:
        """The model in a few words."""
        parts = [_TITLES[self.family] + ("" if self.u is None else f" above {self.u:g}")]
        return ", ".join(parts + [f"{name} {text}" for name, text in self._formulas.items()])

    @property
    def variables(self) -> dict[str, Any]:
        """What R's calls refer to."""
        return {"x": self.x, "u": self.u, "npy": self.npy, "covariates": self.loc}

    @property
    def _formulas(self) -> dict[str, str]:
        tables = {"loc": self.loc, "scale": self.scale}
        return {name: f"~ {' + '.join(t)}" for name, t in tables.items() if t is not None}

    @cached_property
    def fit(self) -> Any:
        """tailstat's fit, from its default start."""
        options: dict[str, Any] = {**self._formulas}
        if options:
            options["data"] = pd.concat([self.loc, self.scale], axis=1)
        if self.family == "gpd":
            return ts.fit_gpd(self.x, self.u, **options)
        if self.family == "pp":
            return ts.fit_point_process(self.x, self.u, per_year=self.npy, **options)
        return ts.fit_gev(self.x, shape=0 if self.family == "gumbel" else None, **options)

    @cached_property
    def audit(self) -> Mapping[str, Any]:
        """R's own log-likelihood and standard errors at tailstat's estimates."""
        loc, scale = (
            None if table is None else np.column_stack([np.ones(len(table)), table])
            for table in (self.loc, self.scale)
        )
        return session.call(
            "likelihood_at",
            estimate=self.fit.params.to_numpy(),
            steps=self.fit.std_errors.to_numpy(),
            **{"family": self.family, "x": self.x, "u": self.u, "npy": self.npy},
            loc=loc,
            scale=scale,
        )


def against_densities(problem: Problem) -> Iterator[Comparison]:
    """Our log-likelihood and standard errors are what R finds at our estimates."""
    density = "dgpd" if problem.family == "gpd" else "dgev"
    call = f"sum({density}(..., log = TRUE)) and its optimHess, at tailstat's estimates"
    case = Case("evd", problem.data, f"{problem.title}, re-evaluated", call)
    fit, audit = problem.fit, problem.audit
    yield case.compare("log-likelihood", fit.loglik, -audit["neg_loglik"], LOGLIK_SLACK)
    yield from _std_errors(case, problem, audit["std_error"], "")


def against_evd(problem: Problem) -> Iterator[Comparison]:
    """evd from its defaults, and again as it converges best: in units near 1, and tightly."""
    template = _EVD[problem.family]
    nsloc = "" if problem.loc is None else ", nsloc = covariates"
    call = template.format(x="x", u="u", nsloc=nsloc, control="")
    yield from against_live(Case("evd", problem.data, problem.title, call), problem)

    used = problem.x if problem.u is None else problem.x[problem.x > problem.u]
    unit = float(np.subtract(*np.quantile(used, [0.75, 0.25])) or np.std(used))
    control = ", control = list(reltol = 1e-14, maxit = 2000)"
    call = template.format(x="x / iqr", u="u / iqr", nsloc=nsloc, control=control)
    case = Case("evd", problem.data, f"{problem.title}, rescaled", call)
    try:
        peer = _run(case, {**problem.variables, "iqr": unit})
    except session.RError as error:
        yield case.not_run(f"R stopped with: {error}")
        return
    units = np.where(problem.fit.params.index == "shape", 1.0, unit)
    restored = {name: peer[name] * units for name in ("estimate", "std_error")}
    restored["neg_loglik"] = peer["neg_loglik"] + used.size * np.log(unit)
    yield from against_figures(case, problem, restored)


def against_ismev(problem: Problem) -> Iterator[Comparison]:
    """ismev from its defaults."""
    case = Case("ismev", problem.data, problem.title, _ISMEV[problem.family])
    return against_live(case, problem)


def against_live(case: Case, problem: Problem, **variables: Any) -> Iterator[Comparison]:
    """Run the case's call, with the problem's variables and any others."""
    try:
        session.require(case.package)
        peer = _run(case, {**problem.variables, **variables})
    except session.RUnavailableError as error:
        yield case.not_run(error)
    except session.RError as error:
        yield case.not_run(f"R stopped with: {error}")
    else:
        yield from against_figures(case, problem, peer)


def against_figures(case: Case, problem: Problem, peer: Mapping[str, Any]) -> Iterator[Comparison]:
    """Compare with a peer's `estimate`, `std_error` and `neg_loglik`."""
    fit, theirs = problem.fit, -peer["neg_loglik"]
    if peer["estimate"][-1] < -1 and theirs > fit.loglik:
        yield case.not_run("R went to a shape below -1, where the likelihood has no maximum.")
        return
    # R is blamed only for a lead that its own densities confirm, not for one that we claim.
    lead = np.minimum(fit.loglik, -problem.audit["neg_loglik"]) - theirs
    short = f"R's log-likelihood is {lead:.3g} below the optimum." if lead > LOGLIK_SLACK else ""
    sizes = fit.std_errors.fillna(0.05 * fit.params.abs())
    estimates = [
        case.compare(
            name, ours, r, SHAPE_TOLERANCE if name == "shape" else SHARE_OF_ERROR * size, short
        )
        for (name, ours), r, size in zip(fit.params.items(), peer["estimate"], sizes, strict=True)
    ]
    first = case.compare("log-likelihood", fit.loglik, theirs, LOGLIK_LEAD, short)
    if not lead >= -LOGLIK_SLACK:
        note = f"At tailstat's estimates the log-likelihood is {-lead:.3g} below R's."
        first = replace(first, tolerance=LOGLIK_SLACK, outcome=DIFFERS, note=note)
    elif any(estimate.outcome == SHORT for estimate in estimates):
        first = replace(first, outcome=SHORT, note=short)
    yield first
    yield from estimates
    if first.outcome == AGREES:
        short = "R's numerical Hessian is off; re-evaluated with suitable steps, it agrees."
    yield from _std_errors(case, problem, peer["std_error"], short)


def _std_errors(case: Case, problem: Problem, theirs: Any, short: str) -> Iterator[Comparison]:
    errors = zip(problem.fit.std_errors.items(), theirs, problem.audit["std_error"], strict=True)
    for (name, ours), r, audited in errors:
        if np.isnan(ours):
            yield replace(case.not_run(" ".join(problem.fit.notes)), quantity=f"s.e. of {name}")
        else:
            tolerance = SHARE_OF_ERROR * ours
            confirmed = abs(ours - audited) <= tolerance
            yield case.compare(f"s.e. of {name}", ours, r, tolerance, short if confirmed else "")


def _run(case: Case, variables: dict[str, Any]) -> Mapping[str, Any]:
    return session.call("peer_fit", code=case.call, package=case.package, variables=variables)
