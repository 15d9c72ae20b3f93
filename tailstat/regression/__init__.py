"""Tail-index regression."""

from tailstat.regression.estimator import TailIndexRegressor

__all__ = ["TailIndexRegressor"]
