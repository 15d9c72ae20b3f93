"""The closed list of classes that a saved model may hold.

A file names a class by its key here, so classes can be moved and renamed freely. Keys never
change. To change a class's fields, raise `VERSION` and add a migration.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

VERSION = 1

Fields = dict[str, Any]

# (stored name, version) -> a function from that version's fields to those of the next version.
MIGRATIONS: dict[tuple[str, int], Callable[[Fields], Fields]] = {}

CLASSES = {
    "Check": "core.verdict.Check",
    "Verdict": "core.verdict.Verdict",
    "Tail": "core.tail.Tail",
    "StepBody": "core.body.StepBody",
    "GridBody": "core.body.GridBody",
    "Features": "core.features.Features",
    "FeatureColumn": "core.features.Column",
    "TailFit": "evt.tail.tail_fit.TailFit",
    "Sample": "evt.peaks.sample.Sample",
    "SampleDraws": "evt.peaks.tail_draws.SampleDraws",
    "ThresholdSelection": "evt.threshold.selection.ThresholdSelection",
    "CompositeTail": "evt.threshold.composite.CompositeTail",
    "Segments": "evt.tail.segments.Segments",
    "GPDFit": "evt.classical.gpd_fit.GPDFit",
    "GPDDraws": "evt.classical.gpd_fit._Draws",
    "GEVFit": "evt.classical.gev_fit.GEVFit",
    "PointProcessFit": "evt.classical.point_process.PointProcessFit",
    "ClassicalModel": "evt.classical.parameters.ParameterModel",
    "LikelihoodTerms": "evt.classical.likelihood.LikelihoodTerms",
    "Exceedances": "evt.classical.exceedances.ThresholdedLosses",
    "LikelihoodRatioTest": "evt.classical.comparison.LikelihoodRatioTest",
    "Clusters": "evt.classical.clusters.Clusters",
    "TailIndex": "evt.index.index_fit.TailIndex",
    "TailIndexDraws": "evt.index.index_fit._Draws",
    "HillEstimator": "evt.index.estimators.Estimator",
    "CensoredHillEstimator": "evt.index.estimators.CensoredHill",
    "BiasReducedEstimator": "evt.index.estimators.BiasReduced",
    "MomentEstimator": "evt.index.estimators.Moment",
    "PickandsEstimator": "evt.index.estimators.Pickands",
    "BestScoreEstimator": "evt.index.estimators.BestScore",
    "LinearQuantileRegressor": "quantile.linear.LinearQuantileRegressor",
    "QuantileTraining": "quantile.base.Training",
    "QuantileBoostingRegressor": "quantile.boosting.QuantileBoostingRegressor",
    "QuantileTailRegressor": "quantile.tail_model.QuantileTailRegressor",
    "QuantileBridge": "quantile.bridge.Bridge",
    "QuantileBulk": "quantile.row_quantiles.RowQuantiles",
    "QuantileEffect": "quantile.effects.Effect",
    "QuantileLearners": "quantile.grid.Learners",
    "QuantileGrid": "quantile.grid.Grid",
    "QuantileResponse": "quantile.response.Response",
    "QuantileStandard": "quantile.standard.Standard",
    "QuantileKnots": "quantile.surface.Knots",
    "QuantileGap": "quantile.surface.Gap",
    "QuantileHurdle": "quantile.surface.Hurdle",
    "QuantileSurface": "quantile.surface.Surface",
    "QuantileSurfaceDraws": "quantile.surface.SurfaceDraws",
    "QuantileTerms": "quantile.rating_terms.RatingTerms",
    "QuantileTrees": "quantile.trees.Trees",
    "QuantileResamples": "quantile.uncertainty.Resamples",
    "Calibration": "quantile.metrics.Calibration",
    "Backtest": "quantile.backtests.Backtest",
    "DriftMonitor": "quantile.monitor.DriftMonitor",
    "DriftStatus": "quantile.monitor.DriftStatus",
    "TailIndexRegressor": "regression.estimator.TailIndexRegressor",
    "TailIndexModel": "regression.row_tails.RowTails",
    "PosteriorTails": "regression.row_tails.PosteriorTails",
    "CovariateScaling": "regression.training.Scaling",
    "RegressionThreshold": "regression.threshold.Threshold",
    "HazardBody": "regression.hazard.HazardBody",
    "RegressionExceedances": "regression.training.LogExcesses",
    "TailRanking": "scoring.result.TailRanking",
    "TailDoseResponse": "causal.estimator.TailDoseResponse",
    "DoseModel": "causal.dose_model.DoseModel",
    "DoseDraws": "causal.dose_model.DoseDraws",
    "DoseData": "causal.data.DoseData",
    "DosePropensity": "causal.propensity.Propensity",
    "DosePooledFit": "causal.pooled.PooledFit",
    "DoseLocalFit": "causal.local.LocalTailFit",
    "DoseResidualFit": "causal.residual.ResidualFit",
    "DoseBulk": "causal.centre_spread.CentreSpread",
    "DoseExcess": "causal.excess.Excess",
    "DoseSpline": "causal.splines.DoseSpline",
    "DoseSplinePriors": "causal.splines.Priors",
    "DoseSplineFit": "causal.splines.Fitted",
    "HybridTail": "causal.kernel_fit.HybridTail",
}

_NAMES = {f"tailstat.{place}": name for name, place in CLASSES.items()}


def stored_name(kind: type) -> str | None:
    """The name under which exactly this class is stored; None if it is not on the list."""
    return _NAMES.get(f"{kind.__module__}.{kind.__qualname__}")


def stored_class(name: str) -> type:
    """The class that is stored under a name on the list."""
    module, _, attribute = CLASSES[name].rpartition(".")
    return getattr(import_module(f"tailstat.{module}"), attribute)


def migrate(name: str, fields: Fields, version: int) -> Fields:
    """The fields of an object from a file of format `version`, as they are today."""
    for step in range(max(version, 1), VERSION):
        fields = MIGRATIONS.get((name, step), dict)(fields)
    return fields
