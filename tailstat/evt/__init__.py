"""Extreme value fits of one sample, thresholds, tail indices and declustering."""

from tailstat.core.lazy import exports

__all__, __getattr__, __dir__ = exports(
    __name__,
    {
        "clusters": ["Clusters", "decluster", "extremal_index"],
        "comparison": ["LikelihoodRatioTest", "compare_fits", "likelihood_ratio_test"],
        "gev_fit": ["GEVFit", "fit_gev", "fit_r_largest"],
        "gpd_fit": ["GPDFit", "fit_gpd"],
        "index": ["TailIndex", "tail_index"],
        "periods": ["block_largest", "block_maxima", "observed_years", "yearly_rate"],
        "point_process": ["PointProcessFit", "fit_point_process"],
        "pricing": ["increased_limit_factors", "price_layers"],
        "segments": ["Segments", "fit_segments"],
        "tail_fit": ["TailFit", "fit_tail"],
        "threshold": ["ThresholdSelection", "select_threshold"],
    },
)
