"""How bad the largest losses can get, for whom, how sure that is, and when the data cannot say."""

from tailstat import evt
from tailstat.core.lazy import exports

__version__ = "0.1.0"

# Names load on first use, so that `import tailstat` does not pay for LightGBM or matplotlib.
__all__, __getattr__, __dir__ = exports(
    __name__,
    {
        "core.errors": ["ConvergenceError", "InputError", "TailWarning"],
        "core.tail": ["Tail"],
        "core.verdict": ["Check", "Verdict"],
        "evt": evt.__all__,
        "evt.composite": ["CompositeTail", "composite_tail"],
        "quantile": [
            "DriftMonitor",
            "LinearQuantileRegressor",
            "QuantileBoostingRegressor",
            "QuantileTailRegressor",
            "evaluate_quantiles",
        ],
        "regression": ["TailIndexRegressor"],
        "scoring": ["TailRanking", "rank_tails", "tail_score"],
        "causal": ["TailDoseResponse"],
        "io.table": ["read_table"],
        "io.store": ["load", "save"],
        "report": ["Report", "build_report"],
    },
    ["causal", "datasets", "evt", "io", "plots", "quantile", "regression", "report", "scoring"],
)
