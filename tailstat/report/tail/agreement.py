"""The regression's shapes beside the segments' own, so that a report tells one story."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tailstat.core import bounds, checks
from tailstat.core.names import listed
from tailstat.core.text import percent
from tailstat.evt.tail.segments import Segments
from tailstat.regression import TailIndexRegressor
from tailstat.regression.threshold import shapes
from tailstat.report.blocks import Block, Table
from tailstat.report.tail.study import Study

_MOST_ROWS = 2000  # of a segment's largest losses, which is plenty for their mean shape
_DIFFER = 0.05  # the p-value below which the segments' section says that their tails differ
_NOTICED = 0.2  # a gap in shape that a reader of both sections would ask about
_WHY = (
    "A segment's own fit uses its largest losses alone, whatever their other features. The "
    "regression compares risks that are otherwise alike, and borrows from the whole book."
)


class Agreement(NamedTuple):
    """What to add to the headline, and the table that bears it out."""

    sentence: str
    blocks: list[Block]


def agreement(
    study: Study, model: TailIndexRegressor, named: list[str], segments: Segments, by: str
) -> Agreement:
    """Set each segment that passes its checks against the `model`, whose headline `named` terms."""
    table = _shapes(study, model, segments, by)
    if len(table) < 2:
        return Agreement("", [])
    caption = (
        f"The shape in each segment, with {percent(study.confidence)} intervals: from its own fit, "
        f"and the regression's mean over the same losses. {_WHY}"
    )
    headings = {"segment": by, "own_shape": "Shape from its own fit"}
    blocks: list[Block] = [Table("segment_shapes", table.reset_index(), caption, headings)]
    own = [term for term in named if term == by or term.startswith(f"{by}[")]
    apart = (table["own_shape_upper"] < table["regression_shape_lower"]) | (
        table["own_shape_lower"] > table["regression_shape_upper"]
    )
    if doubted := list(dict.fromkeys([*_reversed(table, own, by), *table.index[apart]])):
        others = f", as do {listed(doubted[1:], 3)}" * (len(doubted) > 1)
        beyond = "more" if apart[doubted[0]] else "no more"
        sentence = (
            f"The segment where {by} is {doubted[0]} differs{others}: {_both(table, doubted[0])}, "
            f"which is {beyond} than chance explains. {_WHY}"
        )
    elif segments.same_shape_p_value < _DIFFER and not own:
        sentence = (
            f"The segments by {by} do differ in shape, but that is not clear once the features and "
            "each risk's scale are allowed for."
        )
    elif own and not segments.same_shape_p_value < _DIFFER:
        sentence = (
            f"The segments by {by} are consistent with this, though alone they have too few large "
            "losses to show it."
        )
    else:
        sentence = f"The segments by {by} agree with this, within their intervals."
    gaps = (table["own_shape"] - table["regression_shape"]).abs()
    if not doubted and gaps.max() > _NOTICED:
        sentence += (
            f" The widest gap is where {by} is {gaps.idxmax()}: {_both(table, gaps.idxmax())}, "
            "which so few large losses can give by chance."
        )
    return Agreement(sentence, blocks)


def _both(table: pd.DataFrame, label: str) -> str:
    alone, here = table.loc[label, ["own_shape", "regression_shape"]]
    return f"its own shape is {alone:.2f} against the regression's {here:.2f}"


def _shapes(study: Study, model: TailIndexRegressor, segments: Segments, by: str) -> pd.DataFrame:
    groups, ends = Segments.rows_of(study.data[by]), checks.interval_ends(study.confidence)
    found = {}
    for label, fit in segments.fits.items():
        if fit.verdict.supported:
            rows = groups[label][np.argsort(-study.losses[groups[label]], kind="stable")]
            columns = model.features_.design(
                study.data.iloc[rows[: min(fit.n_exceedances, _MOST_ROWS)]]
            )
            fitted, drawn = (shapes(model.model_.log_index(columns, d)) for d in (False, True))
            regression = bounds.with_bounds(fitted.mean(), drawn.mean(axis=1), ends)
            found[str(label)] = [*fit.summary(study.confidence).loc["shape"], *regression]
    names = [
        f"{kind}_shape{end}" for kind in ("own", "regression") for end in ("", "_lower", "_upper")
    ]
    return pd.DataFrame.from_dict(found, "index", columns=names).rename_axis("segment")


def _reversed(table: pd.DataFrame, terms: list[str], by: str) -> list[str]:
    """The segments that the headline calls heavier or lighter, and whose own fits say otherwise."""
    gaps = (
        table[["own_shape", "regression_shape"]] - table[["own_shape", "regression_shape"]].median()
    )
    labels = [term[len(by) + 1 : -1] for term in terms if term != by]
    if by in terms:
        labels += [gaps["regression_shape"].idxmax(), gaps["regression_shape"].idxmin()]
    return [label for label in labels if label in gaps.index and gaps.loc[label].prod() < 0]
