"""The paper's other estimator: moments of the residuals beyond the composite threshold."""

from dataclasses import dataclass

import numpy as np

from tailstat.causal.kernel_fit import UNTESTED, DoseLaw, KernelFit
from tailstat.causal.standing import DoseCheck
from tailstat.core.errors import InputError
from tailstat.core.types import FloatArray
from tailstat.core.verdict import Check

_FEWEST_NEARBY = 15  # exceedances; with fewer, moments are wilder than the dose's effect


@dataclass(frozen=True, eq=False)
class ResidualFit(KernelFit):
    """Kernel-weighted moments at each dose, or those of all doses where under 15 lie nearby."""

    @property
    def cutoff(self) -> float:
        """The composite threshold; if the rule refuses, its best candidate."""
        return float(self.composite.table["threshold"][self.composite.best])

    def _kernels(self, doses: FloatArray) -> tuple[np.ndarray, FloatArray]:
        """The exceedances on both sides, and by (dose, bin) the kernel that each fit uses."""
        rows, kernel = np.abs(self.residuals) > self.cutoff, self.data.axis.kernel(doses)
        if not rows.any():
            raise InputError("no residual exceeds the composite threshold. Check the outcome.")
        nearby = kernel @ self.data.totals(self.data.weight[rows], rows)
        return rows, np.where(nearby[:, None] < _FEWEST_NEARBY, 1.0, kernel)

    def law(self, doses: FloatArray) -> DoseLaw:
        data, (rows, kernels) = self.data, self._kernels(doses)
        excess = np.abs(self.residuals[rows]) - self.cutoff
        mass, weight, bins = data.mass[rows], data.weight[rows], data.bin[rows]
        fits = [self.moments(excess, mass * k[bins], weight * k[bins]) for k in kernels]
        rate = self.share(self.residuals > self.cutoff, doses)
        scale, shape = np.transpose(fits)
        return DoseLaw(self.centre(doses) + self.cutoff, scale, shape, rate)

    def shape_error(self, doses: FloatArray) -> FloatArray:
        """That of maximum likelihood, since the moments' own is infinite from shape 1/2."""
        rows, kernels = self._kernels(doses)
        weight = self.data.weight[rows]
        first, second = (kernels**p @ self.data.totals(weight**p, rows) for p in (1, 2))
        return (1 + np.maximum(self.law(doses).shape, 0)) * np.sqrt(second) / first

    def dose_checks(self, doses: FloatArray) -> list[DoseCheck]:
        nearby = self.share(self.residuals > self.cutoff, doses) * self.data.axis.count(doses)
        finding = "about {value} exceedances on this side lie nearby, and their rate needs {limit}."
        remedy = 'Try method="pooled", or widen bandwidth=.'
        return [DoseCheck("exceedances nearby", nearby, 1, finding, remedy, at_least=True)]

    def shared_checks(self) -> list[Check]:
        return [*self.composite.verdict.checks, UNTESTED]
