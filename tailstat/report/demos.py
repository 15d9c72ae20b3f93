"""The reports of `tailstat demo`, from simulated claims."""

from collections.abc import Callable
from typing import NamedTuple

from tailstat.datasets.listings import simulate_listing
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
    claims, inputs, _ = simulate_listing(random_state=1)
    claims = claims.round({"Incurred": 0})
    claims.attrs["source"] = "tailstat's simulated listing (not real data)"
    layers = ["3m xs 2m, 5@100%, aad 1m", "5m xs 5m, 2@100%", "10m xs 10m, 1@100%"]
    profile, columns = simulate_profile(random_state=1)
    inputs |= {"profile": profile, "curve": columns.pop("curve")}
    inputs |= {"loss_ratio": columns.pop("loss_ratio")}
    inputs |= {f"profile_{name}": column for name, column in columns.items()}
    return build_price_report(claims, layers=layers, unit="EUR", title=title, **inputs)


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
