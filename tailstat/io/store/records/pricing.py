"""Layers, listings and the year's total."""

from tailstat.io.store.tree import Kind, Migration

KINDS = {
    "Layer": Kind(
        "pricing.contracts.layer.Layer",
        "limit attachment share aggregate_deductible aggregate_limit reinstatements "
        "further_reinstatements stop_loss franchise index_clause",
    ),
    "AnnualLoss": Kind(
        "pricing.aggregate.annual.AnnualLoss",
        "claims draws verdict gates resolved floor layers part stages sums_insured",
    ),
    "QuotaShare": Kind("pricing.contracts.proportional.QuotaShare", "share"),
    "Surplus": Kind("pricing.contracts.proportional.Surplus", "line lines"),
    "Programme": Kind("pricing.contracts.programme.Programme", "stages"),
    "SumsInsured": Kind("pricing.aggregate.sums_insured.SumsInsured", "sums edges shares"),
    "YearLossTable": Kind(
        "pricing.aggregate.year_table.YearLossTable",
        "source programme part verdict gates resolved floor predictive first_year",
    ),
    "ClaimsByYear": Kind(
        "pricing.contracts.cession.ClaimsByYear", "counts amounts sums_insured weights"
    ),
    "CurveBody": Kind("pricing.aggregate.severity.CurveBody", "chances"),
    "ClaimCurve": Kind("pricing.aggregate.curve.ClaimCurve", "amounts counts mixing"),
    "DrawnClaims": Kind(
        "pricing.aggregate.severity.DrawnClaims", "draws claims_per_year mixing limits withheld"
    ),
    "ListingFit": Kind(
        "pricing.experience.listing_fit.ListingFit",
        "listing choices estimate next_limits submission",
    ),
    "Submission": Kind(
        "pricing.inputs.submission.Submission", "audit understood left_out accepted job"
    ),
    "Listing": Kind(
        "pricing.experience.listing.Listing",
        "row year amount limit censored is_open years index threshold exposure reported "
        "reported_variance development to_year monetary_exposure size_exponent triangles "
        "sum_insured alae pro_rata",
    ),
    "Development": Kind(
        "pricing.experience.triangles.Development",
        "factors steps incurred counts link_ratios paid payments error",
    ),
    "ListingChoices": Kind(
        "pricing.experience.estimation.Choices",
        "threshold law market_alpha market_alpha_cv dispersion gates seed",
    ),
    "ListingEstimate": Kind(
        "pricing.experience.estimation.Estimate",
        "tail pareto_weight claims_per_year mixing drawn_counts drawn_mixing expenses included",
    ),
    "Expenses": Kind("pricing.experience.expenses.Expenses", "edges slopes factors"),
}

MIGRATIONS: dict[tuple[str, int], Migration] = {}
