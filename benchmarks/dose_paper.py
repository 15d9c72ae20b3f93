"""The claims of Uehara's "Stop Suppressing the Tail", beside what its corrected methods give here.

python -m benchmarks.dose_paper [core] [shapes] [tails] [small] [confounding] [claims] [errors]

The designs are ours, since the paper gives no formulas. The last two parts need freMTPL2.
"""

import sys
import warnings

import numpy as np

from benchmarks.dose_baselines import (
    DESIGNS,
    DOSES,
    KERNEL_QR,
    baseline,
    error_of,
    kernel_quantiles,
    sample,
    targets,
    truth,
    with_error,
)
from benchmarks.harness import run_r, show
from tailstat import TailDoseResponse, TailWarning, datasets
from tailstat.causal.centre_spread import CentreSpread
from tailstat.causal.data import DoseData
from tailstat.causal.kernel_fit import fitted_shortfall
from tailstat.causal.location import core_curve
from tailstat.causal.nuisance import CrossFitter
from tailstat.core.features import Features

SEEDS = tuple(range(8))  # the paper takes 5 or 8
# The loss that each core's outcome model gets: the paper's baselines use least squares.
NUISANCE = {"squared": "squared", "huber": "squared", "welsch": "welsch"}


def paper(method="local", **settings):
    return TailDoseResponse(method, gates="warn", **settings)


def change(ours, theirs):
    """The change in mean error from `theirs` to `ours`, in per cent, over paired samples."""
    ratio = np.mean(ours) / np.mean(theirs)
    if np.isinf(ratio):
        return "infinite"
    error = np.std(ours - ratio * theirs, ddof=1) / np.mean(theirs) / np.sqrt(len(ours))
    return f"{100 * (ratio - 1):+.0f} ± {100 * error:.0f}%"


def _adjusted(y, dose, X):
    """The outcome that the core is fitted to under each nuisance loss, without fitting a tail."""
    order = np.argsort(dose)
    data, lot = DoseData.of(y[order], dose[order]), np.random.default_rng(0).permutation(y.size)
    fitter = CrossFitter(Features.of(X), X[order], lot, 3, None, 0, None)
    rest = data.y - CentreSpread.of(data).centre(data.dose)
    losses = ("squared", "welsch")
    return data, {loss: data.y - fitter.covariate_effect(rest, data.dose, loss) for loss in losses}


def core():
    doses = np.linspace(-1.8, 1.8, 25)
    true, errors = truth("clean", 0.99, doses)["core"].to_numpy(), []
    for design in DESIGNS:
        for step, share in enumerate((0, 0.05, 0.1, 0.2)):
            for seed in range(8):
                data, adjusted = _adjusted(*sample(design, 8 * step + seed, 1000, share))
                pairs = [*NUISANCE.items(), ("huber", "welsch")]
                found = [core_curve(data, adjusted[b], doses, a) for a, b in pairs]
                errors.append(error_of(found, true))
    squared, huber, welsch, helped = np.transpose(errors)
    for name, other, claim in (
        ("squared loss", squared, "-11.6%"),
        ("Huber's loss", huber, "-3.7%"),
        ("Huber's loss with the Welsch outcome model", helped, ""),
    ):
        yield (
            f"Welsch core's error against {name}",
            claim,
            with_error(100 * (welsch / other - 1)) + "%",
        )


def shapes():
    found = np.array([paper().fit(*sample("two_paretos", s)[:2]).shape(DOSES) for s in SEEDS])
    for name, part, claim in (("0.667", slice(6), "0.619"), ("0.333", slice(7, None), "0.267")):
        yield f"Local shape on two_paretos, truly {name}", claim, with_error(found[:, part].mean(1))
    for loss, claim in zip(NUISANCE, ("-0.41", "+0.28", "-0.42"), strict=True):
        settings = {"core_loss": loss, "nuisance_loss": NUISANCE[loss], "weighting": "none"}
        fits = [paper("residual", **settings).fit(*sample("asymmetric", s)) for s in SEEDS]
        found = np.array([fit.composite_.table["shape"][fit.composite_.best] for fit in fits])
        measured = f"{with_error(found)}; positive in {np.sum(found > 0)} of {len(SEEDS)}"
        yield f"Residual shape on asymmetric, {loss} core", claim, measured
    refused = sum(not paper().fit(*sample("asymmetric", s)[:2]).verdict_.supported for s in SEEDS)
    yield "Local method refuses on asymmetric", "5 of 5", f"{refused} of {len(SEEDS)}"


def _misranked(found, true):
    """The share of pairs of doses that are put in the wrong order."""
    first, second = np.triu_indices(DOSES.size, 1)
    wrong = (found[..., first] > found[..., second]) != (true[..., first] > true[..., second])
    return wrong.mean(axis=-1)


def tails():
    found = {name: [] for name in ("local", "residual", "pooled", "peer")}
    right, refused = {"heavy": 0, "light": 0}, []
    for design in DESIGNS:
        heavy, votes = truth(design, 0.99)["shape"].to_numpy() > 0, []
        for method in ("local", "residual", "pooled"):
            fits = [paper(method).fit(*sample(design, s)[:2]).predict_tail(DOSES) for s in SEEDS]
            found[method].append(
                [[*fit.quantile([0.99, 0.999]).T, fitted_shortfall(fit, 0.99)] for fit in fits]
            )
            if method == "local":
                refused += [fit.refused for fit in fits]
                shape = [np.median(fit.shape[heavy | ~heavy.any()]) for fit in fits]
                votes = np.greater(shape, 0.05) if heavy.any() else np.abs(shape) <= 0.05
        right["heavy" if heavy.any() else "light"] += np.mean(votes) > 0.5
        found["peer"].append(baseline(design, tuple(range(20)))[: len(SEEDS)])
    true = np.array([targets(design) for design in DESIGNS])[:, None]
    errors = {name: error_of(values, true) for name, values in found.items()}
    ranks = {
        name: _misranked(np.array(values), true).mean(axis=0) for name, values in found.items()
    }
    peer = errors["peer"]
    for j, (name, claim, other) in enumerate(
        [
            ("Quantile at 0.99", "+10%", "+3%"),
            ("Quantile at 0.999", "-11%", "+18%"),
            ("Shortfall", "-25.5%", ""),
        ]
    ):
        for method, claimed in (("local", claim), ("residual", other)):
            ours, theirs = errors[method][..., j], peer[..., j]
            measured = change(ours.mean(axis=0), theirs.mean(axis=0))
            if np.isinf(ours).any():
                typical = np.median(ours, axis=1).mean() / np.median(theirs, axis=1).mean() - 1
                measured += (
                    f" in {np.isinf(ours).sum()} of {ours.size} samples; by medians {typical:+.0%}"
                )
            yield f"{name}: {method} error against quantile regression", claimed, measured
    for j, (level, claim) in enumerate(
        [(0.99, "0.13 / 0.18 / 0.17"), (0.999, "0.30 / 0.31 / 0.30")]
    ):
        cells = [with_error(ranks[name][:, j]) for name in ("local", "residual", "peer", "pooled")]
        name = f"Pairs of doses misranked at {level}: local / residual / quantile regression"
        yield name, claim, f"{' / '.join(cells[:3])} (pooled {cells[3]})"
    yield "Heavy designs called heavy by the local shape", "6 of 6", f"{right['heavy']} of 8"
    yield "Light designs called light (shape within 0.05 of 0)", "0 of 4", f"{right['light']} of 2"
    yield "Doses that the local method refuses", "", f"{np.mean(refused):.0%}"


def small():
    designs = ("pareto", "two_paretos", "asymmetric")
    for n, claim in ((500, "-24%"), (1000, "-16%"), (2000, "-31%"), (3000, "-10%"), (5000, "-16%")):
        errors = {name: np.zeros(len(SEEDS)) for name in ("local", "residual", "pooled", "peer")}
        for design in designs:
            true = targets(design)[0]
            errors["peer"] += error_of(kernel_quantiles(design, SEEDS, (0.99,), n)[..., 0], true)
            for method in ("local", "residual", "pooled"):
                fits = (paper(method).fit(*sample(design, seed, n)[:2]) for seed in SEEDS)
                errors[method] += error_of([fit.quantile(0.99, DOSES) for fit in fits], true)
        cells = [change(errors[name], errors["peer"]) for name in ("local", "residual", "pooled")]
        name = f"Quantile at 0.99, n = {n:,}: local / residual error against quantile regression"
        yield name, claim, f"{cells[0]} / {cells[1]} (pooled {cells[2]})"


def confounding():
    doses = np.linspace(-1.5, 1.5, 13)
    true, errors = truth("confounded", 0.98, doses)["quantile"].to_numpy(), []
    for seed in SEEDS:
        y, dose, X = sample("confounded", seed, 6000)
        fits = paper().fit(y, dose), paper().fit(y, dose, X)
        errors.append(error_of([fit.quantile(0.98, doses) for fit in fits], true))
    plain, weighted = np.transpose(errors)
    measured = f"{plain.mean():.2f} to {weighted.mean():.2f}, {change(weighted, plain)}"
    yield "Confounded: local quantile's error on weighting", "1.93 to 0.72, -63%", measured


def claims():
    policies = datasets.load_fremtpl2(per="policy").query("ClaimAmount > 0")
    amount, age = policies["ClaimAmount"].to_numpy(), policies["DrivAge"].to_numpy()
    whole = paper("residual").fit(amount, age).composite_
    measured = f"{whole.threshold:,.0f}, {whole.shape:.2f}"
    yield f"freMTPL2, all {amount.size:,} policies: composite threshold, shape", "", measured
    parts = [np.random.default_rng(seed).choice(amount.size, 5000, False) for seed in SEEDS]
    rules = [paper("residual").fit(amount[rows], age[rows]).composite_ for rows in parts]
    for name, claim in (("threshold", "1,111"), ("shape", "0.75")):
        values = [getattr(rule, name) for rule in rules]
        yield f"freMTPL2, 5,000 policies: composite {name}", claim, with_error(values)
    for name, values, claim in (("log", np.log1p(amount), "every dose"), ("euro", amount, "")):
        fits = [paper().fit(values[rows], age[rows]) for rows in parts]
        share = np.mean([1 - fit.diagnostics()["supported"].mean() for fit in fits])
        measured = f"{sum(not fit.verdict_.supported for fit in fits)} of {len(fits)} samples"
        yield f"freMTPL2: local refusal, {name} scale", claim, f"{measured}; {share:.0%} of doses"


def errors():
    """Table 11: fit 5,000 policies on the log scale, and score against the rest, age by age."""
    policies = datasets.load_fremtpl2(per="policy").query("ClaimAmount > 0")
    y, age = np.log1p(policies["ClaimAmount"].to_numpy()), policies["DrivAge"].to_numpy(float)
    ages, levels = np.arange(25.0, 76, 5), [0.99, 0.999]
    found = {name: [] for name in ("peer", "residual", "local", "pooled")}
    refused = dict.fromkeys(list(found)[1:], 0.0)
    for seed in SEEDS:
        train = np.random.default_rng(seed).permutation(y.size) < 5000
        # The paper does not say how its held-out quantile is taken: here, within 5 years of age.
        true = np.array([np.quantile(y[~train & (np.abs(age - at) <= 5)], levels) for at in ages])
        call = f"{KERNEL_QR}\nkernel_qr(y, t, doses, levels)"
        peer = run_r(call, y=y[train], t=age[train], doses=ages, levels=levels)
        found["peer"].append(error_of(peer.reshape(true.shape).T, true.T))
        for method in refused:
            fit = paper(method).fit(y[train], age[train])
            found[method].append(error_of(fit.quantile(levels, ages).T, true.T))
            refused[method] += 1 - fit.diagnostics(ages)["supported"].mean()
    claims = {"peer": "6.87 / 7.17", "residual": "7.10 / 6.14", "local": "refused", "pooled": ""}
    for name, claim in claims.items():
        measured = " / ".join(map(with_error, np.transpose(found[name])))
        if name in refused:
            far = change(*(np.array(found[one])[:, 1] for one in (name, "peer")))
            measured += f"; at 0.999 {far}; {refused[name] / len(SEEDS):.0%} of ages refused"
        yield f"freMTPL2, log scale: {name} error at 0.99 / 0.999", claim, measured


if __name__ == "__main__":
    warnings.simplefilter("ignore", TailWarning)
    parts = {
        part.__name__: part for part in (core, shapes, tails, small, confounding, claims, errors)
    }
    rows = []
    for name in sys.argv[1:] or parts:
        for row in parts[name]():
            print(*row, sep="   ", flush=True)
            rows.append(dict(zip(("claim", "paper", "here"), row, strict=True)))
    show("The paper's claims", rows)
