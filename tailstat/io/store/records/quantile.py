"""Quantile regression, its metrics and its monitor."""

from tailstat.io.store.tree import Kind, Migration, Record

KINDS = {
    "LinearQuantileRegressor": Kind(
        "quantile.linear.LinearQuantileRegressor",
        "level se n_resamples collinear missing random_state n_jobs",
        optional="_covariances _training coef_ coef_names_ feature_names_in_ features_ "
        "df_resid_ intercept_ levels_ n_dropped_ n_features_in_ objective_",
        computed="_own_covariance",
    ),
    "QuantileTraining": Kind("quantile.base.Training", "features matrix y weights kept limit"),
    "QuantileBoostingRegressor": Kind(
        "quantile.boosting.QuantileBoostingRegressor",
        "level monotone n_estimators learning_rate num_leaves min_child_samples "
        "subsample reg_alpha reg_lambda patience n_folds series missing random_state "
        "n_jobs",
        optional="calibration_ columns_ feature_importances_ feature_names_in_ features_ levels_ "
        "n_dropped_ n_estimators_ n_features_in_ offsets_ response_ trees_",
    ),
    "QuantileTailRegressor": Kind(
        "quantile.tail_model.QuantileTailRegressor",
        "level tail threshold_level grid side vary_shape standardise learner shrinkage "
        "monotone n_folds series run n_estimators learning_rate num_leaves "
        "min_child_samples gates missing random_state n_jobs",
        optional="exposed_ exposure_ feature_names_in_ features_ grid_ n_dropped_ n_exceedances_ "
        "n_features_in_ n_samples_ residuals_ sample_ shape_ shape_varies_ side_ surface_ "
        "threshold_level_ verdict_",
    ),
    "QuantileBridge": Kind(
        "quantile.pareto.bridge.Bridge",
        "scale_effect shape_effect scale shape slope slope_error link reach exponential",
    ),
    "QuantileBulk": Kind("quantile.body.row_quantiles.RowQuantiles", "response standard grid"),
    "QuantileEffect": Kind(
        "quantile.learners.effects.Effect", "intercept terms coef trees by_level"
    ),
    "QuantileLearners": Kind("quantile.body.grid.Learners", "features models"),
    "QuantileGrid": Kind("quantile.body.grid.Grid", "levels base learners stack shift monotone"),
    "QuantileResponse": Kind("quantile.learners.response.Response", "sign centre unit heaps"),
    "QuantileStandard": Kind("quantile.body.standard.Standard", "centre log_spread"),
    "QuantileKnots": Kind("quantile.model.surface.Knots", "levels places threshold rate"),
    "QuantileGap": Kind("quantile.model.surface.Gap", "lower upper floor usual"),
    "QuantileHurdle": Kind("quantile.model.surface.Hurdle", "log_odds amounts unit"),
    "QuantileSurface": Kind(
        "quantile.model.surface.Surface",
        "quantiles knots gap bridge hurdle resamples resolved large balance calibration",
    ),
    "QuantileSurfaceDraws": Kind(
        "quantile.model.surface.SurfaceDraws",
        "surface matrix scale_factor shape_shift exposure extrapolated",
    ),
    "QuantileLargeClaims": Kind(
        "quantile.pareto.large_claims.LargeClaims", "amount log_odds rare weight shift scale shape"
    ),
    "QuantileAmountMap": Kind("quantile.legacy.amount_map.AmountMap", "at shift weight far_law"),
    "QuantileCalibration": Kind(
        "quantile.calibration.hazards.FactorCalibration",
        "cells terms monotone band usual centre intercept coef errors",
    ),
    "QuantileCells": Kind("quantile.calibration.cells.Cells", "knots edges"),
    "QuantileFactorTerms": Kind("quantile.calibration.factor_terms.FactorTerms", "column low high"),
    "QuantileTerms": Kind(
        "quantile.learners.rating_terms.RatingTerms",
        "bounds logged centre width column kind at first second prior sign",
    ),
    "QuantileTrees": Kind("quantile.learners.trees.Trees", "n_folds boosters threads"),
    "QuantileResamples": Kind(
        "quantile.intervals.uncertainty.Resamples",
        "folds levels log_scale shape slope log_odds shape_by_risk usual_log_scale missed",
    ),
    "Calibration": Kind("quantile.metrics.Calibration", "table n confidence"),
    "Backtest": Kind("quantile.backtests.Backtest", "y predicted level hits expected tests"),
    "DriftMonitor": Kind(
        "quantile.monitor.DriftMonitor",
        "model levels false_alarm n_training horizon side random_state _state",
    ),
    "DriftStatus": Kind(
        "quantile.monitor.DriftStatus", "n alarm_at reason e_value p_value limit table history"
    ),
}


def _surface(record: Record) -> Record:
    record.fields["quantiles"] = record.fields.pop("bulk")
    return record


MIGRATIONS: dict[tuple[str, int], Migration] = {("QuantileSurface", 1): _surface}
