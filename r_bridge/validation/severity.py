"""Severity families beside fitdistrplus's fits to censored claims, with actuar's densities."""

from collections.abc import Iterator

import numpy as np

import tailstat as ts
from r_bridge import session
from r_bridge.validation.outcome import Case, Comparison

LOGLIK_TOLERANCE, PARAMETER_TOLERANCE = 0.01, 1e-3

# R's name of each family, and its start, with the parameters in our order.
_FAMILIES = {
    "lognormal": ("lnorm", "meanlog = 2, sdlog = 1"),
    "weibull": ("weibull", "shape = 1, scale = 20"),
    "loglogistic": ("llogis", "shape = 1, scale = 10"),
    "pareto": ("pareto", "shape = 1, scale = 10"),
    "burr": ("burr", "shape1 = 1, shape2 = 1, scale = 10"),
}
# fitdistcens looks a density up on the search path, and actuar is left there only if it was.
_CALL = (
    '{{had <- "actuar" %in% .packages(); library(actuar, warn.conflicts = FALSE); '
    'f <- fitdistcens(data.frame(left = x, right = ifelse(capped > 0, NA, x)), "{}", '
    "start = list({}), control = list(reltol = 1e-14, maxit = 5000)); "
    'if (!had) detach("package:actuar"); I(unname(c(f$loglik, f$estimate)))}}'
)


def families(data: str, x: np.ndarray, capped: np.ndarray) -> Iterator[Comparison]:
    """Each family's log-likelihood and parameters, on claims of a median near 10."""
    fits = ts.fit_severity(x, censored=capped, families=list(_FAMILIES))
    for name, spelled in _FAMILIES.items():
        case = Case("fitdistrplus", data, f"{name}, censored", _CALL.format(*spelled))
        if not all(map(session.package_version, ("fitdistrplus", "actuar"))):
            yield case.not_run('Run install.packages(c("fitdistrplus", "actuar")) in R.')
            continue
        variables, fit = {"x": x, "capped": capped}, fits[name]
        loglik, *theirs = session.call(
            "evaluate", code=case.call, package=case.package, variables=variables
        )
        short = "R's log-likelihood is lower." if loglik < fit.loglik - LOGLIK_TOLERANCE else ""
        yield case.compare("log-likelihood", fit.loglik, loglik, LOGLIK_TOLERANCE, short)
        for (parameter, ours), r in zip(fit.params.items(), theirs, strict=True):
            yield case.compare(str(parameter), ours, r, PARAMETER_TOLERANCE * abs(ours), short)
