"""The reports of `tailstat demo`, from simulated claims."""

from collections.abc import Callable
from typing import NamedTuple

from tailstat.datasets.histories import simulate_histories
from tailstat.datasets.profiles import simulate_profile
from tailstat.report.document import Document
from tailstat.report.price.build import build_price_report
from tailstat.report.source import named_data
from tailstat.report.tail.build import build_report


class Demo(NamedTuple):
    """A report that `build` makes from its `title`, its usual `file`, and the `command` for it,
    with the `flags` that a user might give.
    """

    build: Callable[[str], Document]
    title: str
    file: str
    command: str
    flags: str


def _tail(title: str) -> Document:
    layers = [(5e4, 5e4), (1e5, 1.5e5), (2.5e5, 7.5e5)]
    return build_report(
        named_data("portfolio"),
        layers=layers,
        claims_per_year=2000,
        by="Vehicle",
        unit="EUR",
        title=title,
    )


def _price(title: str) -> Document:
    """A renewal. Last year's submission is this year's as it stood a year earlier."""
    claims, inputs, _ = simulate_histories(200, random_state=1)
    claims.attrs["source"] = "tailstat's simulated claim histories (not real data)"
    profile, columns = simulate_profile(120, random_state=1)
    inputs |= {"curve": columns.pop("curve"), "loss_ratio": columns.pop("loss_ratio")}
    inputs |= {f"profile_{name}": column for name, column in columns.items()}
    inputs |= {"brokerage": 0.1, "expenses": 0.03, "sd_loading": 0.15, "unit": "EUR"}
    (first, latest), year = inputs["period"], inputs["to_year"]
    layers = ["3m xs 2m, 5@100%, aad 1m", "5m xs 5m, 2@100%", "10m xs 10m, 1@100%"]
    before = {
        "to_year": year - 1,
        "period": (first, latest - 1),
        "exposure": inputs["exposure"] | {year - 1: 0.97 * inputs["exposure"][year]},
        "layers": ["3m xs 2m, 5@100%", *layers[1:]],
        "profile": profile.assign(Premium=profile["Premium"] / 1.07),
    }
    last = build_price_report(claims[claims["Valued"].dt.year < latest], **inputs | before)
    now = {"layers": layers, "profile": profile, "subject_premium": 150e6, "against": last}
    return build_price_report(claims, title=title, **inputs | now)


DEMOS = {
    "tail": Demo(
        _tail,
        "Demo: a simulated motor portfolio",
        "tailstat-demo.html",
        "report",
        "--loss Amount",
    ),
    "price": Demo(
        _price,
        "Demo: the price of a tower, from a simulated listing",
        "tailstat-demo-price.html",
        "price",
        '--loss Incurred --date Year --index 5% --layer "5m xs 5m"',
    ),
}
