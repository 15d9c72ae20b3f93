"""The inputs that turn a price into a quote, and set it beside others."""

from tailstat.pricing.inputs import kinds
from tailstat.pricing.inputs.declare import Input, Range

QUOTE = (
    Input(
        "brokerage",
        kinds.SHARE,
        "Its share of every premium, such as 10%.",
        to="report",
        usual=Range(most=0.4),
    ),
    Input(
        "expenses",
        kinds.SHARE,
        "The reinsurer's, as such a share.",
        to="report",
        usual=Range(most=0.4),
    ),
    Input(
        "sd_loading",
        kinds.NUMBER,
        "Load by so many standard deviations of the reinsurer's result, such as 0.2.",
        to="report",
        label="Loading, in standard deviations",
    ),
    Input(
        "cost_of_capital",
        kinds.SHARE,
        "Or load by this return on the capital that each contract needs, such as 10%.",
        to="report",
        usual=Range(most=0.4),
    ),
    Input(
        "capital_level",
        kinds.SHARE,
        "That capital is the TVaR of the result at this level. Default: 99%.",
        to="report",
    ),
    Input(
        "subject_premium",
        kinds.AMOUNT,
        "The cedant's premium for the priced year, in the unit of the claims. It gives the rates, "
        "and the amounts of a stop loss in loss ratios.",
        allowed=Range(above=0),
    ),
    Input(
        "payment_pattern",
        kinds.OBJECT,
        "The share of a claim paid at each time, in years from the start of the treaty, such as "
        '"1=20%,4=30%,8=50%". Index clauses and discount= need it. Default: that of paid=.',
        to="report",
        metavar="YEARS=SHARE,...",
    ),
    Input(
        "discount",
        kinds.RATE,
        "The yearly rate at which each contract's own payments are discounted.",
        to="report",
        usual=Range(least=-0.02, most=0.25),
    ),
    Input(
        "offered",
        kinds.OBJECT,
        'The premium on offer for each contract in turn: an amount, a rate like 2.5%, or "none".',
        to="report",
        many=True,
        label="Offered premium",
        metavar="AMOUNT|RATE",
    ),
    Input(
        "swing",
        kinds.OBJECT,
        'A swing rate for each contract in turn, such as "100/80, min 2%, max 6%", or "none".',
        to="report",
        many=True,
    ),
)

BESIDE = (
    Input(
        "compare",
        kinds.CONTRACT,
        "Another programme, to compare by its cost and the capital that it saves.",
        to="report",
        many=True,
        metavar="TEXT",
    ),
    Input(
        "against",
        kinds.FILE,
        "Last year's job file. Each layer's change is explained step by step.",
        to="report",
    ),
)
