"""Dose-response."""

from tailstat.io.store.tree import Kind, Migration

KINDS = {
    "TailDoseResponse": Kind(
        "causal.estimator.TailDoseResponse",
        "method side core_loss learner nuisance_loss n_folds weighting outcome_model "
        "mirror bandwidth min_exceedances min_ks_p_value n_bootstrap gates missing "
        "random_state n_jobs",
        optional="balance_ bandwidth_ composite_ doses_ model_ n_ n_dropped_ outcome_name_ "
        "treatment_name_ verdict_ weights_",
    ),
    "DoseModel": Kind(
        "causal.dose_model.DoseModel",
        "engine adjusted propensity shared sign core_loss gates n_bootstrap seed n_jobs",
    ),
    "DoseDraws": Kind("causal.dose_model.DoseDraws", "model doses"),
    "DoseData": Kind("causal.data.DoseData", "y dose weight mass bin nodes bandwidth"),
    "DosePropensity": Kind("causal.propensity.Propensity", "weights index means sds"),
    "DosePooledFit": Kind("causal.pooled.PooledFit", "data bulk residuals cutoffs sides excess"),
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
    "DoseExcess": Kind("causal.excess.Excess", "spline cutoff overall_rate hill rate_fit law_fit"),
    "DoseSpline": Kind("causal.splines.DoseSpline", "knots transform design"),
    "DoseSplinePriors": Kind("causal.splines.Priors", "means sds chances"),
    "DoseSplineFit": Kind("causal.splines.Fitted", "coef priors modes information"),
    "HybridTail": Kind(
        "causal.kernel_fit.HybridTail",
        "threshold scale shape rate body draws verdict gates resolved refused side join",
    ),
}

MIGRATIONS: dict[tuple[str, int], Migration] = {}
