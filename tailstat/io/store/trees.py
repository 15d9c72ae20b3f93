"""LightGBM's trees as text. LightGBM trusts that text, and can crash on it, so it is checked."""

import re
from typing import Any

import numpy as np

from tailstat.core.boosting import load_lightgbm

_END = "end of trees\n"
_NUMBERS = r"[-+.e\d infa]*"
_HEAD = re.compile(
    r"tree\nversion=v\d\nnum_class=1\nnum_tree_per_iteration=1\nlabel_index=0\n"
    r"max_feature_idx=(?P<last>\d{1,6})\n(objective=[a-z_12]+( sqrt)?\n)?(average_output\n)?"
    r"feature_names=(?P<names>[^\0\r\n=]+)\n(monotone_constraints=[-01 ]+\n)?"
    r"feature_infos=(?P<ranges>[-+.:\w \[\]]+)\n\n"
)
_TREE = re.compile(rf"Tree=\d+\n((?:[a-z_]+={_NUMBERS}\n)+)\n\n", re.ASCII)
_BY_SPLIT = ("split_feature", "threshold", "decision_type", "left_child", "right_child")
_ALSO_BY_SPLIT = ("split_gain", "internal_value", "internal_weight", "internal_count")
_BY_LEAF = ("leaf_value", "leaf_weight", "leaf_count")


def tree_text(model: Any) -> str:
    """A booster's trees, without the training settings that follow them."""
    text = model.model_to_string(num_iteration=-1)
    # Given the trees' sizes, LightGBM parses them in threads, where an error ends the process.
    return re.sub(r"\ntree_sizes=.*", "", text[: text.index(f"\n{_END}") + 1] + _END, count=1)


def booster(text: np.ndarray, best_iteration: int, pandas_categorical: Any) -> Any:
    """The booster whose trees are in `text`."""
    check_trees(trees := text.tobytes().decode())
    model = load_lightgbm().Booster(model_str=trees + "\npandas_categorical:null\n")
    model.best_iteration, model.pandas_categorical = int(best_iteration), pandas_categorical
    return model


def check_trees(text: str) -> None:
    """Raise a `ValueError` unless every path through every tree ends in one of its leaves."""
    head = _HEAD.match(text)
    if head is None:
        raise ValueError("its trees have no valid heading")
    features, position = int(head["last"]) + 1, head.end()
    _require(len(head["names"].split(" ")) == len(head["ranges"].split(" ")) == features)
    while tree := _TREE.match(text, position):
        pairs = [line.split("=") for line in tree[1].splitlines()]
        fields = {
            key: np.array(numbers.split(" ") if numbers else [], float) for key, numbers in pairs
        }
        _require(len(fields) == len(pairs) <= 20)
        whole = (
            n
            for key, n in pairs
            if key.startswith(("num_", "cat_", "left", "right", "split_f", "dec"))
        )
        _require(all(re.fullmatch(r"[-\d ]*", numbers) for numbers in whole))
        _check_tree(fields, features)
        position = tree.end()
    _require(text[position:] == _END)


def _check_tree(tree: dict[str, np.ndarray], features: int) -> None:
    leaves, sets = int(tree["num_leaves"].item()), int(tree["num_cat"].item())
    _require(tree["leaf_value"].size == leaves >= 1 and tree["is_linear"].item() == 0)
    if leaves == 1:
        _require(sets == 0 and tree["leaf_count"].size == 1)
        return
    _require(all(tree[key].size == leaves for key in _BY_LEAF))
    _require(all(tree[key].size == leaves - 1 for key in _BY_SPLIT + _ALSO_BY_SPLIT))
    _require(((tree["split_feature"] >= 0) & (tree["split_feature"] < features)).all())
    # A child is a later split or, if negative, a leaf; so no path can loop.
    for child in (tree["left_child"], tree["right_child"]):
        later = (child > np.arange(leaves - 1)) & (child < leaves - 1)
        _require((later | ((child < 0) & (child >= -leaves))).all())
    chosen = tree["threshold"][tree["decision_type"] % 2 == 1]
    _require(sets >= 0 and ((chosen >= 0) & (chosen < sets)).all())
    if sets:
        bounds = tree["cat_boundaries"]
        _require(bounds.size == sets + 1 and bounds[0] == 0 and (np.diff(bounds) >= 0).all())
        _require(bounds[-1] == tree["cat_threshold"].size)


def _require(condition: Any) -> None:
    if not condition:
        raise ValueError("its trees are not well formed")
