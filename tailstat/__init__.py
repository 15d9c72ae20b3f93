"""How bad the largest losses can get, for whom, how sure that is, and when the data cannot say."""

from tailstat.core.lazy import exports

__version__ = "0.1.0"

__getattr__, __dir__ = exports(__name__, __file__)
