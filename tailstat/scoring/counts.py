"""How many losses pass some amounts, against how many each full model expects."""

import numpy as np
import pandas as pd
from scipy.special import betainc

from tailstat.core.text import significant
from tailstat.scoring.candidates import Candidate
from tailstat.scoring.top import Top

_RANKS = (5, 20, 100, 500, 2500, 12_500)  # far enough apart for the counts to tell different things
_CHANCE = 0.01  # that a right model is said to miscount, over all its amounts
_RATIO = 1.25  # a count nearer than this to the model's moves no price by much


def count_exceedances(top: Top, candidates: list[Candidate], most: int) -> pd.DataFrame | None:
    """A row for each full model and each of a few amounts among the `most` largest losses."""
    ranks = np.array([rank for rank in _RANKS if rank < most] + [most])
    # An amount halfway between two distinct losses is the same whichever way they were rounded.
    observed = np.unique(np.searchsorted(-top.values, -top.values[ranks - 1], side="right"))
    observed = observed[observed <= top.above(top.floor)]
    amounts, size = (top.values[observed - 1] + top.values[observed]) / 2, top.exposed(observed)
    tables = []
    for one in candidates:
        if one.full is None or not (known := amounts >= one.full.start).any():
            continue
        count, among = observed[known], size[known]
        chance = np.exp(one.full.logsf(amounts[known]))
        at_least = betainc(count, among - count + 1, chance)
        at_most = betainc(np.maximum(among - count, 1e-9), count + 1, 1 - chance)
        p_value, expected = np.minimum(2 * np.minimum(at_least, at_most), 1), among * chance
        apart = (count > _RATIO * expected) | (expected > _RATIO * count)
        columns = {"name": one.name, "amount": amounts[known], "observed": count}
        table = pd.DataFrame(columns).assign(expected=expected, p_value=p_value)
        tables.append(table.assign(miscounted=apart & (p_value < _CHANCE / count.size)))
    return pd.concat(tables, ignore_index=True) if tables else None


def miscounts(counts: pd.DataFrame | None) -> list[str]:
    """For each model that miscounts, a sentence on its clearest error."""
    if counts is None:
        return []
    wrong = counts[counts["miscounted"]].sort_values("p_value", kind="stable")
    return [
        f"there are {row['observed']:,} losses above {significant(row['amount'])}, where "
        f"{row['name']} expects {significant(row['expected'], 2)}."
        for row in wrong.drop_duplicates("name").to_dict("records")
    ]


def cut_off(top: Top, candidates: list[Candidate]) -> list[str]:
    """A sentence if the losses start where a model still expects many below, as in a listing."""
    if top.truncation is not None or top.values.size < top.n:
        return []
    for one in candidates:
        if one.full is not None and (least := top.values[-1:]) >= one.full.start:
            passing = float(np.exp(one.full.logsf(least))[0])
            if _RATIO * passing < 1 and passing**top.n < _CHANCE:
                return [
                    f"{one.name} puts {1 - passing:.0%} of losses below the smallest one, "
                    f"{significant(least[0])}. If smaller ones went unreported, pass truncation=."
                ]
    return []
