"""The standing validation: which fits are compared, on which real data."""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tailstat as ts
from r_bridge import session
from r_bridge.datasets import load_table
from r_bridge.validation import aggregate, derived, likelihood, severity
from r_bridge.validation.bivariate import bivariate_fits
from r_bridge.validation.likelihood import Problem
from r_bridge.validation.outcome import Case, Comparison, Validation
from tailstat.core.progress import track

RECORDED = json.loads(Path(__file__).with_name("ismev.json").read_text())

Comparisons = Iterator[Comparison]


def validate() -> Validation:
    """Compare tailstat with evd, ismev, quantreg and actuar on real data.

    ismev runs live where it is installed, and is otherwise represented by recorded fits.
    Comparisons whose data are not at hand are listed as not run.
    """
    session.require("evd")
    session.require("quantreg")
    found: list[Comparison] = []
    for data, load, compare in track(_STUDIES, "Comparing with R", len(_STUDIES)):
        try:
            table = load()
        except ts.InputError as error:
            found.append(Case("all", data, "every model", "").not_run(error))
        else:
            found.extend(compare(table))
    result = Validation.of(found)
    if any(comparison.source == "recorded" for comparison in found):
        result.versions["ismev"] = f"{RECORDED['ismev']} (recorded under {RECORDED['r']})"
    return result


def _fits(problem: Problem, *recorded: str, **variables: Any) -> Comparisons:
    """One model beside evd, where evd has it, and beside the named ismev calls."""
    yield from likelihood.against_densities(problem)
    if problem.scale is None:
        yield from likelihood.against_evd(problem)
    for name in recorded:
        figures = RECORDED["fits"][name]
        title = problem.title + (", started nearby" if name.endswith("_started") else "")
        case = Case("ismev", problem.data, title, figures["call"])
        if session.package_version("ismev"):
            yield from likelihood.against_live(case, problem, **variables)
        else:
            yield from likelihood.against_figures(
                replace(case, source="recorded"), problem, figures
            )


def _quantiles(data: str, table: pd.DataFrame, loss: str, covariates: list[str]) -> Comparisons:
    table = table.dropna(subset=[loss, *covariates])
    for level in (0.5, 0.95, 0.99):
        yield from derived.quantile_regression(data, table[covariates], _x(table, loss), level)


def _rain(table: pd.DataFrame) -> Comparisons:
    rain = _x(table, "rain")
    gpd = Problem("rain", "gpd", rain, 30, 365)
    trend = pd.DataFrame({"time": np.arange(1, rain.size + 1) / rain.size})
    yield from _fits(gpd, "gpd_rain", rain=rain)
    yield from _fits(replace(gpd, scale=trend), "gpd_rain_trend", rain=rain)
    yield from _fits(replace(gpd, family="pp"), "pp_rain", "pp_rain_started", rain=rain)
    yield from derived.profiles(gpd)
    yield from derived.profiles(gpd, period=100)
    yield from derived.clusters("rain", rain, 30, run=3)
    yield from derived.clusters("rain", rain, 15, run=1)


def _portpirie(table: pd.DataFrame) -> Comparisons:
    gev = Problem("Port Pirie", "gev", _x(table, "SeaLevel"))
    yield from _fits(gev, "gev_portpirie", portpirie=table)
    yield from _fits(replace(gev, family="gumbel"), "gumbel_portpirie", portpirie=table)
    yield from derived.profiles(gev)
    yield from derived.profiles(gev, period=100)


def _fremantle(table: pd.DataFrame) -> Comparisons:
    loc = pd.DataFrame({"century": (table["Year"] - 1896) / 100, "SOI": table["SOI"]})
    gev = Problem("Fremantle", "gev", _x(table, "SeaLevel"), loc=loc)
    yield from _fits(gev, "gev_fremantle_trend_soi", fremantle=table)


def _danish(table: pd.DataFrame) -> Comparisons:
    gpd = Problem("Danish", "gpd", _x(table, "Loss"), 10)
    yield from _fits(gpd, "gpd_danish", danishuni=table)
    yield from derived.profiles(gpd)
    yield from derived.clusters("Danish", gpd.x, 5, run=4)
    yield from aggregate.totals("Danish", gpd.x, 10, years=11, layer=(30, 20, 15))


def _norfire(table: pd.DataFrame) -> Comparisons:
    millions = _x(table[table["Year"] > 1982], "Loss2012") / 1000
    return aggregate.totals("norfire", millions, 10, years=10, layer=(50, 50, 100))


def _usautobi(table: pd.DataFrame) -> Comparisons:
    gpd = Problem("usautoBI", "gpd", _x(table, "LOSS"), 10)
    yield from _fits(gpd, "gpd_usautobi", usautoBI=table)
    attorney = replace(gpd, u=5, scale=table[["ATTORNEY"]])
    yield from _fits(attorney, "gpd_usautobi_attorney", usautoBI=table)
    yield from derived.profiles(gpd)
    yield from _quantiles("usautoBI", table, "LOSS", ["ATTORNEY", "CLMSEX", "CLMAGE", "SEATBELT"])


def _fremtpl2_amounts(table: pd.DataFrame) -> Comparisons:
    euros = Problem("freMTPL2 1.2, euros", "gpd", _x(table, "ClaimAmount"), 10_000)
    thousands = Problem("freMTPL2 1.2, thousands", "gpd", euros.x / 1000, 10)
    yield from _fits(euros, "gpd_fremtpl2_euros", freMTPL2sev=table)
    yield from _fits(thousands, "gpd_fremtpl2_thousands", freMTPL2sev=table)


def _fremtpl2_claims(table: pd.DataFrame) -> Comparisons:
    covariates = ["DrivAge", "VehAge", "BonusMalus", "Density", "VehGas", "Area"]
    return _quantiles("freMTPL2", table, "ClaimAmount", covariates)


def _liability(table: pd.DataFrame) -> Comparisons:
    loss, alae = _x(table, "Loss"), _x(table, "ALAE")
    yield from _fits(Problem("lossalae", "gpd", loss, 100_000))
    yield from bivariate_fits("lossalae, in 100,000s", loss / 1e5, alae / 1e5, (1, 0.25))


def _capped_liability(table: pd.DataFrame) -> Comparisons:
    thousands = _x(table, "Loss") / 1000
    return severity.families("lossalaefull, thousands", thousands, _x(table, "Censored"))


def _uccle(table: pd.DataFrame) -> Comparisons:
    return _fits(Problem("Uccle, daily", "gev", _x(table, "day")))


def _x(table: pd.DataFrame, column: str) -> np.ndarray:
    return table[column].to_numpy(float)


def _from_ismev(name: str) -> pd.DataFrame:
    file = Path(os.environ.get("TAILSTAT_DATA", "")) / "ismev" / f"{name}.csv"
    if os.environ.get("TAILSTAT_DATA") and file.is_file():
        return pd.read_csv(file)
    if not session.package_version("ismev"):
        raise ts.InputError(
            f'Install ismev in R with install.packages("ismev"), or put ismev/{name}.csv in the '
            "folder that TAILSTAT_DATA names."
        )
    table = load_table(name, "ismev")
    return table if isinstance(table, pd.DataFrame) else pd.DataFrame({name: table})


_STUDIES: list[tuple[str, Callable[[], Any], Callable[[Any], Iterable[Comparison]]]] = [
    ("rain", partial(_from_ismev, "rain"), _rain),
    ("Port Pirie", partial(_from_ismev, "portpirie"), _portpirie),
    ("Fremantle", partial(_from_ismev, "fremantle"), _fremantle),
    ("Uccle", partial(load_table, "uccle", "evd"), _uccle),
    ("lossalae", partial(load_table, "lossalae", "evd"), _liability),
    ("lossalaefull", ts.datasets.load_lossalaefull, _capped_liability),
    ("Danish", ts.datasets.load_danish, _danish),
    ("norfire", ts.datasets.load_norfire, _norfire),
    ("usautoBI", ts.datasets.load_usautobi, _usautobi),
    (
        "freMTPL2 1.2",
        partial(ts.datasets.load_casdataset, "freMTPL2sev", edition="1.2"),
        _fremtpl2_amounts,
    ),
    ("freMTPL2", ts.datasets.load_fremtpl2, _fremtpl2_claims),
    (
        "Engel",
        partial(load_table, "engel", "quantreg"),
        lambda table: _quantiles("Engel", table, "foodexp", ["income"]),
    ),
]
