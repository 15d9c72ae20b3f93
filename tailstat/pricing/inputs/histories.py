"""The inputs of claim histories, which `development="triangle"` reads."""

from tailstat.pricing.inputs import kinds
from tailstat.pricing.inputs.declare import Input, Range

HISTORIES = (
    Input(
        "paid",
        kinds.COLUMN,
        "What had been paid by each valuation, to estimate the payment pattern from.",
    ),
    Input(
        "development_factors",
        kinds.FACTOR,
        "Factors for some years' open claims, such as 2024=1.3,2025=1.5, in place of the "
        "triangle's.",
        allowed=Range(above=0.5, below=50),
        by_year="must",
        absent=1.0,
        headings="selected(ibner)?factors?",
        label="Selected IBNER factor",
    ),
    Input(
        "tail_factor",
        kinds.FACTOR,
        "Development after the triangle's oldest age. It multiplies every open claim, so 5% more "
        "is 1.05. Default: 1.",
        allowed=Range(above=0.5, below=10),
        usual=Range(above=0.8, below=1.75),
    ),
    Input(
        "development_from",
        kinds.YEAR,
        "The first year of valuation that the triangle learns from, as after a reserving reform.",
    ),
)
