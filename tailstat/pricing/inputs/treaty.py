"""The inputs that say what is priced, and how it is reported."""

from tailstat.pricing.inputs import kinds
from tailstat.pricing.inputs.declare import Input, Range

TREATY = (
    Input(
        "layers",
        kinds.CONTRACT,
        'The layers to price, such as "5m xs 5m, 2@100%, aad 1m, share 50%" or "stop loss 20m xs '
        '60m". They are audited against the claims.',
        many=True,
        flag="--layer",
    ),
    Input(
        "programme",
        kinds.CONTRACT,
        'Contracts in inuring order, in place of layers=: "quota share 30% then 3m xs 2m, 2@100% '
        'and 5m xs 5m". Each stage after a "then" sees what the earlier ones leave.',
        metavar="TEXT",
    ),
    Input(
        "sum_insured",
        kinds.AMOUNT,
        "The sum insured of each claim's risk, in the money of its day. A surplus needs it.",
        column="amounts",
        metavar="COLUMN",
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
    ),
    Input(
        "years_sheet",
        kinds.TEXT,
        "The sheet that holds that table, by default in the workbook of the claims.",
        to="report",
        metavar="NAME|N",
    ),
    Input(
        "years_columns",
        kinds.TEXT,
        "What its columns give, where their headings do not say: 'exposure=Turnover'.",
        many=True,
        metavar="INPUT=COLUMN",
    ),
    Input("years_ignore", kinds.TEXT, "Its columns that are not used.", many=True, metavar="LIST"),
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
