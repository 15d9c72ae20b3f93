"""The verdict on a dose-response fit as a whole."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tailstat.causal.dose_model import DoseModel, Engine
from tailstat.causal.local import ACCEPTED_SHARE
from tailstat.causal.pooled import PooledFit
from tailstat.core.text import counted, figure
from tailstat.core.verdict import Check, Verdict
from tailstat.evt.peaks import gates

_UNBALANCED = 0.1  # the correlation that is usually taken to leave confounding


def outcome_checks(engine: Engine, sign: float) -> list[Check]:
    """Whether the largest outcomes are amounts that a continuous tail can describe."""
    y, rows = engine.data.y, engine.exceedances()
    pile = gates.pile_check(y, sign=sign, exceeds=np.isin(np.arange(y.size), rows))
    remedy = "Dose-response curves cannot allow for limits. Fit bands of dose as segments."
    ties = gates.ties_check(y[rows], sign=sign)
    return [replace(pile, remedy=remedy), replace(ties, remedy="Use unrounded amounts.")]


def overall_verdict(
    model: DoseModel, balance: pd.DataFrame, n_dropped: int, multiplied: bool
) -> Verdict:
    """The shared checks, and whether most of the default doses pass their own."""
    doses = model.data.grid()
    standing = model.standing(doses)
    failing = [check for check in standing.by_dose if (check.margin < 0).any()]
    passed = np.all([check.margin >= 0 for check in standing.by_dose], axis=0)
    worst = [check.worst(doses) for check in failing]
    finding = (
        f"{passed.sum()} of {counted(doses.size, 'dose')} from {figure(doses[0])} to "
        f"{figure(doses[-1])} pass their own checks, and {ACCEPTED_SHARE:.0%} must."
    )
    if failing:
        finding += f" The others fail on {', '.join(check.name for check in failing)}."
    remedy = " ".join(dict.fromkeys(check.remedy for check in worst))
    share = float(passed.mean())
    most = Check("doses supported", share >= ACCEPTED_SHARE, share, ACCEPTED_SHARE, finding, remedy)
    notes = [_assumptions(model), *model.engine.notes()]
    if model.propensity is not None and (off := balance["after"].abs() > _UNBALANCED).any():
        notes.append(
            f"After weighting, the treatment is still correlated by more than {_UNBALANCED} with "
            f"{', '.join(balance['covariate'][off])}, so some confounding remains."
        )
    known = doses[~standing.refused]
    if known.size and isinstance(model.engine, PooledFit):
        reach = model.engine.excess.law(known)[1] + 1.645 * model.engine.shape_error(known)
        if (reach >= 1).any():
            notes.append(
                f"At {counted(int(np.sum(reach >= 1)), 'dose')} the shape may be 1 or more, where "
                "the mean and the expected shortfall are infinite. Rely on quantiles there."
            )
    if multiplied:
        notes.append("The covariates multiply the outcome. The core is for a typical factor.")
    if n_dropped:
        notes.append(f"{counted(n_dropped, 'row')} without an outcome or a treatment left out.")
    why = "There are no covariates." if balance.empty else "The rows are not weighted."
    untested = [] if model.propensity else [Check.not_tested("overlap", why)]
    return Verdict((*model.shared, most, *untested), tuple(notes))


def _assumptions(model: DoseModel) -> str:
    if model.propensity is None:
        return (
            "Without weights, the tail curves describe the rows that got each dose. They are its "
            "effect only without confounding, as when doses are given at random."
        )
    return (
        "A causal reading needs no unmeasured confounding, which data cannot check, and overlap, "
        "which is checked at each dose."
    )
