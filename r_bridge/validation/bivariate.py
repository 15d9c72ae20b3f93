"""Bivariate GPD fits beside evd's `fbvpot`."""

from collections.abc import Iterator

import numpy as np

import tailstat as ts
from r_bridge import session
from r_bridge.validation.likelihood import LOGLIK_LEAD, SHARE_OF_ERROR
from r_bridge.validation.outcome import Case, Comparison

_TIGHT = 'fbvpot(cbind(x, y), u, model = "{model}", control = list(reltol = 1e-14, maxit = 2000))'


def bivariate_fits(
    data: str, x: np.ndarray, y: np.ndarray, thresholds: tuple[float, float]
) -> Iterator[Comparison]:
    """Each dependence model. The amounts must be near 1, or evd stops short."""
    variables = {"x": x, "y": y, "u": np.array(thresholds, dtype=float)}
    for model in ("log", "neglog", "hr", "bilog"):
        fit, call = ts.fit_bivariate_gpd(x, y, thresholds, model), _TIGHT.format(model=model)
        case = Case("evd", data, f"bivariate GPD, {fit.model}", call)
        peer = session.call("peer_fit", code=call, package="evd", variables=variables)
        yield case.compare("log-likelihood", fit.loglik, -peer["neg_loglik"], LOGLIK_LEAD)
        for place, (name, error) in enumerate(fit.std_errors.items()):
            tolerance = SHARE_OF_ERROR * error
            yield case.compare(name, fit.params[name], peer["estimate"][place], tolerance)
            yield case.compare(f"s.e. of {name}", error, peer["std_error"][place], tolerance)
