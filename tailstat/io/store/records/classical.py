"""GPD, GEV and point-process fits, clusters and covariates."""

from tailstat.io.store.tree import Kind, Migration

_FIT = "coefficients loglik model terms method side n n_dropped random_state positions"
_ERRORS = "_draws _natural_covariance"

KINDS = {
    "Features": Kind("core.features.Features", "columns named"),
    "FeatureColumn": Kind("core.features.Column", "name categories typical had_missing dated"),
    "GPDFit": Kind(
        "evt.classical.gpd_fit.GPDFit",
        f"{_FIT} losses rate_formulas",
        computed=f"{_ERRORS} _logistic _sample_draws verdict",
    ),
    "GPDDraws": Kind("evt.classical.gpd_fit._Draws", "fit rows threshold"),
    "GEVFit": Kind("evt.classical.gev_fit.GEVFit", _FIT, computed=_ERRORS),
    "GEVDraws": Kind("evt.classical.gev_fit._MaximumDraws", "fit rows"),
    "PointProcessFit": Kind(
        "evt.classical.point_process.PointProcessFit",
        f"{_FIT} losses years",
        computed=f"{_ERRORS} verdict",
    ),
    "ClassicalModel": Kind(
        "evt.classical.parameters.ParameterModel", "loc scale shape frame states"
    ),
    "LikelihoodTerms": Kind(
        "evt.classical.likelihood.LikelihoodTerms", "x rows density intensity survival"
    ),
    "Exceedances": Kind(
        "evt.classical.exceedances.ThresholdedLosses",
        "values threshold weights censored truncation join findings",
    ),
    "LikelihoodRatioTest": Kind(
        "evt.classical.comparison.LikelihoodRatioTest", "statistic df p_value"
    ),
    "Clusters": Kind(
        "evt.classical.clusters.Clusters",
        "values times threshold exceedances labels waits run method side",
    ),
}

MIGRATIONS: dict[tuple[str, int], Migration] = {}
