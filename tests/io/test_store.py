import dataclasses
import datetime
import json
import subprocess
import sys
from decimal import Decimal

import lightgbm
import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import QuantileRegressor

import tailstat as ts
from tailstat.io.store import archive as store
from tailstat.io.store.archive import dumps, loads
from tailstat.io.store.decode import Decoder
from tailstat.io.store.encode import Encoder
from tailstat.io.store.trees import booster, tree_text
from tests.io.archives import nodes, rewritten, with_state
from tests.io.models import FOLDER, MODELS, answers, fitted
from tests.io.models.quantile import quantile_tail


def through_json(value):
    encoder = Encoder()
    text = json.dumps(encoder.encode(value, "value"), allow_nan=False)
    return Decoder(encoder.buffer.getvalue()).decode(json.loads(text))


def test_every_model_answers_exactly_the_same_in_a_new_process(tmp_path):
    for name in MODELS:
        ts.save(fitted(name), tmp_path / name)
    code = (
        "import json, sys, tailstat; from tests.io.models import MODELS, answers; "
        "print(json.dumps({n: answers(n, tailstat.load(f'{sys.argv[1]}/{n}')) for n in MODELS}))"
    )
    run = subprocess.run(
        [sys.executable, "-c", code, tmp_path], cwd=FOLDER.parents[2], capture_output=True
    )
    assert run.returncode == 0, run.stderr.decode()
    for name, found in json.loads(run.stdout).items():
        assert np.isfinite(found).any(), name
        np.testing.assert_array_equal(found, answers(name, fitted(name)), name)


@pytest.mark.parametrize("name", MODELS)
def test_a_loaded_model_has_the_same_state(name):
    data = dumps(fitted(name))
    assert dumps(loaded := loads(data)) == data
    assert type(loaded) is type(fitted(name))


@pytest.mark.parametrize(
    "value",
    [
        [None, True, 10**30, -0.0, 0.1, float("inf"), "\ud800 =1+1 é"],
        {(1, "a"): {2.5: frozenset({1})}, "type": "object"},
        (np.float32(0.1), np.int64(3), np.bool_(True), np.str_("a"), np.datetime64("2020-01-01")),
        (Decimal("1.10"), range(1, 9, 2), slice(None, 3), datetime.timedelta(1, 2, 3)),
        (datetime.date(2020, 1, 2), pd.Timestamp("2020-06-01 12:00", tz="Europe/Paris")),
        (pd.Timedelta("3D"), pd.Period("2020Q1"), pd.Interval(1.5, 2.5), pd.NA, pd.NaT),
    ],
)
def test_plain_values_keep_their_types(value):
    assert repr(through_json(value)) == repr(value)


@pytest.mark.parametrize(
    "array",
    [
        np.asfortranarray(np.arange(6.0).reshape(2, 3)),
        np.array([np.nan, -np.inf]),
        np.empty((0, 3), np.int8),
        np.array(["a", "ßb"]),
        np.array([["a", None], [1, 2.5]], dtype=object),
    ],
)
def test_arrays_keep_their_type_and_layout(array):
    copy = through_json(array)
    np.testing.assert_array_equal(copy, array, strict=True)
    assert (copy.flags.f_contiguous, copy.flags.writeable) == (array.flags.f_contiguous, True)


def test_frames_keep_their_types_and_labels():
    days = pd.date_range("2020-03-28", periods=3, freq="D")
    frame = pd.DataFrame(
        {
            "text": ["a", None, "nan"],
            "mixed": [1, "a", None],
            "ordered": pd.Categorical(["b", None, "a"], ["b", "a", "c"], ordered=True),
            "bands": pd.cut([1, 5, 9], [0, 4, 10]),
            "count": pd.array([2**60, None, 3], "Int64"),
            "flag": pd.array([True, None, False]),
            "day": days,
            "local": days.tz_localize("Europe/Paris"),
            "month": days.to_period("M"),
        }
    )
    for table in (
        frame,
        frame.set_index(["text", "day"]),
        frame[:0],
        frame[[]],
        frame.set_index("bands"),
    ):
        pd.testing.assert_frame_equal(through_json(table), table)
    pd.testing.assert_series_equal(through_json(frame["text"]), frame["text"])


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState])
def test_a_random_state_goes_on_where_it_was(make):
    (generator := make(5)).normal(size=3)
    assert through_json(generator).normal() == generator.normal()


def test_a_loaded_result_is_still_immutable():
    fit = loads(dumps(fitted("fit_tail")))
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.shape = 0
    with pytest.raises(ValueError, match="read-only"):
        fit.body.amounts[0] = 0


def test_what_cannot_be_saved_is_refused_and_the_old_file_stays(tmp_path):
    class Mine(ts.Tail):
        pass

    file = tmp_path / "model.tailstat"
    ts.save(fitted("fit_gev"), file)
    before = file.read_bytes()
    holder = quantile_tail(learner=QuantileRegressor(alpha=0), grid=[0.5, 0.9])
    for model, message in [
        (
            holder,
            r"QuantileTailRegressor\.learner is a sklearn.*QuantileRegressor.*running its code",
        ),
        (Mine(1, 1, 0.1, 0.1), "Mine: it is not one of tailstat's own"),
        (ts.LinearQuantileRegressor(), "not fitted"),
        ("model.tailstat", "with the model first"),
    ]:
        with pytest.raises(ts.InputError, match=message):
            ts.save(model, file)
    with pytest.raises(ts.InputError, match="exists"):
        ts.save(fitted("fit_gpd"), file, overwrite=False)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_foreign_newer_and_oversized_files_say_what_they_are(tmp_path, monkeypatch):
    data, file = dumps(fitted("fit_gev")), tmp_path / "model.tailstat"
    monkeypatch.setattr(store, "MAX_STATE_BYTES", 10**5)
    monkeypatch.setattr(store.limits, "EXPANSION_ALLOWANCE", 10**6)
    for content, message in [
        (b"", "not a model that tailstat saved"),
        (b"\x80\x04K\x01.", "not a model that tailstat saved"),
        (rewritten(data, header={"version": 99}), "format 99, newer.*Upgrade"),
        (rewritten(data, arrays_bin=b"x" * 999, sign=False), "arrays.bin fails its checksum"),
        (rewritten(data, state_json=b" " * 10**5 + b"1"), "the limit is 100,000"),
        (rewritten(data, arrays_bin=bytes(10**7)), "unpack to more than the limit"),
        (rewritten(data, state_json=b"[" * 50_000), "damaged"),
        (rewritten(data, state_json=b"1"), "holds no model"),
    ]:
        file.write_bytes(content)
        with pytest.raises(ts.InputError, match=f"cannot load .*{message}"):
            ts.load(file)
    with pytest.raises(ts.InputError, match="no such file"):
        ts.load(tmp_path / "other")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda state: state.update({"class": "pathlib.Path"}), "does not know"),
        (lambda state: state["fields"].update(predict=1), "unknown 'predict'"),
        (lambda state: state["fields"].update(__class__=1), "unknown '__class__'"),
        (lambda state: state["fields"].update(level={"type": "eval"}), "not a stored type"),
        (lambda state: state["fields"]["coef_"].update(dtype="|O8"), "no valid type"),
        (lambda state: state["fields"]["coef_"].update(shape=[10**12]), "damaged"),
        (
            lambda state: state["fields"].update(
                level={"type": "distribution", "name": "test", "args": [], "kwds": []}
            ),
            "not a distribution",
        ),
    ],
)
def test_a_file_cannot_name_code_or_replace_a_method(change, message):
    with pytest.raises(ts.InputError, match=message):
        loads(with_state(dumps(fitted("linear_quantile")), change))


def test_a_formula_in_a_file_is_not_run(tmp_path):
    def plant(state):
        formula = f"~ I(open({str(tmp_path / 'ran')!r}, 'w'))"
        state["fields"]["model"]["fields"]["scale"] = formula

    with pytest.raises(ts.InputError, match="formula"):
        answers("fit_gpd_formula", loads(with_state(dumps(fitted("fit_gpd_formula")), plant)))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["fit_gev", "linear_quantile", "tail_index_regression"])
def test_random_damage_gives_a_clear_error_or_the_same_model(name):
    data, rng, refused = dumps(fitted(name)), np.random.default_rng(1), 0
    for trial in range(300):
        damaged = bytearray(data)
        # Half of the trials aim at the zip directory, where few bytes decide much.
        at = int(rng.integers(len(data) - 200 * (trial % 2) if trial % 2 else 0, len(data)))
        match trial % 5:
            case 0:
                del damaged[at:]
            case 1:
                del damaged[at : at + int(rng.integers(1, 20))]
            case 2:
                damaged[at:at] = rng.bytes(int(rng.integers(1, 20)))
            case 3:
                damaged[at : at + 4] = rng.bytes(4)
            case _:
                damaged[at] ^= 1 << int(rng.integers(8))
        try:
            assert dumps(loads(damaged)) == data
        except ts.InputError as error:
            assert str(error).startswith("cannot load the model: ")
            refused += 1
    assert refused > 200


def test_edited_state_with_fitting_checksums_never_crashes_the_loader():
    data, rng, refused = dumps(fitted("fit_gpd_formula")), np.random.default_rng(2), 0
    junk = [None, -1, 10**18, "x", [], [-1], {"type": "NA"}, {}, 1.5]

    def edit(state):
        found = list(nodes(state))
        node = found[rng.integers(len(found))]
        node[list(node)[rng.integers(len(node))]] = junk[rng.integers(len(junk))]

    for _ in range(300):
        try:
            loads(with_state(data, edit))
        except ts.InputError:
            refused += 1
    assert refused > 150


def test_trees_predict_exactly_and_edited_ones_never_reach_lightgbm_malformed():
    rng = np.random.default_rng(3)
    X = np.column_stack([rng.integers(0, 6, 400), rng.normal(size=400)])
    X[::9, 1] = np.nan
    settings = {"verbose": -1, "num_leaves": 4, "min_data_per_group": 5, "num_threads": 1}
    rows = lightgbm.Dataset(X, X[:, 0] % 2 + np.nan_to_num(X[:, 1]), categorical_feature=[0])
    model = lightgbm.train(settings | {"monotone_constraints": [0, 1]}, rows, 4)
    np.testing.assert_array_equal(through_json(model).predict(X), model.predict(X))

    text, refused = tree_text(model), 0
    assert "cat_threshold" in text
    for _ in range(600):
        at = int(rng.integers(len(text)))
        edited = (
            text[:at] + rng.choice(["", "9", "-", " ", "\n", "77777", "e", "="]) + text[at + 1 :]
        )
        try:
            booster(np.frombuffer(edited.encode(), np.uint8), 0, None).predict(X[:50])
        except (ValueError, KeyError, lightgbm.basic.LightGBMError):
            refused += 1
    assert refused > 200
