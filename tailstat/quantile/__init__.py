"""Linear and boosted quantile regression, the quantile tail model, metrics and monitoring."""

from importlib import import_module
from typing import Any

_HOME = {
    "Backtest": "backtests",
    "Calibration": "metrics",
    "DriftMonitor": "monitor",
    "DriftStatus": "monitor",
    "LinearQuantileRegressor": "linear",
    "QuantileBoostingRegressor": "boosting",
    "QuantileTailRegressor": "tail_model",
    "calibration_error": "metrics",
    "christoffersen_test": "backtests",
    "coverage": "metrics",
    "evaluate_quantiles": "metrics",
    "kendall_concordance": "metrics",
    "koenker_machado_r2": "metrics",
    "kupiec_test": "backtests",
    "pinball_loss": "metrics",
    "pit": "metrics",
    "quantile_scorer": "metrics",
}

__all__ = list(_HOME)


def __getattr__(name: str) -> Any:
    # On first use, so that the metrics do not pay for scikit-learn or LightGBM.
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return __all__
