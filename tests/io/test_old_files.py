"""What users stored with an earlier release opens, and answers as it did."""

import dataclasses
import functools
import json
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

import tailstat as ts
from tailstat.core import stored
from tailstat.io import dumps, loads
from tailstat.io.store import objects, pickles
from tailstat.io.store.records import KINDS, MIGRATIONS
from tailstat.io.store.tree import Record
from tests.io.archives import with_state
from tests.io.models import FOLDER, RESIMULATED, ask

KEPT = sorted(FOLDER.glob("version-*/*.tailstat"))
RELEASED = [file for file in KEPT if file.parent.name in ("version-1", "version-2")]
FIRST = sorted(FOLDER.glob("version-1/*.tailstat"))

# The release applied annual terms before it scaled a year to next year's volume.
CORRECTED = {"listing": ("burning_cost", 4_200_842.04)}

# Asked first, so that each pickle also holds whatever the release cached.
PICKLE_ALL = """
import pickle, sys, tailstat
from tests.io.saved_models import FOLDER, MODELS, answers
assert tailstat.__file__.startswith(sys.path[0] or __import__("os").getcwd())
for name in MODELS:
    model = tailstat.load(FOLDER / sys.argv[2] / f"{name}.tailstat")
    answers(name, model)
    if name in ("fit_gpd", "fit_gev", "point_process"):
        model.summary(), model.return_levels([10], **({"rate": 50} if name == "fit_gpd" else {}))
    with open(f"{sys.argv[1]}/{name}", "wb") as file:
        pickle.dump(model, file)
"""


def assert_answers_as_before(file, model):
    name, version = file.stem, file.parent.name.removeprefix("version-")
    expected = np.array(json.loads(file.with_name("answers.json").read_text())[name])
    found, tolerance = ask(name, model), 1e-6
    # A table may have gained columns since.
    if columns := json.loads((FOLDER / f"columns-{version}.json").read_text()).get(name):
        found = found[columns]
        if version == "1" and name in RESIMULATED:
            bounds = [str(column).endswith(("lower", "upper")) for column in columns]
            tolerance = np.tile(np.where(bounds, RESIMULATED[name], 1e-6), len(found))
        if version == "2" and name in CORRECTED:
            expected[columns.index(CORRECTED[name][0])] = CORRECTED[name][1]
    found = np.asarray(found, dtype=float).ravel()
    assert found.shape == expected.shape
    same = np.isclose(found, expected, rtol=tolerance, atol=1e-9, equal_nan=True)
    assert same.all(), (found[~same], expected[~same])


@pytest.mark.parametrize("file", KEPT, ids=lambda file: f"{file.parent.name}-{file.stem}")
def test_files_of_every_version_still_answer_as_they_did(file):
    assert_answers_as_before(file, model := ts.load(file))
    assert_answers_as_before(file, loads(dumps(model)))


@pytest.fixture(scope="module")
def released_pickles(releases, tmp_path_factory):
    @functools.cache
    def made_by(version):
        folder, release = tmp_path_factory.mktemp("pickles"), releases(int(version[-1]))
        run = subprocess.run(
            [sys.executable, "-c", PICKLE_ALL, folder, version],
            cwd=release,
            env=os.environ | {"PYTHONPATH": str(release)},
            capture_output=True,
            text=True,
        )
        assert run.returncode == 0, run.stderr
        return folder

    return made_by


@pytest.mark.parametrize("file", RELEASED, ids=lambda file: f"{file.parent.name}-{file.stem}")
def test_pickles_made_by_a_release_answer_as_they_did(file, released_pickles):
    model = pickle.loads((released_pickles(file.parent.name) / file.stem).read_bytes())
    assert_answers_as_before(file, model)
    assert_answers_as_before(file, pickle.loads(pickle.dumps(model)))
    assert type(model) is type(ts.load(file))


@pytest.fixture
def grown(monkeypatch):
    """A later tailstat, with one more field of Check and one more argument of an estimator."""

    @dataclasses.dataclass(frozen=True)
    class Check(ts.Check):
        sources: list = dataclasses.field(default_factory=list)

    class Linear(ts.LinearQuantileRegressor):
        def __init__(self, level=0.5, solver="interior"):
            super().__init__(level)
            self.solver = solver

    later = {"Check": (Check, "sources"), "LinearQuantileRegressor": (Linear, "solver")}
    class_of = objects.class_of
    monkeypatch.setattr(objects, "class_of", lambda k: later[k][0] if k in later else class_of(k))
    for key, (cls, added) in later.items():
        monkeypatch.setitem(objects._KEYS, f"{cls.__module__}.{cls.__qualname__}", key)
        monkeypatch.setitem(KINDS, key, KINDS[key]._replace(fields=f"{KINDS[key].fields} {added}"))
    return Check


def test_a_new_field_and_a_new_argument_take_their_defaults(grown):
    models = {file.stem: ts.load(file) for file in FIRST}
    assert [check.sources for check in models["fit_tail"].verdict.checks[:2]] == [[], []]
    assert models["linear_quantile"].get_params() == {"level": 0.9, "solver": "interior"}
    unpickled = object.__new__(grown)
    unpickled.__setstate__(ts.Check("count", True, 30, 20, "Enough.").__getstate__())
    assert (unpickled.value, unpickled.sources) == (30, [])


def test_a_migration_can_merge_and_retire_classes(monkeypatch):
    def as_it_was(state):
        notes = {"type": "object", "class": "Remarks", "fields": {"text": "a note"}}
        state.update({"class": "Opinion", "fields": {"remarks": notes}})

    old = with_state(dumps(ts.Verdict()), as_it_was)
    with pytest.raises(ts.InputError, match="'Remarks', which this tailstat does not know"):
        loads(old)
    version = stored.VERSION
    monkeypatch.setattr(stored, "VERSION", version + 1)
    monkeypatch.setitem(MIGRATIONS, ("Remarks", version), lambda old: (old.fields["text"],))
    for key in ("Opinion", "Verdict"):
        merge = lambda old: Record("Verdict", {"notes": old.fields["remarks"]})  # noqa: E731
        monkeypatch.setitem(MIGRATIONS, (key, version), merge)
    assert loads(old) == ts.Verdict(notes=("a note",))

    remarks, verdict = object.__new__(pickles.stand_in("Remarks")), object.__new__(ts.Verdict)
    remarks.__setstate__({"text": "a note"})
    verdict.__setstate__({"remarks": remarks, "_format_version": version})
    assert verdict == ts.Verdict(notes=("a note",))


def test_a_field_from_a_newer_tailstat_is_not_dropped():
    newer = with_state(dumps(ts.Verdict()), lambda state: state["fields"].update(grade="A"))
    with pytest.raises(ts.InputError, match=r"unknown 'grade'.*upgrade"):
        loads(newer)


def test_a_note_that_a_user_hung_on_an_estimator_is_kept():
    model = ts.load(FOLDER / "version-1" / "linear_quantile.tailstat")
    model.reviewed_on = "2026-03-31"
    assert loads(dumps(model)).reviewed_on == "2026-03-31"
