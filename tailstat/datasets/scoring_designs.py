"""Heavy-tailed samples of a known shape, for ranking tails."""

import numpy as np

from tailstat.core import checks
from tailstat.core.types import FloatArray, RandomState


def simulate_heavy_tail(
    law: str = "frechet",
    n: int = 10_000,
    shape: float = 1.0,
    scaling: str = "none",
    random_state: RandomState = 0,
) -> FloatArray:
    """Losses from the studies in "Scoring Rules with Normalized Upper Order Statistics".

    Args:
        law: With a = 1 / shape, "pareto" has survival y ** -a, "burr" has 1 / (1 + y ** a), and
            "frechet" has the distribution function exp(-y ** -a).
        n: The number of losses.
        shape: The extreme value index, above 0.
        scaling: "none"; "linear" multiplies loss i by 1 + i / n, and "periodic" by
            1.5 + 0.5 sin(6 pi i / n).
        random_state: The seed.

    >>> bool(simulate_heavy_tail("pareto", 100).min() > 1)
    True
    """
    size = checks.as_int(n, "n", minimum=1)
    hazard = checks.as_generator(random_state).standard_exponential(size)
    time = np.arange(1, size + 1) / size
    laws = {"pareto": np.exp, "burr": np.expm1, "frechet": np.reciprocal}
    factors = {"none": 1.0, "linear": 1 + time, "periodic": 1.5 + 0.5 * np.sin(6 * np.pi * time)}
    unit_shape = laws[checks.as_choice(law, "law", tuple(laws))](hazard)
    factor = factors[checks.as_choice(scaling, "scaling", tuple(factors))]
    return np.asarray(factor) * unit_shape ** checks.as_number(shape, "shape", above=0)
