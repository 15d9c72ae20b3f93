"""Tail-index regression and rankings."""

from tailstat.io.store.tree import Kind, Migration

KINDS = {
    "TailIndexRegressor": Kind(
        "regression.estimator.TailIndexRegressor",
        "prior threshold threshold_level law level hyperprior n_chains n_draws n_warmup "
        "gates missing random_state",
        optional="coef_ covariance_ diagnostics_ exceedance_columns_ exceedances_ "
        "feature_names_in_ features_ identified_ intercept_ model_ n_dropped_ "
        "n_exceedances_ n_features_in_ posterior_ residuals_ sample_stats_ scale_only_ "
        "shape_over_scale_ terms_ threshold_ threshold_check_ threshold_level_ threshold_path_ "
        "verdict_",
    ),
    "TailIndexModel": Kind(
        "regression.row_tails.RowTails",
        "scaling threshold body coef draws offset offsets scale_coef scale_draws",
    ),
    "PosteriorTails": Kind("regression.row_tails.PosteriorTails", "model columns"),
    "CovariateScaling": Kind("regression.training.Scaling", "vary centre spread"),
    "RegressionThreshold": Kind("regression.threshold.Threshold", "amount linear index lift"),
    "HazardBody": Kind("regression.hazard.HazardBody", "positions baseline coef draws score"),
    "RegressionExceedances": Kind(
        "regression.training.LogExcesses", "places excess censored weights entry"
    ),
    "Relativities": Kind(
        "factors.relativities.Relativities", "table attachment limit book_cost base_cost confidence"
    ),
    "TailRanking": Kind(
        "scoring.result.TailRanking",
        "best table comparisons candidates names k scores stable_range rule exponent confidence "
        "n sd_k sd notes groups weighted counts",
    ),
}

MIGRATIONS: dict[tuple[str, int], Migration] = {}
