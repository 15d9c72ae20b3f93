"""One fixed tanh-sinh rule on (0, 1), for many integrals at once.

The nodes crowd towards both ends, so a kink or a power singularity there costs no accuracy.
The sum `WEIGHTS @ f(NODES)` is the integral of f.

>>> round(float(WEIGHTS @ NODES**-0.9), 10)
10.0
"""

import numpy as np
from scipy.special import expit

_STEP = 1 / 16
# The first node is near 1e-275, which a heavy tail needs; the last is within 1e-15 of 1.
_GRID = np.arange(-96, 51) * _STEP
_LOGIT = np.pi * np.sinh(_GRID)

NODES = expit(_LOGIT)
WEIGHTS = _STEP * np.pi * np.cosh(_GRID) * NODES * expit(-_LOGIT)
