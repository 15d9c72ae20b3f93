"""Pickles from an older tailstat go through the same migrations as its files.

pickle builds children first, so each object's state arrives here with today's objects in it.
"""

from functools import cache
from typing import Any

from tailstat.core import stored
from tailstat.core.errors import InputError
from tailstat.io.store.objects import build, key_of, migrate_one, record_of
from tailstat.io.store.tree import Record, map_leaves

# What the released versions cached on their objects. A pickle holds these too, and a file does not.
_CLASSICAL = "_covariance _design _likelihood _surface tail"
_CACHED = {
    1: {
        **dict.fromkeys(("GPDFit", "GEVFit", "PointProcessFit"), f"{_CLASSICAL} _draws"),
        "Exceedances": "above rows sample",
        "TailIndex": "bias shapes tail",
    },
    2: {
        **dict.fromkeys(("GPDFit", "GEVFit", "PointProcessFit"), _CLASSICAL),
        **dict.fromkeys(("Tail", "BlockTail", "HybridTail", "PickedTails", "TailFit"), "reach"),
        "AnnualLoss": "_account _drawn",
        "ClaimCurve": "_areas _cells _square_areas",
        "DoseData": "axis",
        "DoseModel": "_lines checks replicate_cores replicate_tails shape_errors tails",
        "DoseSpline": "_chord_ends",
        "DoseTails": "_own_levels",
        "DrawnClaims": "curve",
        "Exceedances": "above rows sample",
        "FeatureColumn": "_places",
        "LinearQuantileRegressor": "_rows",
        "Listing": "alpha windows",
        "ListingFit": "_year",
        "Segments": "tail",
        "TailIndex": "shapes tail",
    },
}


def restore(target: Any, state: dict[str, Any], version: int) -> None:
    """Fill an empty object from the state that format `version` pickled."""
    if version > stored.VERSION:
        raise InputError(f"this pickle is in format {version}, from a newer tailstat. Upgrade.")
    cls = type(target)
    base = next((base for base in cls.__mro__ if key_of(base)), None)
    if base is None or (key := key_of(base)) is None:  # no file holds it
        vars(target).update(stored.absent_fields(cls, state), **state)
        return
    # A user's subclass of a result keeps its class, and the fields that it adds.
    added = _declared(cls) - _declared(base)
    own = {name: value for name, value in state.items() if name in added}
    built = build(_migrated(key, {n: v for n, v in state.items() if n not in own}, version))
    if cls is base:
        object.__setattr__(target, "__class__", type(built))
    vars(target).update(stored.absent_fields(cls, vars(built)) | vars(built) | own)


@cache
def stand_in(key: str | None) -> type:
    """What pickle finds in place of a retired class: it waits as a record for its parent."""

    class Retired(Record):
        def __new__(cls, *items: Any) -> "Retired":  # a named tuple's fields arrive here
            return super().__new__(cls)

        def __setstate__(self, state: dict[str, Any]) -> None:
            self.kind, self.fields = key or "", state

    return Retired


def _migrated(key: str, state: dict[str, Any], version: int) -> Any:
    cached = _CACHED.get(version, {}).get(key, "").split()

    def as_tree(leaf: Any) -> Any:
        if isinstance(leaf, Record):
            return _migrated(leaf.kind, leaf.fields, version)
        # In a circle of references, pickle hands over an object that it has not yet filled.
        if (child := key_of(type(leaf))) and getattr(leaf, "__dict__", True):
            return Record(child, map_leaves(record_of(child, leaf, compute=False).fields, as_tree))
        return leaf

    tree = Record(key, map_leaves({n: v for n, v in state.items() if n not in cached}, as_tree))
    for step in range(version, stored.VERSION):
        tree = migrate_one(tree, step) if isinstance(tree, Record) else tree
    return tree


def _declared(cls: type) -> set[str]:
    return set(getattr(cls, "__dataclass_fields__", ()))
