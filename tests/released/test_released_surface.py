"""A program written against a release keeps working: nothing public goes, moves or changes."""

import importlib
import json
from pathlib import Path

import pytest

from tailstat import moved
from tests.released import surface

RELEASES = [json.loads(file.read_text()) for file in sorted(Path(__file__).parent.glob("*.json"))]
NAMES = [(path, was) for release in RELEASES for path, was in release["names"].items()]

# Defaults that are spelled otherwise today, and mean what they meant.
RESPELLED = {("'risk_table'", "None")}
# Defaults that gave a wrong result. With a fixed seed, every sample repeated the same numbers.
CORRECTED = {("sample", "random_state=0"): "random_state=None"}


def broken_arguments(old, new):
    """The ways in which a call written for the `old` arguments could fail under the `new`."""
    was, now = (dict(a.lstrip("*.").partition("=")[::2] for a in listed) for listed in (old, new))
    by_position = [[a.partition("=")[0] for a in x if a[0] not in "*."] for x in (old, new)]
    faults = [
        f"{name} is gone" for name in was if name not in now and not takes_any(name, old, new)
    ]
    faults += [
        f"{n} has a new default" for n in was if was[n] and not same(was[n], now.get(n, was[n]))
    ]
    spread = {a.lstrip("*.") for a in new if a.startswith(("**", "..."))}
    faults += [f"{n} is now required" for n in now if not now[n] and n not in {*was, *spread}]
    # A positional argument may take a clearer name, while the old one stays as a keyword.
    for place, name in enumerate(by_position[0]):
        if (
            place >= len(by_position[1])
            or name in by_position[1][:place] + by_position[1][place + 1 :]
        ):
            faults.append(f"{name} has moved")
    return faults


def same(old, new):
    return old == new or (old, new) in RESPELLED


def takes_any(name, old, new):
    return any(
        f"{mark}{name}" in old and any(a.startswith(mark) for a in new) for mark in ("**", "...")
    )


@pytest.mark.parametrize(
    ("new", "fault"),
    [
        (["x"], "k is gone"),
        (["x", "k=2"], "k has a new default"),
        (["x", "data=None", "k=1"], "k has moved"),
        (["x", "*k=1"], "k has moved"),
        (["x", "k=1", "*data"], "data is now required"),
    ],
)
def test_each_kind_of_break_is_seen(new, fault):
    assert fault in broken_arguments(["x", "k=1"], new)
    assert not broken_arguments(["x", "k=1"], ["x", "k=1", "*data=None"])


@pytest.mark.parametrize(("path", "was"), NAMES, ids=[path for path, _ in NAMES])
def test_a_released_name_still_takes_what_it_took(path, was):
    now = surface.describe(surface.find(path))
    faults = (
        broken_arguments(was.get("arguments", []), now.get("arguments", []))
        if "arguments" in was
        else []
    )
    # R's S3 classes are made from these names, and stand in users' RDS files.
    faults += [
        f"its base {base} is gone" for base in was.get("bases", []) if base not in now["bases"]
    ]
    for name, arguments in was.get("members", {}).items():
        if name not in now["members"]:
            faults.append(f".{name} is gone")
        elif arguments:
            arguments = [CORRECTED.get((name, argument), argument) for argument in arguments]
            faults += [
                f".{name}: {f}" for f in broken_arguments(arguments, now["members"][name] or [])
            ]
    assert not faults


def test_star_imports_still_bring_every_released_name():
    assert {path for path, _ in NAMES} <= set(surface.public_paths())
    assert "io" not in importlib.import_module("tailstat").__all__


def test_released_flags_and_r_functions_remain():
    flags, exports = surface.flags(), surface.r_exports()
    for release in RELEASES:
        for command, had in release["flags"].items():
            assert set(had) <= set(flags[command]), command
        assert set(release["r"]) <= set(exports)


def test_every_old_place_in_the_table_of_moves_is_served():
    for old in moved.MODULES:
        importlib.import_module(f"tailstat.{old}")
        importlib.import_module(f"tailstat.{moved.MODULES[old]}")
    for old in [*moved.NAMES, *moved.RETIRED]:
        assert callable(surface.find(f"tailstat.{old}"))
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("tailstat.evt.never_was")
