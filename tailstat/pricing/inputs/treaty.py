"""The inputs that say what is priced, and how it is reported."""

from tailstat.pricing.inputs import kinds
from tailstat.pricing.inputs.declare import Input, Range

TREATY = (
    Input(
        "layers",
        kinds.CONTRACT,
        'The tower. A layer is written "5m xs 5m, 2@100%, aad 1m, share 50%" or "stop loss 20m xs '
        '60m". Default: round amounts that span the claims.',
        to="report",
        many=True,
        flag="--layer",
    ),
    Input(
        "next_limit",
        kinds.LIMIT,
        "Next year's policy limits, equally likely, or unlimited. Default: limit=, indexed.",
        allowed=Range(above=0),
        many=True,
    ),
)

YEARS_TABLE = (
    Input(
        "years",
        kinds.FILE,
        "A table with a column of years, and one for each input that it gives by year.",
        to="report",
    ),
)

REPORT = (
    Input(
        "confidence",
        kinds.SHARE,
        "The coverage of all intervals. Default: 90%.",
        to="report",
        default=0.9,
        allowed=Range(above=0, below=1),
    ),
    Input("title", kinds.TEXT, "The heading of the page.", to="report"),
)
