"""Hamiltonian Monte Carlo within Gibbs, with every chain stepped as one array.

Given the prior's precisions, the posterior is a Gaussian times a small remainder. A trajectory
follows the Gaussian exactly, as a rotation, and only the remainder needs leapfrog kicks
(Shahbaba, Lan, Johnson and Neal, "Split Hamiltonian Monte Carlo"). A quarter turn gives a nearly
independent draw for one or two gradients. The Gaussian is rebuilt from the precisions at every
step, so the lasso's kinks and the horseshoe's funnels never meet the integrator.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtri

from tailstat.core.progress import track
from tailstat.core.types import BoolArray, FloatArray
from tailstat.regression.newton import fit_shrunk_rates, gram
from tailstat.regression.priors import Prior

_BLOCK = 2**15  # values handled at once, so that the work stays in the processor's cache
_DIVERGENT = 1000.0  # the energy error that Stan calls a divergence
_MOST_STEPS = 64


class Run(NamedTuple):
    """Draws by chain, then by iteration. The first coefficient is the intercept."""

    coef: FloatArray
    overall: FloatArray
    diverging: BoolArray
    acceptance: FloatArray


class _Gaussian(NamedTuple):
    """Per chain, coef = mean + white @ root. `evidence` is its log integral with the prior's."""

    mean: FloatArray
    root: FloatArray
    factor: FloatArray
    evidence: FloatArray

    def whiten(self, coef: FloatArray) -> FloatArray:
        return _times(coef - self.mean, self.factor)

    def colour(self, white: FloatArray) -> FloatArray:
        return self.mean + _times(white, self.root)


class Sampler:
    """Chains for the posterior of an exponential regression with log link."""

    def __init__(
        self,
        design: FloatArray,
        events: FloatArray,
        exposure: FloatArray,
        prior: Prior,
        chains: int,
        rng: np.random.Generator,
    ) -> None:
        self.design, self.exposure, self.prior, self.rng = design, exposure, prior, rng
        self.score = events @ design
        size, rows = design.shape[1], max(_BLOCK // chains, 256)
        self.blocks = [
            (np.ascontiguousarray(design[at : at + rows].T), exposure[at : at + rows])
            for at in range(0, len(design), rows)
        ]
        self.steps, self.jump, self.jumping = 2, 1.0, True
        mode = fit_shrunk_rates(design, events, exposure)
        self.local = np.ones((chains, size - 1))
        self.overall = np.log(mode.precision[-1]) + rng.standard_normal(chains)
        self.coef = np.tile(mode.coef, (chains, 1))
        self._centre(mode.coef[None])
        # Chains start far apart, for R-hat's sake, but not up the wall of the exponential.
        offset = 2 * (mode.draws(chains, rng) - mode.coef)
        while (wild := self._remainder(mode.coef + offset)[0] < -10 - size).any():
            offset[wild] /= 2
        self.coef = mode.coef + offset
        self.remainder, self.gradient = self._remainder(self.coef)

    def warm_up(self, iterations: int) -> None:
        """Move the Gaussian onto the posterior, and choose the number of steps per turn."""
        for window in range(4):
            run = self.run(max(iterations // 4, 1))
            if window < 3:
                self._centre(run.coef[:, run.coef.shape[1] // 2 :].reshape(-1, self.score.size))
                self._tune_jump()
            while self.steps < _MOST_STEPS and (run.acceptance.mean() < 0.8 or run.diverging.any()):
                self.refine()
                run = self.run(max(iterations // 4, 1))
            if window == 1 and run.acceptance.mean() > 0.96:
                self.steps //= 2

    def refine(self) -> None:
        """Take steps half as long."""
        self.steps = min(2 * self.steps, _MOST_STEPS)

    def run(self, draws: int, thin: int = 1) -> Run:
        """The next `draws` draws, `thin` iterations apart. No divergence is thinned away."""
        shape = (len(self.coef), draws)
        coef = np.empty((*shape, self.score.size))
        run = Run(coef, np.empty(shape), np.zeros(shape, dtype=bool), np.empty(shape))
        with np.errstate(over="ignore", invalid="ignore"):
            for draw in track(range(draws), "Sampling the posterior", draws):
                for _ in range(thin):
                    error = self._iterate()
                    run.diverging[:, draw] |= error > _DIVERGENT
                run.coef[:, draw], run.overall[:, draw] = self.coef, self.overall
                run.acceptance[:, draw] = np.exp(-np.maximum(error, 0))
        return run

    def _iterate(self) -> FloatArray:
        """One sweep; returns each trajectory's energy error."""
        scales = self.prior.update(self.coef[:, 1:], (self.local, self.overall), self.rng)
        self.local, self.overall = scales
        gaussian = self._gaussian(self.overall)
        error = self._turn(gaussian)
        if self.jumping:
            self._rescale(gaussian)
        return error

    def _turn(self, gaussian: _Gaussian) -> FloatArray:
        """A Hamiltonian trajectory of about a quarter turn."""
        white, speed = gaussian.whiten(self.coef), self.rng.standard_normal(self.coef.shape)
        before = (white**2 + speed**2).sum(axis=1) / 2 - self.remainder
        angle = self.rng.uniform(1.3, 2.1) / self.steps
        cos, sin, back = np.cos(angle), np.sin(angle), gaussian.root.transpose(0, 2, 1)
        kick = angle / 2 * _times(self.gradient, back)
        for _ in range(self.steps):
            speed = speed + kick
            white, speed = cos * white + sin * speed, cos * speed - sin * white
            coef = gaussian.colour(white)
            remainder, gradient = self._remainder(coef)
            kick = angle / 2 * _times(gradient, back)
            speed += kick
        error = (white**2 + speed**2).sum(axis=1) / 2 - remainder - before
        error[np.isnan(error)] = np.inf
        self._accept(-error, coef, remainder, gradient)
        return error

    def _rescale(self, gaussian: _Gaussian) -> None:
        """A Metropolis step in the overall precision that carries the coefficients along.

        Where the prior outweighs the data, either of the two pins the other down, and steps in
        one at a time would crawl.
        """
        overall = self.overall + self.jump * self.rng.standard_normal(self.overall.size)
        moved = self._gaussian(overall)
        coef = moved.colour(gaussian.whiten(self.coef))
        remainder, gradient = self._remainder(coef)
        gain = moved.evidence - gaussian.evidence + remainder - self.remainder
        self.overall = np.where(
            self._accept(gain, coef, remainder, gradient), overall, self.overall
        )

    def _accept(
        self, gain: FloatArray, coef: FloatArray, remainder: FloatArray, gradient: FloatArray
    ) -> BoolArray:
        accepted = gain > -self.rng.standard_exponential(gain.size)
        np.copyto(self.coef, coef, where=accepted[:, None])
        np.copyto(self.gradient, gradient, where=accepted[:, None])
        np.copyto(self.remainder, remainder, where=accepted)
        return accepted

    def _precision(self, overall: FloatArray) -> FloatArray:
        precision = np.full(self.coef.shape, self.prior.intercept_sd**-2)
        precision[:, 1:] = self.local * np.exp(overall)[:, None] + self.prior.slab
        return precision

    def _gaussian(self, overall: FloatArray) -> _Gaussian:
        chains, size = self.coef.shape
        matrix = np.repeat(self.information[None], chains, axis=0)
        # The floor keeps the factor real when columns repeat each other and the prior is flat.
        matrix.reshape(chains, -1)[:, :: size + 1] += self._precision(overall) + self.floor
        factor = np.linalg.cholesky(matrix)
        root = _invert(factor)
        pull = root @ self.linear
        evidence = np.zeros(chains)
        if self.jumping:
            volume = (size - 1) * overall / 2 - np.log(factor.diagonal(0, 1, 2)).sum(axis=1)
            evidence = self.prior.log_density(overall) + volume + (pull**2).sum(axis=1) / 2
        return _Gaussian(_times(pull, root), root, factor, evidence)

    def _remainder(self, coef: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The log-likelihood less its quadratic approximation, and the gradient of that."""
        total = np.zeros_like(coef)
        for columns, exposure in self.blocks:
            expected = coef @ columns
            np.exp(expected, out=expected)
            expected *= exposure
            total += expected @ columns.T
        bend = coef @ self.information
        value = (coef * (self.tilt + bend / 2)).sum(axis=1) - total[:, 0] - self.offset
        return value, self.tilt + bend - total

    def _centre(self, draws: FloatArray) -> None:
        """Match the quadratic to the likelihood's mean slope and curvature over some draws."""
        draws = draws[:: max(len(draws) // 64, 1)]
        expected = self.exposure * np.exp(draws @ self.design.T).mean(axis=0)
        self.information = gram(self.design, expected)
        self.floor = 1e-13 * self.information.diagonal()
        self.tilt = expected @ self.design - self.information @ draws.mean(axis=0)
        self.linear, self.offset = self.score - self.tilt, 0.0
        self.offset = self._remainder(draws)[0].mean()
        self.remainder, self.gradient = self._remainder(self.coef)

    def _tune_jump(self) -> None:
        variance = (self._gaussian(self.overall).root ** 2).sum(axis=1)
        informed = 1 - (self._precision(self.overall) * variance)[:, 1:]
        self.jump = 2.4 * np.sqrt(2 / max((informed**2).sum(axis=1).mean(), 1))
        self.jumping = not self.prior.conjugate or informed.mean() < 0.7


def _times(rows: FloatArray, matrices: FloatArray) -> FloatArray:
    """Each chain's row vector times its own matrix."""
    return (rows[:, None] @ matrices)[:, 0]


def _invert(factors: FloatArray) -> FloatArray:
    """The inverses of lower triangular matrices."""
    inverses = factors.copy()
    for inverse in inverses:
        dtrtri(inverse.T, overwrite_c=True)
    return inverses
