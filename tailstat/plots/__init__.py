"""Figures of results. A result's `.plot()` draws its usual one; these draw single panels too."""

from importlib import import_module
from typing import Any

# Names load on first use, so that one figure does not import every method.
_MODULES = {
    "dose": ["plot_composite", "plot_dose_measure", "plot_dose_response", "plot_overlap"],
    "index": ["plot_hill", "plot_pareto_qq"],
    "quantile": ["plot_pit"],
    "tail": ["plot_tail"],
    "tail_fit": ["plot_mean_excess", "plot_qq", "plot_stability", "plot_survival", "plot_tail_fit"],
    "threshold": ["plot_threshold"],
    "verdict": ["plot_verdict"],
}

__all__ = sorted(name for names in _MODULES.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
