"""A small fit of every model on simulated data, and what each of them answers.

Each module here has `MODELS`, by name: how to fit it and what to ask it. The question of a released
name never changes. `RESIMULATED` gives, by name, the Monte Carlo error of bounds that version 1
drew anew when asked.
"""

import pkgutil
import warnings
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import tailstat as ts

FOLDER = Path(__file__).parents[1] / "saved"
NEW = pd.DataFrame({"age": [-0.8, 0.1, 0.9], "region": ["north", "south", "east"]})
LEVELS = [0.9, 0.99, 0.999]


@cache
def claims(n=400):
    rng = np.random.default_rng(7)
    X = pd.DataFrame(
        {"age": rng.uniform(-1, 1, n).round(2), "region": rng.choice(NEW["region"], n)}
    )
    scale = 1000 * np.exp(0.6 * X["age"] + 0.9 * (X["region"] == "south"))
    return X, (scale * (rng.uniform(size=n) ** -0.3 - 1) / 0.3 + 1).round().to_numpy()


def losses():
    return claims()[1]


def risk(model):
    return model.risk_table(LEVELS)


def summary(model):
    return model.summary()


def predict(model):
    return model.predict(NEW)


def row_risk(model):
    return risk(model.predict_tail(NEW))


def quietly(function, *args):
    with warnings.catch_warnings(action="ignore", category=ts.TailWarning):
        return function(*args)


@cache
def fitted(name):
    return quietly(MODELS[name][0])


def ask(name, model):
    """A model's answer, as a table of numbers or an array."""
    answer = quietly(MODELS[name][1], model)
    return answer.select_dtypes("number") if isinstance(answer, pd.DataFrame) else answer


def answers(name, model):
    """The numbers that a model gives, as a flat list."""
    return np.asarray(ask(name, model), dtype=float).ravel().tolist()


MODELS, RESIMULATED = {}, {}
for found in pkgutil.iter_modules(__path__):
    family = import_module(f"{__name__}.{found.name}")
    MODELS |= family.MODELS
    RESIMULATED |= getattr(family, "RESIMULATED", {})
