"""Exposure curves, exposure ratings and blends."""

from tailstat.io.store.records.pricing import KINDS as _PRICING
from tailstat.io.store.tree import Kind

_YEAR = _PRICING["AnnualLoss"].fields

KINDS = {
    "MBBEFDCurve": Kind("pricing.exposure.curves.MBBEFDCurve", "b g"),
    "SwissReCurve": Kind("pricing.exposure.curves.SwissReCurve", "b g c"),
    "PowerCurve": Kind("pricing.exposure.curves.PowerCurve", "doubling base"),
    "MixedExponentialCurve": Kind("pricing.exposure.curves.MixedExponentialCurve", "means weights"),
    "TableCurve": Kind("pricing.exposure.table_curve.TableCurve", "amounts values kind"),
    "MBBEFDFit": Kind(
        "pricing.exposure.fitting.MBBEFDFit", "curves edges drawn loglik bands verdict gates"
    ),
    "RiskProfile": Kind(
        "pricing.exposure.profile.Profile",
        "row lower upper average premium expected_loss deductible limit share maximum_loss "
        "of_limits",
    ),
    "ProfileRisks": Kind(
        "pricing.exposure.risks.Risks",
        "row curve expected_loss sum_insured value share deductible limit exact",
    ),
    "ExposureRating": Kind(
        "pricing.exposure.rating.ExposureRating", f"{_YEAR} profile curves risks unit"
    ),
    "Blend": Kind(
        "pricing.blending.result.Blend",
        f"{_YEAR} book view error weight listed_claims expected_claims",
    ),
}
