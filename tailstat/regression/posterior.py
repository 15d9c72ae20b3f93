"""The coefficients: from the sampler, run until it mixes, or by maximum likelihood."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError
from tailstat.core.types import FloatArray
from tailstat.core.verdict import Check
from tailstat.regression.priors import Prior
from tailstat.regression.ridge import gram
from tailstat.regression.sampler import Run, Sampler
from tailstat.regression.training import LogExcesses

# The customary limits for chains whose 5% and 95% quantiles are to be read.
MAX_R_HAT = 1.01
MIN_ESS = 400
MAX_DIVERGENT = 0.001
_MOST_WORK = 5e11  # floating-point operations that an unasked extension of the chains may cost


class Posterior(NamedTuple):
    """Draws, their diagnostics (intercept, slopes, then the prior's scale) and their checks."""

    run: Run
    diagnostics: pd.DataFrame
    checks: tuple[Check, ...]


def sample(
    design: FloatArray,
    rates: tuple[FloatArray, FloatArray],
    prior: Prior,
    size: tuple[int, int, int],
    rng: np.random.Generator,
) -> Posterior:
    """`rates` are events and exposures, and `size` is (chains, draws, warm-up).

    Chains that fail a check run on, and are thinned.
    """
    chains, draws, warmup = size
    # Rounding hides the last bits, in which another currency unit differs, from the chains.
    design, events, exposure = (part.astype(np.float32).astype(float) for part in (design, *rates))
    sampler = Sampler(design, events, exposure, prior, chains, rng)
    sampler.warm_up(warmup)
    found, thin = judge(sampler.run(draws)), 1
    while not all(check.passed for check in found.checks) and thin < 9:
        if not found.checks[-1].passed:
            sampler.refine()
        thin *= 3
        if thin * draws * sampler.cost > _MOST_WORK:
            break
        found = judge(sampler.run(draws, thin))
    return found


def judge(run: Run) -> Posterior:
    """R-hat, effective sizes and divergences, each held to its limit."""
    from arviz_stats.base import array_stats

    values = np.moveaxis(np.dstack([run.coef, run.overall]), 2, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        table = pd.DataFrame(
            {
                "r_hat": array_stats.rhat(values),
                "ess_bulk": array_stats.ess(values),
                "ess_tail": array_stats.ess(values, method="tail", prob=(0.05, 0.95)),
            }
        )
    r_hat, ess = table["r_hat"].to_numpy().max(), table[["ess_bulk", "ess_tail"]].to_numpy().min()
    share, longer = run.diverging.mean(), "Raise n_draws= and n_warmup=."
    checks = (
        Check(
            "R-hat",
            r_hat <= MAX_R_HAT,
            r_hat,
            MAX_R_HAT,
            f"The chains' largest R-hat is {r_hat:.3f}; they agree up to {MAX_R_HAT}.",
            longer,
        ),
        Check(
            "effective draws",
            ess >= MIN_ESS,
            ess,
            MIN_ESS,
            f"The smallest effective number of draws is {ess:,.0f}; intervals need {MIN_ESS}.",
            longer,
        ),
        Check(
            "divergences",
            bool(share <= MAX_DIVERGENT),
            share,
            MAX_DIVERGENT,
            f"{run.diverging.sum():,} of {run.diverging.size:,} draws diverged; 1 in 1,000 may.",
            'Merge rare categories, or take logs of skewed covariates. Or use prior="normal".',
        ),
    )
    return Posterior(run, table, checks)


def require_identified(design: FloatArray, above: LogExcesses, names: list[str]) -> None:
    """Refuse an unpenalised fit that has no answer, naming the columns at fault."""
    way_out = 'Use a prior, such as prior="laplace", or leave out some columns.'
    if above.n_known <= design.shape[1]:
        raise InputError(
            f"maximum likelihood cannot fit {design.shape[1]:,} coefficients to "
            f"{above.n_known:,} uncensored exceedances. {way_out}"
        )
    # Along a direction that only censored claims see, the likelihood may rise for ever.
    values, vectors = np.linalg.eigh(gram(design, above.events))
    loose = np.abs(vectors[1:, values < 1e-11 * values[-1]]).max(axis=1, initial=0) > 1e-4
    if loose.any():
        raise InputError(
            "maximum likelihood has no single answer: among the uncensored exceedances, "
            f"{', '.join(map(repr, np.array(names)[loose].tolist()))} are constant or repeat "
            f"each other. {way_out}"
        )
