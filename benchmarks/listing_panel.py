"""Listings drawn from real tables, each of which is the truth that its listings should price.

python -m benchmarks.listing_panel tuning|held-out|all [--samples N] [--save FILE] [--against FILE]

To compare two versions, `--save` the prices of one, and run the other `--against` that file.
"""

import argparse
import warnings
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import tailstat as ts
from benchmarks.harness import show

TUNING = {
    "danishuni": "Loss",
    "norfire": "Loss2012",
    "freMTPL2sev": "ClaimAmount",
    "ausautoBI8999": "AggClaim",
    "usautoBI": "LOSS",
    "besecura": "Loss",
    "beaonre": "ClaimCost",
    "lossalaefull": "Loss",
    "asiacomrisk": "FGU",
}
HELD_OUT = {
    "itamtplcost": "UltimateCost",
    "ausprivauto0405": "ClaimAmount",
    "swmotorcycle": "ClaimAmount",
    "freMPL1": "ClaimAmount",
    "auscathist": "NormCost2014",
    "danishmulti": "Contents",
}
SETS = {"tuning": TUNING, "held-out": HELD_OUT, "all": TUNING | HELD_OUT}
SIZES = (10, 20, 50, 150, 500)
LAYERS = ("working", "middle", "top")
YEARS = (2016, 2025)
_ABOVE_TOP = (8, 30)  # the table's claims above the top attachment: the fewest, and the aim
_WORST = np.log(20)  # a log error counts for no more, so that a price of zero can be scored
_KEY = ["table", "claims", "sample"]


class Population(NamedTuple):
    """The `losses` of a table above a `threshold`, of which a listing has about `claims`."""

    table: str
    losses: np.ndarray
    threshold: float
    claims: int

    @property
    def attachments(self) -> np.ndarray:
        """About 20 (or a quarter), 3 and 0.5 of a listing's claims pass these."""
        passing = np.array([min(20, self.claims / 4), min(3, self.claims / 6), 0.5])
        return np.quantile(self.losses, 1 - passing / self.claims)

    @property
    def costs(self) -> np.ndarray:
        """The true yearly cost of each layer, D xs D."""
        at = self.attachments
        return self.claims / 10 * np.clip(self.losses[:, None] - at, 0, at).mean(axis=0)

    def sample(self, number: int, seed: int) -> pd.DataFrame:
        """Ten years of claims, drawn with replacement."""
        rng = np.random.default_rng([zlib.crc32(self.table.encode()), self.claims, seed, number])
        count = rng.poisson(self.claims)
        years = rng.integers(YEARS[0], YEARS[1] + 1, count)
        return pd.DataFrame({"Year": years, "Loss": rng.choice(self.losses, count)})


def populations(tables: dict[str, str], sizes: tuple[int, ...] = SIZES) -> Iterator[Population]:
    """Each table at each size of listing for which it is large enough to be the truth."""
    for name, column in tables.items():
        losses = ts.datasets.load_casdataset(name)[column].to_numpy(float)
        losses = np.sort(losses[losses > 0])[::-1]
        for claims in sizes:
            # The smallest tenth is left out: no cedant reports from the ground up.
            kept = min(2 * claims * _ABOVE_TOP[1], int(0.9 * losses.size))
            if kept >= 2 * claims * _ABOVE_TOP[0]:
                yield Population(name, losses[losses > losses[kept]], losses[kept], claims)


def _priced(claims: pd.DataFrame, threshold: float, layers: list[Any]) -> tuple[Any, bool]:
    """The prices with their bounds, and whether they are given by default."""
    listed = claims[claims["Loss"] > threshold]
    try:
        book = ts.fit_listing(
            listed, "Loss", "Year", period=YEARS, reporting_threshold=threshold, gates="warn"
        )
    except ts.InputError:
        return np.full((len(layers), 3), np.nan), False
    table = book.price(layers)[["expected_loss", "expected_loss_lower", "expected_loss_upper"]]
    return table.to_numpy(), book.verdict.supported


def trials(population: Population, samples: int, seed: int = 0) -> pd.DataFrame:
    """For each listing: its prices over the truth, and the top one from a higher threshold.

    That threshold keeps a third of the claims, and is tried from 50 claims up.
    """
    layers, rows = [ts.Layer(at, at) for at in population.attachments], []
    higher, costs = float(np.quantile(population.losses, 2 / 3)), population.costs
    for number in range(samples):
        claims = population.sample(number, seed)
        row = dict(zip(_KEY, (population.table, population.claims, number), strict=True))
        with warnings.catch_warnings(action="ignore", category=ts.TailWarning):
            prices, row["priced"] = _priced(claims, population.threshold, layers)
            if population.claims >= 50:
                row["higher"] = _priced(claims, higher, layers[-1:])[0][0, 0] / costs[-1]
        for name, (ratio, lower, upper) in zip(LAYERS, prices / costs[:, None], strict=True):
            row |= {
                name: ratio,
                f"{name} covered": np.nan if np.isnan(ratio) else lower <= 1 <= upper,
            }
        rows.append(row)
    return pd.DataFrame(rows)


def log_error(ratios: pd.Series) -> float:
    """The mean absolute log of price over truth."""
    return float(np.minimum(np.abs(np.log(ratios.clip(lower=1e-9))), _WORST).mean())


def summary(found: pd.DataFrame, other: pd.DataFrame | None = None) -> dict[str, str]:
    """One line of a table. With an `other` version, errors are on the listings that both fit."""
    line = {"priced, %": f"{100 * found['priced'].mean():.0f}"}
    line["top covered, %"] = f"{100 * found['top covered'].astype(float).mean():.0f}"
    line["top bias, %"] = f"{100 * (found['top'].mean() - 1):+.0f}"
    both = found if other is None else found.merge(other, on=_KEY, suffixes=("", " other"))
    both = both.dropna(subset=["top"] if other is None else ["top", "top other"])
    for name in ("top", "working"):
        line[f"{name} log error"] = f"{log_error(both[name]):.2f}"
        if other is not None:
            line[f"the other's, {name}"] = f"{log_error(both[f'{name} other']):.2f}"
    return line


def threshold_factors(found: pd.DataFrame) -> dict[str, str]:
    """By what factor the top layer's prices from the two thresholds differ."""
    ratios = (found["higher"].clip(lower=1e-9) / found["top"].clip(lower=1e-9)).dropna()
    median, ninth = np.exp(np.abs(np.log(ratios)).quantile([0.5, 0.9]))
    return {"median factor": f"{median:.2f}", "nine in ten within": f"{ninth:.2f}"}


def report(found: pd.DataFrame, other: pd.DataFrame | None) -> None:
    """Print the tables by size and by table, and those of the two thresholds."""
    for key in ("claims", "table"):
        parts = [*found.groupby(key, sort=key == "claims"), ("all", found)]
        show(f"by {key}", ({key: name} | summary(part, other) for name, part in parts))
    for name, prices in {"this version": found, "the other": other}.items():
        if prices is not None:
            parts = list(prices.dropna(subset="higher").groupby("claims"))
            rows = ({"claims": size} | threshold_factors(part) for size, part in parts)
            show(f"from two thresholds, {name}", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("part", choices=SETS)
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--save")
    parser.add_argument("--against")
    options = parser.parse_args()
    each = populations(SETS[options.part])
    prices = pd.concat([trials(part, options.samples, options.seed) for part in each])
    if options.save:
        prices.to_csv(options.save, index=False)
    report(prices, pd.read_csv(options.against) if options.against else None)
