"""Linear and boosted quantile regression, the quantile tail model, metrics and monitoring."""

from tailstat.core.lazy import exports

__all__, __getattr__, __dir__ = exports(
    __name__,
    {
        "backtests": ["Backtest", "christoffersen_test", "kupiec_test"],
        "boosting": ["QuantileBoostingRegressor"],
        "linear": ["LinearQuantileRegressor"],
        "metrics": [
            "Calibration",
            "calibration_error",
            "coverage",
            "evaluate_quantiles",
            "kendall_concordance",
            "koenker_machado_r2",
            "pinball_loss",
            "pit",
            "quantile_scorer",
        ],
        "monitor": ["DriftMonitor", "DriftStatus"],
        "tail_model": ["QuantileTailRegressor"],
    },
)
