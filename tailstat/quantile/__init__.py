"""Linear and boosted quantile regression, the quantile tail model, metrics and monitoring."""

from tailstat.core.lazy import exports

__getattr__, __dir__ = exports(__name__, __file__)
