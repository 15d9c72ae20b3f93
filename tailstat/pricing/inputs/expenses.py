"""The inputs of allocated loss adjustment expenses (ALAE)."""

from tailstat.pricing.inputs import kinds
from tailstat.pricing.inputs.declare import Input

EXPENSES = (
    Input(
        "alae",
        kinds.AMOUNT,
        "Each claim's allocated expenses, which no policy limit caps. The loss and the reporting "
        "threshold are then without them. It needs alae_basis=.",
        column="amounts",
        label="ALAE",
        metavar="COLUMN",
    ),
    Input(
        "alae_basis",
        kinds.WORD,
        "How the treaty covers them: added to the loss before the layer applies (included), or "
        "shared as the loss is and paid on top of the limit (pro rata).",
        words=("included", "pro rata", "pro-rata"),
        label="ALAE basis",
    ),
)
