"""The list of records matches the classes, and holds what a model needs without refitting."""

import dataclasses
import importlib
import inspect
import pkgutil
import sys

import pytest
from sklearn.base import BaseEstimator

from tailstat.core.result import Result
from tailstat.core.stored import VERSION, Stored
from tailstat.io import dumps, loads
from tailstat.io.store.objects import class_of, key_of
from tailstat.io.store.records import KINDS
from tests.io.archives import fields_by_class
from tests.io.models import FOLDER, MODELS, answers, fitted

SOLVERS = {"solve_gpd", "pwm_gpd", "solve_gev", "parameter_draws", "maximise", "run_jobs", "train"}


def names(key):
    kind = KINDS[key]
    return set(f"{kind.fields} {kind.optional} {kind.computed}".split())


@pytest.mark.parametrize("key", KINDS)
def test_a_record_lists_all_the_state_of_its_class(key):
    cls = class_of(key)
    assert key_of(cls) == key
    if dataclasses.is_dataclass(cls):
        assert {field.name for field in dataclasses.fields(cls)} == set(KINDS[key].fields.split())
    else:
        assert set(inspect.signature(cls).parameters) <= set(KINDS[key].fields.split())


@pytest.mark.parametrize("key", KINDS)
def test_old_pickles_of_a_class_reach_the_migrations(key):
    cls = class_of(key)
    assert issubclass(cls, tuple) or getattr(cls, "__setstate__", None) is Stored.__setstate__


@pytest.mark.parametrize("name", MODELS)
def test_nothing_of_ours_is_stored_beside_the_record(name):
    kept = FOLDER.glob(f"version-*/{name}.tailstat")
    for model in (fitted(name), *(loads(file.read_bytes()) for file in kept)):
        for key, fields in fields_by_class(dumps(model)).items():
            assert fields <= names(key), key


@pytest.mark.parametrize("name", MODELS)
def test_a_loaded_model_answers_without_refitting(name):
    model, called = loads(dumps(fitted(name))), set()
    sys.setprofile(lambda frame, event, _: event == "call" and called.add(frame.f_code.co_name))
    try:
        answers(name, model)
    finally:
        sys.setprofile(None)
    assert called
    assert not called & SOLVERS


def test_every_result_and_estimator_has_a_record():
    for package in "core claims evt quantile regression scoring causal pricing".split():  # noqa: SIM905
        found = importlib.import_module(f"tailstat.{package}")
        for module in pkgutil.walk_packages(found.__path__, f"{found.__name__}."):
            importlib.import_module(module.name)

    def leaves(kind):
        below = [sub for sub in kind.__subclasses__() if sub.__module__.startswith("tailstat.")]
        return [leaf for sub in below for leaf in leaves(sub)] or [kind]

    ours = [*leaves(Result), *leaves(BaseEstimator)]
    methods = [kind for kind in ours if not kind.__module__.startswith("tailstat.report")]
    assert len(methods) > 10
    assert [kind for kind in methods if key_of(kind) is None] == []


def test_every_sample_and_every_record_has_a_kept_file():
    files = sorted((FOLDER / f"version-{VERSION}").glob("*.tailstat"))
    assert {file.stem for file in files} == set(MODELS), "run python -m tests.io.saved_models"
    every = FOLDER.glob("version-*/*.tailstat")
    assert not set(KINDS) - {key for file in every for key in fields_by_class(file.read_bytes())}
