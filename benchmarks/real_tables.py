"""The panel of real tables with covariates, and how a per-risk model is scored on it.

Every table holds claims only, at most 20,000 of them, and is held out by three folds. Those that
are `kept_out` have no part in choosing any step or constant: look at them only for a final figure.

A model is a function from training covariates and losses to a survival function,
`survival(new covariates, amounts)`, whose result has a row per claim and a column per amount.
"""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

import tailstat as ts

MOST_ROWS, FOLDS = 20_000, 3
BIN_LEVELS = [0.9, 0.95, 0.97, 0.99, 0.997]
COUNT_LEVELS = [0.9, 0.97, 0.99]
LEAST_CHANCE = 1e-6  # of a bin, so that one claim cannot decide a score
LEAST_EXPECTED = 3  # claims in a cell, for its z-score to be near normal


class Source(NamedTuple):
    loader: str
    loss: str
    covariates: str
    kept_out: bool = False
    settled_by: str | None = None


_INJURY = ("ausautobi8999", "AggClaim", "Legal InjType1 InjNb OpTime")
_MOTOR = ("ausprivauto0405", "ClaimAmount", "VehValue VehAge VehBody Gender DrivAge Exposure")
TABLES = {
    "ausautoBI8999": Source(*_INJURY),
    "usautoBI": Source("usautobi", "LOSS", "ATTORNEY CLMSEX MARITAL CLMINSUR SEATBELT CLMAGE"),
    "beaonre": Source("beaonre", "ClaimCost", "BuildType SumInsured"),
    "asiacomrisk": Source("asiacomrisk", "FGU", "TIV Usage CountryStatus Period"),
    "freMTPL2": Source(
        "fremtpl2",
        "ClaimAmount",
        "Area VehPower VehAge DrivAge BonusMalus VehBrand VehGas Density Region",
    ),
    "ausprivauto0405": Source(*_MOTOR),
    "swmotorcycle": Source(
        "swmotorcycle", "ClaimAmount", "OwnerAge Gender Area RiskClass VehAge BonusClass Exposure"
    ),
    "freMPL1": Source(
        "frempl1",
        "ClaimAmount",
        "LicAge VehAge Gender MariStat VehUsage DrivAge BonusMalus VehBody VehEnergy RiskVar",
    ),
    "besecura": Source("besecura", "Loss", "Year"),
    "ausautoBI8999, heaped": Source(*_INJURY, settled_by="Legal"),
    "lossalaefull": Source("lossalaefull", "ALAE", "Loss Limit", kept_out=True),
    "norfire": Source("norfire", "Loss", "Year", kept_out=True),
    "danishmulti": Source("danishmulti", "Total", "Date HitContents HitProfits", kept_out=True),
    "itamtplcost": Source("itamtplcost", "UltimateCost", "Date", kept_out=True),
    "auscathist": Source("auscathist", "NormCost2014", "Year Quarter Type", kept_out=True),
    "ausprivauto0405, heaped": Source(*_MOTOR, kept_out=True, settled_by="Gender"),
}
FOR_TUNING = [name for name, source in TABLES.items() if not source.kept_out]


def real_table(name: str, most_rows: int = MOST_ROWS) -> tuple[pd.DataFrame, np.ndarray]:
    """The covariates and positive losses of one of `TABLES`, in a seeded random order."""
    source, rng = TABLES[name], np.random.default_rng(0)
    with warnings.catch_warnings(action="ignore"):
        table = getattr(ts.datasets, f"load_{source.loader}")()
    if source.loader == "danishmulti":
        table = table.assign(HitContents=table["Contents"] > 0, HitProfits=table["Profits"] > 0)
    if source.loader == "itamtplcost":
        table = table.assign(Date=pd.to_datetime(table["Date"].astype(str), dayfirst=True))
    table = table[table[source.loss] > 0]
    table = table.iloc[rng.permutation(len(table))[:most_rows]].reset_index(drop=True)
    X, y = table[source.covariates.split()], table[source.loss].to_numpy(float)
    if source.settled_by:
        y = settled(y, pd.factorize(X[source.settled_by], sort=True)[0] == 0, rng)
    return X, y


def settled(y: np.ndarray, usually: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Losses heaped on fixed settlements, at their own 0.3, 0.6, 0.85 and 0.95 quantiles.

    A loss under the 0.96 quantile is paid the nearest of those with a chance of 90% in the rows
    that `usually` settle, and of 40% in the others.
    """
    tariff = np.quantile(y, [0.3, 0.6, 0.85, 0.95], method="nearest")
    nearest = tariff[np.abs(np.log(y[:, None] / tariff)).argmin(axis=1)]
    settles = (rng.random(y.size) < np.where(usually, 0.9, 0.4)) & (y < np.quantile(y, 0.96))
    return np.where(settles, nearest, y)


def cuts(y: np.ndarray) -> np.ndarray:
    """The amounts at `BIN_LEVELS`, each midway to the next larger loss so that none is a heap."""
    distinct = np.unique(y)
    at = np.searchsorted(distinct, np.quantile(y, BIN_LEVELS, method="lower"))
    at = np.minimum(at, distinct.size - 2)
    return (distinct[at] + distinct[at + 1]) / 2


def held_out(model: Callable, X: pd.DataFrame, y: np.ndarray) -> np.ndarray:
    """Each claim's chance of passing each of the `cuts`, from the fit that did not see it."""
    amounts = cuts(y)
    found = np.empty((y.size, amounts.size))
    with warnings.catch_warnings(action="ignore", category=ts.TailWarning):
        for test in (np.arange(y.size) % FOLDS == k for k in range(FOLDS)):
            found[test] = model(X[~test], y[~test])(X[test], amounts)
    return found


def tail_scores(survival: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The log of the chance that each claim was given of the bin it fell in."""
    chances = -np.diff(survival, prepend=1, append=0)
    return np.log(np.maximum(chances[np.arange(y.size), np.searchsorted(cuts(y), y)], LEAST_CHANCE))


def gain(survival: np.ndarray, other: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """The tail score over that of the `other` survival, and its standard error."""
    difference = tail_scores(survival, y) - tail_scores(other, y)
    return float(difference.sum()), float(difference.std() * np.sqrt(y.size))


def mean_squared_z(survival: np.ndarray, X: pd.DataFrame, y: np.ndarray) -> float:
    """Actual against expected counts past `COUNT_LEVELS`, in each level or quartile of `X`."""
    used = np.isin(BIN_LEVELS, COUNT_LEVELS)
    chance, passed, squares = survival[:, used], y[:, None] > cuts(y)[used], []
    for _, values in X.items():
        ordered = values.dtype.kind in "iufM" and values.nunique() > 8
        cell = pd.factorize(pd.qcut(values, 4, duplicates="drop") if ordered else values)[0]
        for inside in (cell == code for code in np.unique(cell)):
            expected = chance[inside].sum(axis=0)
            variance = (chance * (1 - chance))[inside].sum(axis=0)
            judged = np.maximum(expected, inside.sum() * passed.mean(axis=0)) >= LEAST_EXPECTED
            miss = passed[inside].sum(axis=0) - expected
            squares += list(miss[judged] ** 2 / np.maximum(variance[judged], LEAST_CHANCE))
    return float(np.mean(squares))


def no_covariates(X: pd.DataFrame, y: np.ndarray) -> Callable:
    """One `fit_tail` for all rows."""
    fit = ts.fit_tail(y, gates="warn")
    return lambda new, amounts: np.tile(fit.sf(amounts), (len(new), 1))


def lognormal_glm(X: pd.DataFrame, y: np.ndarray) -> Callable:
    """Least squares on the log loss, times `fit_tail` of the ratios. Skewed amounts are logged."""
    from sklearn.linear_model import Ridge

    from tailstat.core.features import Features

    skewed = [c for c, v in X.items() if v.dtype.kind in "iuf" and v.min() > 0 and v.skew() > 2]

    def logged(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(**{c: np.log(table[c].clip(lower=X[c].min())) for c in skewed})

    features = Features.of(logged(X))

    def design(table: pd.DataFrame) -> np.ndarray:
        return features.expand(features.matrix(logged(table)))

    line = Ridge(1e-3).fit(design(X), np.log(y))
    fit = ts.fit_tail(y / np.exp(line.predict(design(X))), gates="warn")
    return lambda new, amounts: fit.sf(amounts / np.exp(line.predict(design(new)))[:, None])


def of_estimator(estimator) -> Callable:
    """The model of anything with `fit` and `predict_tail`."""

    def model(X: pd.DataFrame, y: np.ndarray) -> Callable:
        estimator.fit(X, y)
        return lambda new, amounts: estimator.predict_tail(new).sf(amounts[None])

    return model
