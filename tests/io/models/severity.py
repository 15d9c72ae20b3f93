"""Severity families."""

import numpy as np

from tailstat import severity

BANDS = {"bands": [0, 1, 5, 25, 100, np.inf], "counts": [105, 378, 559, 327, 131]}


def fits():
    losses = np.random.default_rng(3).lognormal(2, 1.5, 120).round(2)
    return severity.fit_severity(np.minimum(losses, 150), 150, families=["lognormal", "pareto"])


def banded():
    return severity.fit_severity(**BANDS, families="lognormal")["lognormal"]


def risk(fit):
    return fit.risk_table([0.9, 0.999])


MODELS = {
    "severity_fits": (fits, lambda found: risk(found.average)),
    "severity_tail": (lambda: banded().tail, risk),
    "banded_severity": (banded, lambda fit: fit.summary()),
}
