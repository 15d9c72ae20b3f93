"""A fitted tail-index regression in ArviZ's layout."""

from typing import TYPE_CHECKING, Any

import numpy as np

from tailstat.core.errors import MissingLibraryError
from tailstat.regression.offset import widening

if TYPE_CHECKING:
    from tailstat.regression.estimator import TailIndexRegressor


def to_datatree(model: "TailIndexRegressor", log_likelihood: bool) -> Any:
    """See `TailIndexRegressor.to_arviz`."""
    try:
        import xarray as xr
    except ImportError:
        raise MissingLibraryError('to_arviz needs xarray: pip install "tailstat[arviz]"') from None

    draws, above = model.posterior_, model.exceedances_
    chains, length = draws["intercept"].shape
    by_draw = {"chain": np.arange(chains), "draw": np.arange(length)}
    by_claim = {"exceedance": model.residuals_.index.to_numpy()}

    def group(arrays: dict[str, np.ndarray], coords: dict[str, Any]) -> Any:
        named = {name: (list(coords)[: value.ndim], value) for name, value in arrays.items()}
        return xr.Dataset(named, coords, {"inference_library": "tailstat"})

    groups = {
        "posterior": group(draws, {**by_draw, "feature": model.terms_}),
        "observed_data": group({"log_excess": above.excess, "censored": above.censored}, by_claim),
    }
    groups["posterior"].attrs["scale"] = "coefficients on log alpha, where alpha = 1 / shape"
    if model.sample_stats_:
        groups["sample_stats"] = group(model.sample_stats_, by_draw)
    if log_likelihood:
        log_index = draws["intercept"][..., None] + draws["coef"] @ model.exceedance_columns_.T
        rows = model.model_.scaling.design(model.exceedance_columns_)
        offset = draws["offset"][..., None] if "offset" in draws else 0.0
        wider = widening(log_index, model.model_.body.depth(rows), offset)
        if "scale_coef" in draws:
            wider += draws["scale_intercept"][..., None]
            wider += draws["scale_coef"] @ model.exceedance_columns_.T
        pointwise = {"log_excess": above.loglik(log_index, wider)}
        groups["log_likelihood"] = group(pointwise, {**by_draw, **by_claim})
    return xr.DataTree.from_dict(groups)
