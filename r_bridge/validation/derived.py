"""Profile intervals and clusters beside evd's, and quantile regression beside quantreg's."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import tailstat as ts
from r_bridge import session
from r_bridge.validation.likelihood import Problem
from r_bridge.validation.outcome import Case, Comparison

SHARE_OF_WIDTH = 0.005  # evd interpolates its profile on a mesh
OBJECTIVE_TOLERANCE = 1e-8
SANDWICH_TOLERANCE = 0.01
ROUNDING = 1e-10

_PROFILE = (
    "{{fit <- {fit}; confint(profile(fit, {which}conf = 0.95, mesh = fit$std.err{one} / 25), "
    "level = 0.9)}}"
)


def profiles(problem: Problem, period: int | None = None) -> Iterator[Comparison]:
    """90% profile intervals for the parameters, or for the return level of `period` years."""
    gpd, options = problem.family == "gpd", "control = list(reltol = 1e-12)"
    if period is None:
        ours, which = problem.fit.confint(0.9, method="profile"), {"which": "", "one": ""}
    else:
        known = {"rate": problem.npy, "include_rate": False} if gpd else {}
        ours = problem.fit.return_levels([period], confidence=0.9, method="profile", **known)
        ours.index = [f"{period}-year level"]
        options += f", npp = npy, mper = {period}" if gpd else f", prob = 1 / {period}"
        which = {"which": "names(fit$estimate)[1], ", "one": "[1]"}
    fit = f"fpot(x, u, {options})" if gpd else f"fgev(x, {options})"
    call = _PROFILE.format(fit=fit, **which)
    case = Case("evd", problem.data, f"{problem.title}, 90% profile", call)
    theirs = _evaluate(case, problem.variables)
    for (name, row), (_, r) in zip(ours.iterrows(), theirs.iterrows(), strict=True):
        tolerance = SHARE_OF_WIDTH * (r["upper"] - r["lower"])
        for end in ("lower", "upper"):
            yield case.compare(f"{name}, {end}", row[end], r[end], tolerance)


def clusters(data: str, x: np.ndarray, u: float, run: int) -> Iterator[Comparison]:
    """The clusters that end after `run` values at or below `u`, and both extremal indices."""
    variables = {"x": x, "u": u, "run": run}
    model = f"runs of {run} above {u:g}"
    case = Case("evd", data, model, "I(unname(clusters(x, u, r = run, cmax = TRUE)))")
    ours, theirs = np.asarray(ts.decluster(x, u, run=run).maxima), _evaluate(case, variables)
    yield case.compare("clusters", ours.size, theirs.size, 0)
    yield case.compare("sum of maxima", ours.sum(), theirs.sum(), ROUNDING * abs(theirs.sum()))
    case = Case("evd", data, model, "exi(x, u, r = run)")
    index = ts.extremal_index(x, u, run=run)
    yield case.compare("extremal index", index, _evaluate(case, variables), ROUNDING)
    case = Case("evd", data, f"intervals above {u:g}", "exi(x, u, r = 0)")
    index = ts.extremal_index(x, u)
    yield case.compare("extremal index", index, _evaluate(case, variables), ROUNDING)


def quantile_regression(data: str, X: Any, y: np.ndarray, level: float) -> Iterator[Comparison]:
    """The objective and the sandwich standard errors, on the design matrix that we build."""
    title, typical = f"linear quantile at {level:g}", np.median(np.abs(y - np.median(y)))
    if 0 < typical < 0.1:
        # quantreg takes a fixed 1.5e-8 off each gap between quantiles, which small amounts feel.
        unit = 10 ** np.floor(np.log10(typical))
        y, title = y / unit, f"{title}, in units of {unit:g}"
    model = ts.LinearQuantileRegressor(level=level).fit(X, y)
    # quantreg's simplex is exact, but too slow beyond a few thousand rows.
    call = f'summary(rq(y ~ X, tau, method = "{"br" if y.size <= 5000 else "fn"}"), se = "nid")'
    case = Case("quantreg", data, title, call)
    variables = {"X": model.features_.design(X), "y": y, "tau": level}
    coefficients = np.append(model.intercept_, model.coef_)
    try:
        peer = session.call("quantile_fit", code=call, variables=variables, ours=coefficients)
    except session.RError as error:
        yield case.not_run(f"R stopped with: {error}")
        return
    # Ours is the objective that R finds at our coefficients, not the one that we report.
    ours, theirs = peer["ours"], peer["objective"]
    short = "R's objective is above the optimum." if ours < theirs else ""
    first = case.compare("objective", ours, theirs, OBJECTIVE_TOLERANCE * theirs, short)
    yield first
    names = ["intercept", *model.coef_names_]
    for name, spread, r in zip(names, model.std_errors(), peer["std_error"], strict=True):
        yield case.compare(f"s.e. of {name}", spread, r, SANDWICH_TOLERANCE * r, first.note)


def _evaluate(case: Case, variables: dict[str, Any]) -> Any:
    return session.call("evaluate", code=case.call, package=case.package, variables=variables)
