"""The numbers behind the four diagnostic plots of a GPD, GEV or point-process fit.

Each fit turns its values into residuals that are standard Gumbel (maxima) or standard exponential
(exceedances). A fit without covariates is shown as amounts, and any other as those residuals.
"""

from typing import Any

import numpy as np
import pandas as pd

from tailstat.core import checks, gev, gpd
from tailstat.core.errors import ConvergenceError
from tailstat.core.types import FloatArray
from tailstat.evt.classical.exceedances import FURTHEST, weighted_sample
from tailstat.evt.classical.gev_fit import GEVFit
from tailstat.evt.classical.gpd_fit import GPDFit
from tailstat.evt.classical.point_process import PointProcessFit
from tailstat.evt.peaks.qq import survival_band
from tailstat.evt.peaks.sample import plotting_positions

_MOST_POINTS = 2000


class Diagnostics:
    """A fit's residuals, and the tables drawn from them."""

    def __init__(self, fit: GPDFit | GEVFit, confidence: float = 0.9) -> None:
        self.fit, self.confidence = fit, checks.as_level(confidence, "confidence")
        self.sign = checks.as_sign(fit.side)
        self.maxima = not isinstance(fit, GPDFit | PointProcessFit)
        self.stationary = not fit.model.formulas and np.ndim(getattr(fit, "threshold", 0)) == 0
        table = fit.predict()
        self.scale, self.shape = table["scale"].to_numpy(), table["shape"].to_numpy()
        censored = entry = None
        if isinstance(fit, GPDFit | PointProcessFit):
            losses = fit.losses
            start = np.broadcast_to(losses.start, fit.n)
            origin = self.sign * table["loc"].to_numpy() if "loc" in table else losses.threshold
            # Above its start every such model is a GPD, with the scale moved along.
            self.origin, self.scale = start, self.scale + self.shape * (start - origin)
            self.rows, (_, weights, censored, _) = losses.rows, losses.above
            values = losses.values[self.rows]
            if losses.truncation is not None:
                entry = self._reduce(np.maximum(losses.truncation, start)[self.rows])
        else:
            self.origin, terms = self.sign * table["loc"].to_numpy(), fit.terms
            self.rows, first = np.unique(terms.rows, return_index=True)
            values, weights = (
                terms.x[first],
                terms.density[first] if np.ndim(terms.density) else None,
            )
        self.residuals = self._reduce(values)
        self.sample = weighted_sample(self.residuals, weights, censored, entry)

    def _reduce(self, values: FloatArray) -> FloatArray:
        rows = self.rows
        reduced = gpd.hazard((values - self.origin[rows]) / self.scale[rows], self.shape[rows])
        return np.clip(reduced, -FURTHEST, FURTHEST)

    def _shown(self, reduced: FloatArray) -> FloatArray:
        if not self.stationary:
            return reduced
        return self.sign * (
            self.origin[0] + self.scale[0] * gpd.from_hazard(reduced, self.shape[0])
        )

    def _variate(self, survival: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return gev.reduced_variate(survival) if self.maxima else -np.log(survival)

    def quantiles(self) -> pd.DataFrame:
        """For each known value its `empirical` and `model` probability, and the `fitted` quantile
        beside the `observed` one, with the range that it should fall in."""
        reduced, survival = plotting_positions(self.sample)
        if reduced.size > _MOST_POINTS:
            ranks = [
                space(1, reduced.size, _MOST_POINTS // 2) for space in (np.linspace, np.geomspace)
            ]
            kept = np.unique(reduced.size - np.concatenate(ranks).astype(int))
            reduced, survival = reduced[kept], survival[kept]
        band = survival_band(self.sample, reduced, survival, -np.inf, self.confidence)
        lower, upper = np.sort(self._shown(self._variate(band)), axis=0)
        model = gev.cdf(reduced, 0, 1, 0) if self.maxima else -np.expm1(-reduced)
        columns = {"empirical": 1 - survival, "model": model}
        columns |= {
            "fitted": self._shown(self._variate(survival)),
            "observed": self._shown(reduced),
        }
        return pd.DataFrame({**columns, "lower": lower, "upper": upper})

    def levels(self, rate: float | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The fitted return levels with their band, and the observed ones.

        A GPD's periods are in years at `rate` losses a year, and otherwise in losses.
        """
        fit, points = self.fit, self.quantiles()
        chance = 1 - points["empirical"].to_numpy()
        options: dict[str, Any] = {}
        if isinstance(fit, GPDFit):
            count = 1.0 if rate is None else checks.as_number(rate, "rate", above=0)
            chance, options = chance * fit.rate * count, {"claims_per_year": count}
        elif isinstance(fit, PointProcessFit):
            chance = -np.expm1(-chance * fit.losses.rows.size / fit.years)
        periods = np.geomspace(1.05 / chance.max(), max(5 / chance.min(), 20), 14)
        try:
            curve = fit.return_levels(periods, confidence=self.confidence, **options)
        except ConvergenceError:  # a fit at shape -1 has levels but no band
            level = fit.return_level(periods, **options)
            curve = pd.DataFrame({"period": periods, "return_level": level})
            curve = curve.assign(lower=np.nan, upper=np.nan)
        return curve, pd.DataFrame({"period": 1 / chance, "observed": points["observed"]})

    def density(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The fitted density, and a histogram that allows for weights, limits and deductibles."""
        body = self.sample.body
        # One huge loss would squeeze all the others into the first bar.
        heavy = self.stationary and self.shape[0] > 0.3
        top = float(body.quantile(np.asarray(0.9 if heavy else 1.0)))
        low, high = self._shown(np.array([body.amounts[0] if self.maxima else 0.0, top]))
        origin, scale, shape = (
            (self.origin[0], self.scale[0], self.shape[0]) if self.stationary else (0, 1, 0)
        )
        sign = self.sign if self.stationary else 1.0
        edges = np.linspace(low, high, int(np.clip(np.sqrt(self.sample.n), 6, 40)) + 1)
        above = body.sf(gpd.hazard((sign * edges - origin) / scale, shape) + 1e-9)
        above[0] = 1.0
        height = -np.diff(above) / abs(edges[1] - edges[0])
        grid = np.linspace(low, high, 200)
        if self.maxima:
            logs = gev.logpdf(sign * grid, origin, scale, shape)
        else:
            logs = gpd.logpdf(np.maximum(sign * grid - origin, 0), scale, shape)
        bars = pd.DataFrame({"left": edges[:-1], "right": edges[1:], "density": height})
        return pd.DataFrame({"value": grid, "density": np.exp(logs)}), bars
