"""Each chain's Gaussian with precision information + diag(prior), as a change of variables.

`colour` takes a standard normal vector to an offset from the mean, and `whiten` takes it back.
`pull` takes a gradient to the white coordinates. Arrays have one row per chain.
"""

import numpy as np
from scipy.linalg.lapack import dtrtri

from tailstat.core.types import FloatArray


class Dense:
    """By Cholesky's factor."""

    def __init__(self, information: FloatArray, prior: FloatArray) -> None:
        chains, size = prior.shape
        matrix = np.repeat(information[None], chains, axis=0)
        # The floor keeps the factor real when columns repeat each other and the prior is flat.
        matrix.reshape(chains, -1)[:, :: size + 1] += prior + 1e-13 * information.diagonal()
        self.factor = np.asarray(np.linalg.cholesky(matrix), dtype=float)
        self.root, self.prior = self.factor.copy(), prior
        for root in self.root:
            dtrtri(root.T, overwrite_c=True)

    def whiten(self, offset: FloatArray) -> FloatArray:
        return _times(offset, self.factor)

    def colour(self, white: FloatArray) -> FloatArray:
        return _times(white, self.root)

    def pull(self, gradient: FloatArray) -> FloatArray:
        return _times(gradient, self.root.mT)

    def log_volume(self) -> FloatArray:
        """Half the log determinant of the covariance."""
        return -np.log(self.factor.diagonal(0, 1, 2)).sum(axis=1)

    def informed(self) -> FloatArray:
        """The share of each coefficient's prior variance that the data remove."""
        return 1 - self.prior * (self.root**2).sum(axis=1)


class LowRank:
    """For information = rows' rows with far fewer rows than columns, at a cost linear in those."""

    def __init__(self, rows: FloatArray, prior: FloatArray) -> None:
        self.sd = prior**-0.5
        scaled = rows * self.sd[:, None]
        values, vectors = np.linalg.eigh(scaled @ scaled.mT)
        # In units of the prior the precision is 1 + axes' axes, and the axes are orthogonal.
        self.axes, self.stretch = vectors.mT @ scaled, np.sqrt(1 + np.maximum(values, 0))
        self.shrink = -1 / (self.stretch * (self.stretch + 1))

    def whiten(self, offset: FloatArray) -> FloatArray:
        return self._along_axes(offset / self.sd, 1 / (self.stretch + 1))

    def colour(self, white: FloatArray) -> FloatArray:
        return self.sd * self._along_axes(white, self.shrink)

    def pull(self, gradient: FloatArray) -> FloatArray:
        return self._along_axes(self.sd * gradient, self.shrink)

    def log_volume(self) -> FloatArray:
        return np.log(self.sd).sum(axis=1) - np.log(self.stretch).sum(axis=1)

    def informed(self) -> FloatArray:
        return _times(self.stretch**-2.0, self.axes**2)

    def _along_axes(self, vector: FloatArray, gains: FloatArray) -> FloatArray:
        return vector + _times(gains * _times(vector, self.axes.mT), self.axes)


Gaussian = Dense | LowRank


def _times(rows: FloatArray, matrices: FloatArray) -> FloatArray:
    """Each chain's row vector times its own matrix."""
    return (rows[..., None, :] @ matrices)[:, 0]
