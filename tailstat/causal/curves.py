"""What a fitted dose-response model can be asked."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tailstat.causal.bands import bounds
from tailstat.causal.fitted_curves import AT_LEVEL, MEASURES, Curve, FittedCurves
from tailstat.claims.columns import column
from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.result import draw
from tailstat.core.tail import Tail
from tailstat.core.types import FloatArray
from tailstat.core.verdict import Verdict
from tailstat.evt.threshold.composite import regime_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DOSES = 400  # bounds the memory of a question about every row
_SHAPE_TOLERANCE = 0.05  # the paper's, within which a shape counts as 0
_WIDEST_LIGHT = 0.3  # a shape that could be this large could hide an infinite third moment


class DoseCurves:
    """The questions that `TailDoseResponse` answers.

    `doses` is one dose, a list of n, a table that holds the treatment, or None for `doses_`. One
    dose gives a float and a list an array (n,); a list of k levels adds a last axis. Past 400
    distinct doses, curves are interpolated between 400 of them.
    """

    model_: FittedCurves
    doses_: FloatArray
    treatment_name_: str | None

    def quantile(self, level: Any, doses: Any = None, *, predictive: bool = False) -> Any:
        """The amount that the outcome at each of `doses` stays within with probability `level`.

        The `predictive` one includes the error in the fit.
        """
        return self._answer("quantile", level, doses, predictive)

    def expected_shortfall(self, level: Any, doses: Any = None, *, predictive: bool = False) -> Any:
        """The mean outcome beyond the quantile at `level`, at `doses`; infinite from shape 1.

        The `predictive` one includes the error in the fit.
        """
        return self._answer("expected_shortfall", level, doses, predictive)

    def reach(self, doses: Any = None) -> Any:
        """At `doses`, the rarest level whose quantile's 90% interval spans less than tenfold."""
        at, scalar = self._doses(doses)
        distinct, places = np.unique(at, return_inverse=True)
        found = self._model.tail(distinct).reach[places]
        return found.item() if scalar else found

    def fitted_shortfall(self, level: Any, doses: Any = None) -> Any:
        """The paper's shortfall: the quantile at `level` plus the fitted mean excess over it.

        It differs from `expected_shortfall` at `doses` where that quantile is still empirical.
        """
        return self._answer("fitted_shortfall", level, doses)

    def quantile_slope(self, level: Any, doses: Any = None) -> Any:
        """How much the quantile at `level` rises per unit of dose, at `doses`."""
        return self._answer("quantile_slope", level, doses)

    def core(self, doses: Any = None) -> Any:
        """The typical outcome at `doses`: the location under `core_loss`."""
        return self._answer("core", None, doses)

    def mean(self, doses: Any = None) -> Any:
        """The mean outcome at `doses`, with the fitted tail in it; infinite from shape 1."""
        return self._answer("mean", None, doses)

    def shape(self, doses: Any = None) -> Any:
        """The extreme value index at `doses`: positive for a heavy tail."""
        return self._answer("shape", None, doses)

    def regime(self, doses: Any = None) -> Any:
        """The kind of tail at `doses`: "heavy", "light", "bounded", "uncertain" or "refused".

        It is heavy (Frechet) or bounded (Weibull) if the shape is more than 0.05 and 1.645
        standard errors from 0. Otherwise it is light (Gumbel), or uncertain if it could be 0.3.
        """
        at, scalar = self._doses(doses)
        labels = self._regimes(at, self.shape(at))
        return str(labels[0]) if scalar else labels

    def predict_tail(self, doses: Any = None) -> Tail:
        """The outcome's whole distribution at `doses`, a row for each: layers, chances and more."""
        return self._model.tail(self._doses(doses)[0])

    def columns_needed(self) -> dict[Any, list[str] | None]:
        """The column that `predict_tail` reads from a table: the treatment, which holds numbers."""
        return {self.treatment_name_: None}

    def band(
        self,
        measure: str,
        doses: Any = None,
        *,
        level: float | None = None,
        confidence: float = 0.9,
        simultaneous: bool = False,
    ) -> pd.DataFrame:
        """A curve with its bootstrap band: the columns `dose`, `estimate`, `lower` and `upper`.

        Parameters
        ----------
        measure : str
            "quantile", "expected_shortfall", "fitted_shortfall", "quantile_slope", "core", "mean"
            or "shape".
        doses : float or array-like, optional
            Where to evaluate.
        level : float, optional
            The level, for the first four measures.
        confidence : float
            The chance that the band holds the truth.
        simultaneous : bool
            Whether that chance is for all the doses at once, or for each alone.
        """
        at, curve = self._doses(doses)[0], _curve(measure, level)
        found = self._bands([curve], at, confidence, simultaneous)[0]
        return pd.DataFrame({"dose": at, **dict(zip(_PARTS, found, strict=True))})

    def contrast(
        self,
        measure: str,
        doses: Any,
        reference: float,
        *,
        level: float | None = None,
        ratio: bool = False,
        confidence: float = 0.9,
    ) -> pd.DataFrame:
        """What changes on moving from the dose `reference` to each of `doses`, with its interval.

        The estimate is the difference in the measure, or its ratio if `ratio` is true. `measure`,
        `level` and `confidence` are as in `band`. The columns are `dose`, `reference`,
        `estimate`, `lower`, `upper` and `supported`. There is no contrast with a refused dose:
        its row is NaN, unless `gates="warn"`.
        """
        at, base = self._doses(doses)[0], checks.as_number(reference, "reference")
        confidence = checks.as_level(confidence, "confidence")
        curves, standing = [_curve(measure, level)], self._model.standing(np.append(at, base))
        estimate = self._model.estimates(curves, standing)[0]
        if ratio and (estimate[-1] == 0 or (estimate * np.sign(estimate[-1]) < 0).any()):
            raise InputError(f"the {measure} is zero or changes sign here. Pass ratio=False.")
        compare = np.divide if ratio else np.subtract
        with np.errstate(invalid="ignore", divide="ignore"):
            value, draws = (
                compare(part[..., :-1], part[..., -1:])
                for part in (estimate, self._model.replicates(curves, standing)[0])
            )
        found = (value, *bounds(value, draws, confidence, simultaneous=False))
        doubted = self._model.doubted(curves[0], standing)
        columns = {"dose": at, "reference": base, **dict(zip(_PARTS, found, strict=True))}
        return pd.DataFrame({**columns, "supported": ~(doubted[:-1] | doubted[-1])})

    def summary(
        self,
        doses: Any = None,
        *,
        level: float | None = None,
        confidence: float | None = None,
        simultaneous: bool = False,
        predictive: bool = False,
        reach: bool = False,
    ) -> pd.DataFrame:
        """A row for each of `doses`: core, mean, shape, quantile, shortfall, regime and support.

        `level` is 0.99 by default, or 0.01 for a lower tail. With a `confidence`, each figure
        gains `_lower` and `_upper` columns, which are pointwise unless `simultaneous`.
        `predictive` adds the column `predictive_quantile`, and `reach` adds `within_reach`.
        """
        at = self._doses(doses)[0]
        level = checks.as_level(0.5 + 0.49 * self._model.sign if level is None else level)
        names = ["core", "mean", "shape", "quantile", "expected_shortfall"]
        curves = [Curve(name, level) for name in names]
        found = self._bands(curves, at, confidence, simultaneous, optional=True)
        table: dict[str, Any] = {"dose": at, "level": level}
        for name, parts in zip(names, found, strict=True):
            table.update(zip((name, f"{name}_lower", f"{name}_upper"), parts, strict=False))
        if predictive:
            tail = self._model.tail(at)
            mixed = tail.mixed([tail.query("quantile", level)], [table["quantile"][:, None]])
            table["predictive_quantile"] = mixed[0][:, 0]
        if reach:
            table["within_reach"] = self._model.sign * (self.reach(at) - level) >= 0
        table["regime"] = self._regimes(at, table["shape"])
        return pd.DataFrame({**table, "supported": ~self._model.standing(at).refused})

    def diagnostics(self, doses: Any = None) -> pd.DataFrame:
        """The verdict at each of `doses`: `supported`, the checks that `failed`, and their figures.

        With covariates, `overlap` is the share of rows that could hardly have had the dose,
        `tail_overlap` is their part in the largest outcomes, and `balance` is how far the weighted
        rows near the dose are from all rows, in standard deviations.
        """
        return self._model.standing(self._doses(doses)[0]).table()

    def verdict(self, doses: Any) -> Verdict:
        """The checks at one dose, with limits and remedies; for several `doses`, the worst."""
        return self._model.standing(self._doses(doses)[0]).verdict()

    def plot(self, doses: Any = None, **options: Any) -> "Figure":
        """The curves at `doses`, with refused ones marked. See `plots.dose.plot_dose_response`."""
        return draw("dose.plot_dose_response", self, doses, **options)

    @property
    def _model(self) -> FittedCurves:
        if not hasattr(self, "model_"):
            from sklearn.exceptions import NotFittedError

            raise NotFittedError("this model is not fitted. Call fit(y, treatment, X) first.")
        return self.model_

    def _doses(self, doses: Any) -> tuple[FloatArray, bool]:
        """The doses as a vector, and whether they were one number."""
        if doses is None and self._model:
            return self.doses_, False
        is_table = isinstance(doses, Mapping) or len(getattr(doses, "columns", ())) > 1
        if is_table and self._model and self.treatment_name_:
            doses = column(self.treatment_name_, doses)
        at = checks.as_vector(doses, "doses")
        if not at.size or not np.isfinite(at).all():
            raise InputError("doses is empty or has missing or infinite values. Pass numbers.")
        return at, np.ndim(doses) == 0

    def _answer(self, measure: str, level: Any, doses: Any, predictive: bool = False) -> Any:
        at, scalar = self._doses(doses)
        levels = checks.as_levels(level) if measure in AT_LEVEL else np.array(0.5)
        curves = [Curve(measure, one, predictive) for one in levels.ravel()]
        found = self._bands(curves, at, None, optional=True)[:, 0]
        values = found.T.reshape(at.size, *levels.shape)
        values = values[0] if scalar else values
        return values if values.ndim else float(values)

    def _bands(
        self,
        curves: Sequence[Curve],
        doses: FloatArray,
        confidence: float | None,
        simultaneous: bool = False,
        optional: bool = False,
    ) -> FloatArray:
        """By (curve, part, dose): the estimate, then its bounds if there is a confidence."""
        if confidence is not None or not optional:
            confidence = checks.as_level(confidence, "confidence")
        distinct, places = np.unique(doses, return_inverse=True)
        grid = distinct
        if distinct.size > _MOST_DOSES:
            by_rank = np.quantile(distinct, np.linspace(0, 1, _MOST_DOSES // 2))
            grid = np.union1d(by_rank, np.linspace(distinct[0], distinct[-1], _MOST_DOSES // 2))
        standing = self._model.standing(grid)
        found = self._model.estimates(curves, standing)[:, None]
        if confidence is not None:
            draws = self._model.replicates(curves, standing)
            pairs = zip(found[:, 0], draws, strict=True)
            found = np.hstack([found, [bounds(*pair, confidence, simultaneous) for pair in pairs]])
        if grid is distinct:
            return found[..., places]
        return np.apply_along_axis(lambda values: np.interp(doses, grid, values), -1, found)

    def _regimes(self, doses: FloatArray, shape: FloatArray) -> np.ndarray:
        margin = np.maximum(ndtri(0.95) * self._model.shape_error(doses), _SHAPE_TOLERANCE)
        labels = regime_of(shape - margin, shape + margin)
        return np.where((labels == "light") & (shape + margin > _WIDEST_LIGHT), "uncertain", labels)


_PARTS = ("estimate", "lower", "upper")


def _curve(measure: str, level: float | None) -> Curve:
    checks.as_choice(measure, "measure", MEASURES)
    if (measure in AT_LEVEL) != (level is not None):
        remedy = "needs a level. Pass level=0.99" if level is None else "has no level. Leave it out"
        raise InputError(f"the {measure} {remedy}.")
    return Curve(measure) if level is None else Curve(measure, checks.as_level(level))
