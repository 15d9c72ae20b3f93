"""Hamiltonian Monte Carlo within Gibbs, with every chain stepped as one array.

Given the prior's precisions, the posterior is a Gaussian times a small remainder. A trajectory
follows the Gaussian exactly, as a rotation, and only the remainder needs leapfrog kicks
(Shahbaba, Lan, Johnson and Neal, "Split Hamiltonian Monte Carlo"). A quarter turn gives a nearly
independent draw for one or two gradients. The Gaussian is rebuilt from the precisions as they
change, so the lasso's kinks and the horseshoe's funnels never meet the integrator.
"""

from typing import NamedTuple

import numpy as np

from tailstat.core.progress import track
from tailstat.core.types import BoolArray, FloatArray
from tailstat.regression.gaussian import Dense, Gaussian, LowRank
from tailstat.regression.priors import Prior
from tailstat.regression.ridge import fit_shrunk_rates, gram

_BLOCK = 2**15  # values handled at once, so that the work stays in the processor's cache
_DIVERGENT = 1000.0  # the energy error that Stan calls a divergence
_MOST_STEPS = 64
# These change how fast the chains mix, and never the posterior that they draw from.
_ACCEPTANCE = (0.8, 0.96)  # steps are halved below the first, as in Stan, and doubled above
_TURN = (1.3, 2.1)  # radians: near a quarter turn, and random so that no direction resonates
_PRIOR_MATTERS, _DATA_RULE = 0.7, 0.8  # shares of the prior's variance that the data remove


class Run(NamedTuple):
    """Draws by chain, then by iteration. The first coefficient is the intercept."""

    coef: FloatArray
    overall: FloatArray
    diverging: BoolArray
    acceptance: FloatArray


class Sampler:
    """Chains for the posterior of an exponential regression with log link."""

    turns_left: int  # before the Gaussian is rebuilt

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
        self.steps, self.jump, self.jumping, self.turns = 2, 1.0, True, 1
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
            low, high = _ACCEPTANCE
            while self.steps < _MOST_STEPS and (run.acceptance.mean() < low or run.diverging.any()):
                self.refine()
                run = self.run(max(iterations // 4, 1))
            if window == 1 and run.acceptance.mean() > high:
                self.steps //= 2

    @property
    def cost(self) -> float:
        """Roughly the floating-point operations of one iteration, weighted by their speed."""
        rows, size = self.design.shape
        factorise = 4 * size**3 if self.rows is None else 4 * rows**2 * (size + 20 * rows)
        return len(self.coef) * (4 * self.steps * size * (rows + size) + factorise)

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
        # Where the data outweigh the prior its precisions matter little, and serve several turns.
        if self.jumping or not self.turns_left:
            scales = self.prior.update(self.coef[:, 1:], (self.local, self.overall), self.rng)
            self.local, self.overall = scales
            self.gaussian, self.turns_left = self._gaussian(self.overall), self.turns
        self.turns_left -= 1
        error = self._turn(self.gaussian)
        if self.jumping:
            self._rescale(self.gaussian)
        return error

    def _turn(self, gaussian: Gaussian) -> FloatArray:
        """A Hamiltonian trajectory of about a quarter turn."""
        mean, speed = gaussian.pull(self.linear), self.rng.standard_normal(self.coef.shape)
        white = gaussian.whiten(self.coef) - mean
        before = (white**2 + speed**2).sum(axis=1) / 2 - self.remainder
        angle = self.rng.uniform(*_TURN) / self.steps
        cos, sin = np.cos(angle), np.sin(angle)
        kick = angle / 2 * gaussian.pull(self.gradient)
        for _ in range(self.steps):
            speed = speed + kick
            white, speed = cos * white + sin * speed, cos * speed - sin * white
            coef = gaussian.colour(mean + white)
            remainder, gradient = self._remainder(coef)
            kick = angle / 2 * gaussian.pull(gradient)
            speed += kick
        error = (white**2 + speed**2).sum(axis=1) / 2 - remainder - before
        error[np.isnan(error)] = np.inf
        self._accept(-error, coef, remainder, gradient)
        return error

    def _rescale(self, gaussian: Gaussian) -> None:
        """A Metropolis step in the overall precision that carries the coefficients along.

        Where the prior outweighs the data, either of the two pins the other down, and steps in
        one at a time would crawl.
        """
        overall = self.overall + self.jump * self.rng.standard_normal(self.overall.size)
        moved = self._gaussian(overall)
        (mean, before), (new_mean, after) = map(
            self._evidence, (gaussian, moved), (self.overall, overall)
        )
        coef = moved.colour(gaussian.whiten(self.coef) - mean + new_mean)
        remainder, gradient = self._remainder(coef)
        gain = after - before + remainder - self.remainder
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

    def _gaussian(self, overall: FloatArray) -> Gaussian:
        prior = np.full(self.coef.shape, self.prior.intercept_sd**-2)
        prior[:, 1:] = self.local * np.exp(overall)[:, None] + self.prior.slab
        return Dense(self.information, prior) if self.rows is None else LowRank(self.rows, prior)

    def _evidence(self, gaussian: Gaussian, overall: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The Gaussian's white mean, and the log density of `overall` if it were the posterior."""
        mean = gaussian.pull(self.linear)
        volume = self.local.shape[1] * overall / 2 + gaussian.log_volume()
        return mean, self.prior.log_density(overall) + volume + (mean**2).sum(axis=1) / 2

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
        wide = 3 * len(self.design) < self.score.size
        self.rows = self.design * np.sqrt(expected)[:, None] if wide else None
        self.tilt = expected @ self.design - self.information @ draws.mean(axis=0)
        self.linear, self.offset, self.turns_left = self.score - self.tilt, 0.0, 0
        self.offset = self._remainder(draws)[0].mean()
        self.remainder, self.gradient = self._remainder(self.coef)

    def _tune_jump(self) -> None:
        informed = self._gaussian(self.overall).informed()[:, 1:]
        self.jump = 2.4 * np.sqrt(2 / max(informed.sum(axis=1).mean() / 1.5, 1))
        self.jumping = not self.prior.conjugate or float(informed.mean()) < _PRIOR_MATTERS
        self.turns = 2 if informed.mean() > _DATA_RULE else 1
