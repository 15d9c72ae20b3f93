"""How a continuous treatment moves the tail."""

from tailstat.causal.estimator import TailDoseResponse

__all__ = ["TailDoseResponse"]
