"""GPD, GEV and point-process fits, and clusters."""

import tailstat as ts
from tests.io.models import claims, losses, predict, risk, summary


def maxima():
    return losses().reshape(50, 8).max(axis=1)


def fit_gpd(**options):
    return ts.fit_gpd(losses(), 2000, **options)


def fit_gev(**options):
    return ts.fit_gev(maxima(), **options)


MODELS = {
    "fit_gpd": (fit_gpd, risk),
    "fit_gpd_formula": (lambda: fit_gpd(data=claims()[0], scale="~ age + region"), predict),
    "gpd_tail": (lambda: fit_gpd().tail, risk),
    "fit_gev": (fit_gev, lambda model: model.return_level([10, 100])),
    "fit_gev_formula": (lambda: fit_gev(data=claims()[0][:50], loc="~ age"), predict),
    "gev_spline_tail": (
        lambda: fit_gev(data=claims()[0][:50], loc="~ bs(age, df=4)").predict_tail(claims()[0][:3]),
        risk,
    ),
    "point_process": (
        lambda: ts.fit_point_process(losses(), 2000, per_year=40),
        lambda model: model.return_level([10, 100]),
    ),
    "likelihood_ratio": (lambda: ts.likelihood_ratio_test(fit_gev(shape=0), fit_gev()), summary),
    "clusters": (lambda: ts.decluster(losses(), 2000, run=2), lambda model: model.maxima),
}
