"""Dose-response."""

from tailstat.io.store.tree import Kind, Migration, Record

KINDS = {
    "TailDoseResponse": Kind(
        "causal.estimator.TailDoseResponse",
        "method side core_loss learner nuisance_loss n_folds weighting outcome_model "
        "mirror bandwidth min_exceedances min_ks_p_value n_bootstrap gates missing "
        "random_state n_jobs covariate_effect",
        optional="balance_ bandwidth_ composite_ doses_ model_ n_ n_dropped_ outcome_name_ "
        "treatment_name_ verdict_ weights_",
    ),
    "DoseCurves": Kind(
        "causal.fitted_curves.SavedCurves",
        "sites axis smoothing tails replicate_tails core replicate_cores shape_errors checks "
        "shared sign gates",
    ),
    "DoseAxis": Kind("causal.data.DoseAxis", "nodes counts low high bandwidth"),
    "DoseSmoothing": Kind("causal.fitted_curves.Smoothing", "body slope hybrid"),
    "DoseTails": Kind("causal.tabulated.SiteTails", "figures amounts levels"),
    "DoseReplicates": Kind("causal.tabulated.ReplicateTails", "figures shifts"),
    "DoseCheck": Kind(
        "causal.standing.DoseCheck", "name values limits finding remedy at_least vital resolves"
    ),
    "DoseDraws": Kind("causal.fitted_curves.DoseDraws", "model doses"),
    "HybridTail": Kind(
        "causal.kernel_fit.HybridTail",
        "threshold scale shape rate body draws verdict gates resolved refused side join",
    ),
    # Only format 1 and pickles hold the rest. Format 1 has rows and no curves, and no table could
    # give its estimates at every dose, so it opens as a fit that still has its rows.
    "DoseModel": Kind(
        "causal.dose_model.DoseModel",
        "engine adjusted propensity shared sign core_loss gates n_bootstrap seed n_jobs sites",
    ),
    "DoseData": Kind("causal.data.DoseData", "y dose weight mass bin nodes bandwidth"),
    "DosePropensity": Kind("causal.propensity.Propensity", "weights index means sds large"),
    "DosePooledFit": Kind(
        "causal.pooled.PooledFit", "data trend residuals cutoffs sides excess worth"
    ),
    "DoseLocalFit": Kind(
        "causal.local.LocalTailFit", "data adjusted grid core residuals composite seed"
    ),
    "DoseResidualFit": Kind(
        "causal.residual.ResidualFit", "data adjusted grid core residuals composite seed"
    ),
    "DoseBulk": Kind(
        "causal.centre_spread.CentreSpread",
        "smooth rough origin unit heap centre_coef spread_coef centre_priors spread_priors",
    ),
    "DoseExcess": Kind(
        "causal.excess.ExcessSplines", "spline cutoff overall_rate hill rate_fit law_fit"
    ),
    "DoseSpline": Kind("causal.splines.DoseSpline", "knots transform design"),
    "DoseSplinePriors": Kind("causal.splines.Priors", "means sds chances"),
    "DoseSplineFit": Kind("causal.splines.SplineFit", "coef priors modes information"),
}


def _splice_body(old: Record) -> Record:
    """Format 1 let the body run on past the fitted rate, so its layers missed its quantiles."""
    from tailstat.causal.kernel_fit import HybridTail
    from tailstat.core.body import GridBody

    law = (old.fields[name] for name in ("threshold", "scale", "shape", "rate"))
    body = HybridTail.spliced(*law, body=GridBody(**old.fields["body"].fields)).body  # type: ignore[misc]
    return Record(old.kind, old.fields | {"body": Record("GridBody", dict(vars(body)))})


def _rename_bulk(old: Record) -> Record:
    return Record(old.kind, {"trend" if k == "bulk" else k: v for k, v in old.fields.items()})


MIGRATIONS: dict[tuple[str, int], Migration] = {
    ("HybridTail", 1): _splice_body,
    ("DosePooledFit", 1): _rename_bulk,
}
