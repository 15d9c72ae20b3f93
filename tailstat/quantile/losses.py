"""Losses of one prediction `f` per row. Each field holds one value per row, or one for all."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import expit

from tailstat.core import gpd
from tailstat.core.types import FloatArray
from tailstat.quantile.metrics import pinball

SHAPES = (-0.45, 2.0)  # the range within which a shape may follow the covariates
_FREEDOM = 4  # Student's t on 4 degrees of freedom: robust to heavy tails, efficient without


@dataclass(frozen=True, eq=False)
class Loss:
    """A negative log-likelihood, or a loss that is used like one."""

    y: FloatArray

    def take(self, rows: Any) -> Self:
        return replace(self, **{k: v[rows] for k, v in vars(self).items() if np.ndim(v)})

    def value(self, f: FloatArray) -> FloatArray:
        raise NotImplementedError

    def score(self, f: FloatArray) -> tuple[FloatArray, Any]:
        """Minus the derivative in `f`, and the expected second derivative."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Pinball(Loss):
    """`f` is the quantile at `level`, where `y` has the given `density`."""

    level: float
    density: float

    def value(self, f: FloatArray) -> FloatArray:
        return pinball(self.y - f, self.level)

    def score(self, f: FloatArray) -> tuple[FloatArray, Any]:
        return np.where(self.y == f, 0, self.level - (self.y < f)), self.density


@dataclass(frozen=True, eq=False)
class Location(Loss):
    """`f` is the centre of `y`, whose errors have the given `scale`."""

    scale: float

    def value(self, f: FloatArray) -> FloatArray:
        return (_FREEDOM + 1) / 2 * np.log1p(((self.y - f) / self.scale) ** 2 / _FREEDOM)

    def score(self, f: FloatArray) -> tuple[FloatArray, Any]:
        z = (self.y - f) / self.scale
        information = (_FREEDOM + 1) / (_FREEDOM + 3) / self.scale**2
        return (_FREEDOM + 1) / self.scale * z / (_FREEDOM + z * z), information


@dataclass(frozen=True, eq=False)
class Spread(Loss):
    """`f` is the log scale of the centred `y`."""

    def value(self, f: FloatArray) -> FloatArray:
        return f + (_FREEDOM + 1) / 2 * np.log1p((self.y * np.exp(-f)) ** 2 / _FREEDOM)

    def score(self, f: FloatArray) -> tuple[FloatArray, Any]:
        square = (self.y * np.exp(-f)) ** 2
        return (_FREEDOM + 1) * square / (_FREEDOM + square) - 1, 2 * _FREEDOM / (_FREEDOM + 3)


@dataclass(frozen=True, eq=False)
class Occurrence(Loss):
    """`f` is the log odds that `y` is 1."""

    def value(self, f: FloatArray) -> FloatArray:
        return np.logaddexp(0, f) - self.y * f

    def score(self, f: FloatArray) -> tuple[FloatArray, Any]:
        chance = expit(f)
        return self.y - chance, chance * (1 - chance) + 1e-9


@dataclass(frozen=True, eq=False)
class TailScale(Loss):
    """`f` is the log of the generalised Pareto scale of the excesses `y`."""

    shape: Any

    def value(self, f: FloatArray) -> FloatArray:
        return f + _pareto_loss(self.y * np.exp(-f), self.shape)

    def score(self, f: FloatArray) -> tuple[FloatArray, Any]:
        z = _inside(self.y * np.exp(-f), self.shape)
        return (z - 1) / (1 + self.shape * z), 1 / (1 + 2 * np.maximum(self.shape, -0.4))


@dataclass(frozen=True, eq=False)
class TailShape(Loss):
    """`f` is the shape of the excesses `y`, in units of scale * (1 + shape).

    That product is orthogonal to the shape (Chavez-Demoulin and Davison 2005), so errors in one
    do not move the other.
    """

    def value(self, f: FloatArray) -> FloatArray:
        shape = np.clip(f, *SHAPES)
        return _pareto_loss(self.y * (1 + shape), shape) - np.log1p(shape)

    def score(self, f: FloatArray) -> tuple[FloatArray, Any]:
        shape = np.clip(f, *SHAPES)
        shape = np.where(np.abs(shape) < 1e-5, 1e-5, shape)
        z = _inside(self.y * (1 + shape), shape)
        ratio = z / (1 + shape * z)
        slope = (gpd.hazard(z, shape) - (1 + 2 * shape) * ratio) / shape + 1 / (1 + shape)
        return slope, 1 / (1 + shape) ** 2


def _inside(z: FloatArray, shape: Any) -> FloatArray:
    """Excesses held a little short of the end point of a bounded law, where the loss is finite."""
    return np.minimum(z, 0.95 / np.maximum(-shape, 1e-300))


def _pareto_loss(z: FloatArray, shape: Any) -> FloatArray:
    near = _inside(z, shape)
    return (1 + shape) * (gpd.hazard(near, shape) + 20 * (z - near))
