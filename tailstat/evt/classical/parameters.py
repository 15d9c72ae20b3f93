"""How the location, scale and shape of a fit depend on its coefficients."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailstat.claims.losses import Losses, read_losses
from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.stored import Stored
from tailstat.core.types import FloatArray
from tailstat.evt.classical import formula

PARAMETERS = ("loc", "scale", "shape")


class Block(NamedTuple):
    """One of location, log scale and shape: `fixed` if it has no coefficients, constant if it
    has no `matrix`. Its coefficients are at `place` among all."""

    place: slice
    names: list[str]
    matrix: FloatArray | None = None
    fixed: float = 0.0

    def at(self, coefficients: FloatArray) -> Any:
        """Its value for coefficients along the last axis, with a last axis of rows or of 1."""
        if not self.names:
            return np.full((*coefficients.shape[:-1], 1), self.fixed)
        own = coefficients[..., self.place]
        return own if self.matrix is None else own @ self.matrix.T

    def take(self, rows: Any) -> "Block":
        return self if self.matrix is None else self._replace(matrix=self.matrix[rows])


class Design(NamedTuple):
    """The three blocks, for some rows."""

    loc: Block
    log_scale: Block
    shape: Block

    @property
    def names(self) -> list[str]:
        return [name for block in self for name in block.names]

    @property
    def rows(self) -> int | None:
        """How many rows there are, if any parameter depends on the row."""
        return next((len(block.matrix) for block in self if block.matrix is not None), None)

    def take(self, rows: Any) -> "Design":
        return Design(*(block.take(rows) for block in self))

    def parameters(self, coefficients: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Location, scale and shape, each with a last axis of rows or of 1."""
        loc, log_scale, shape = (block.at(coefficients) for block in self)
        return loc, np.exp(log_scale), shape


@dataclass(frozen=True, eq=False)
class ParameterModel(Stored):
    """Each parameter is None (a constant to estimate), a number (fixed) or a formula.

    `frame` holds the covariates of the fit, and so its categories. `states` has each formula's
    centres and knots as plain numbers; without it they are worked out from `frame`.
    """

    loc: float | str | None = None
    scale: float | str | None = None
    shape: float | str | None = None
    frame: pd.DataFrame | None = None
    states: dict[str, Any] | None = None

    @classmethod
    def read(
        cls, values: Any, specs: tuple[Any, Any, Any], *extra: str, **options: Any
    ) -> tuple["ParameterModel", Losses]:
        """The checked model, and the rows with every covariate; `options` go to `read_losses`."""
        loc, scale, shape = map(_spec, specs, PARAMETERS)
        formulas = [spec for spec in (loc, scale, shape, *extra) if isinstance(spec, str)]
        if not formulas:
            if None not in (loc, scale, shape):
                raise InputError("every parameter is fixed. Leave at least one to estimate.")
            return cls(loc, scale, shape), read_losses(values, **options)
        frame, missing = formula.covariates(formulas, options["data"]), options["missing"]
        complete = formula.complete_rows(frame, "drop") | (missing != "drop")
        read = read_losses(values, complete=complete, **options)
        frame = frame[read.kept].reset_index(drop=True)
        formula.complete_rows(frame, missing)
        states = {text: formula.design_matrix(text, frame).state for text in formulas}
        return cls(loc, scale, shape, frame, states), read

    @property
    def specs(self) -> tuple[float | str | None, ...]:
        return self.loc, self.scale, self.shape

    @property
    def formulas(self) -> list[str]:
        return [spec for spec in self.specs if isinstance(spec, str)]

    def matrix(self, text: str, data: Any = None) -> formula.Coded:
        """A formula's matrix and column names, for the rows of the fit or of `data`."""
        assert self.frame is not None
        new = None if data is None else formula.covariates([text], data)
        if new is not None:
            formula.complete_rows(new, "never")
        return formula.design_matrix(text, self.frame, new, (self.states or {}).get(text))

    def design(self, data: Any = None) -> Design:
        """The blocks for the rows of the fit, or for those of `data`."""
        blocks, used = [], 0
        for name, spec in zip(PARAMETERS, self.specs, strict=True):
            matrix, names, fixed = None, [name], 0.0
            if isinstance(spec, str):
                matrix, terms, _ = self.matrix(spec, data)
                names = [f"{'log_scale' if name == 'scale' else name}:{term}" for term in terms]
            elif spec is not None:
                names, fixed = [], float(np.log(spec)) if name == "scale" else spec
            blocks.append(Block(slice(used, used + len(names)), names, matrix, fixed))
            used += len(names)
        return Design(*blocks)


def _spec(spec: Any, name: str) -> float | str | None:
    if spec is None:
        return None
    if isinstance(spec, str):
        parsed, columns = formula.parse(spec)
        if not columns and [str(term) for term in parsed] != ["1"]:
            raise InputError(f"the formula {spec!r} names no column. To fix {name}, pass a number.")
        return spec if columns else None
    return checks.as_number(spec, name, above={"scale": 0.0, "shape": -1.0}.get(name))
