"""How bad the largest losses can get, for whom, how sure that is, and when the data cannot say."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that `import tailstat` does not pay for LightGBM or matplotlib.
_MODULES = {
    "core.errors": ["ConvergenceError", "InputError", "TailWarning"],
    "core.tail": ["Tail"],
    "core.verdict": ["Check", "Verdict"],
    "evt.tail_fit": ["TailFit", "fit_tail"],
    "evt.threshold": ["select_threshold"],
    "evt.gpd_fit": ["fit_gpd"],
    "evt.gev_fit": ["fit_gev"],
    "evt.point_process": ["fit_point_process"],
    "evt.index": ["tail_index"],
    "evt.clusters": ["decluster", "extremal_index"],
    "quantile": ["LinearQuantileRegressor", "QuantileBoostingRegressor", "QuantileTailRegressor"],
    "regression": ["TailIndexRegressor"],
    "scoring": ["rank_tails", "tail_score"],
    "causal": ["TailDoseResponse"],
    "report": ["Report", "build_report"],
    "io.table": ["read_table"],
    "io.store": ["load", "save"],
}
_HOME = {name: module for module, names in _MODULES.items() for name in names}
_PACKAGES = [
    "causal",
    "datasets",
    "evt",
    "io",
    "plots",
    "quantile",
    "regression",
    "report",
    "scoring",
]

__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"tailstat.{name}")
    if name not in _HOME:
        raise AttributeError(f"module 'tailstat' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"tailstat.{_HOME[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted([*_HOME, *_PACKAGES, "__version__"])
