"""The inputs of exposure rating, and of its blend with experience."""

from tailstat.pricing.inputs import kinds
from tailstat.pricing.inputs.declare import Input, Range

PROFILE_FINDINGS = (
    "open_band",
    "overlaps",
    "profile_totals",
    "profile_units",
    "profile_duplicates",
    "profile_currencies",
    "profile_placeholders",
    "profile_bands",
    "profile_terms",
    "deductibles",
)
BLEND_FINDINGS = ("conflict", "beyond_profile")
FITTED = ("fitted", "fitted by band")


def _of_profile(name: str, help: str, many: bool = False) -> Input:
    """An argument of `exposure_rate`, whose name the listing's inputs might also have."""
    return Input(f"profile_{name}", kinds.COLUMN, help, to="report", many=many)


EXPOSURE = (
    Input(
        "profile",
        kinds.FILE,
        "Next year's risk or limit profile, by band or by risk. The price is then the blend of "
        "experience and exposure. For exposure alone, give the profile in place of the claims.",
        to="report",
        findings=PROFILE_FINDINGS,
    ),
    Input("profile_sheet", kinds.TEXT, "Its sheet, in that workbook or the claims'.", to="report"),
    Input(
        "curve",
        kinds.OBJECT,
        'Such as "Y3", "swiss re c=3.5", "mbbefd b=3.7 g=31", "power 20%" or "mixed exponential '
        '80% 50k; 20% 1m"; or a column of the profile with one for each row. "fitted" and "fitted '
        'by band" fit it to the claims and their sums insured.',
        to="report",
        metavar="CURVE",
    ),
    Input(
        "curve_table",
        kinds.FILE,
        "A curve as two columns: shares of the sum insured and of the loss, or limits and factors.",
        to="report",
    ),
    Input(
        "loss_ratio",
        kinds.OBJECT,
        "The profile's expected loss over its premium, such as 60%; or its column.",
        to="report",
        metavar="COLUMN|RATIO",
    ),
    _of_profile(
        "sum_insured",
        'Its sums insured, or bands such as "1m - 3m". Two columns are a band\'s ends.',
        many=True,
    ),
    _of_profile("limit", "Its policy limits, above the deductible, or their bands.", many=True),
    _of_profile("premium", "Its premiums."),
    _of_profile("expected_loss", "Its expected losses, in place of premiums."),
    _of_profile("deductible", "Its deductibles, or one amount."),
    _of_profile("share", "The cedant's share of each policy, or one share."),
    _of_profile("maximum_loss", "The largest possible loss as a share of the sum insured."),
    _of_profile("risks", "Its numbers of risks."),
    _of_profile("average", "Its bands' average sums insured."),
    _of_profile("total_sum_insured", "Its bands' total sums insured."),
    Input(
        "profile_largest",
        kinds.AMOUNT,
        "Its largest sum insured or limit, which closes an open top band.",
        to="report",
        allowed=Range(above=0),
    ),
    Input(
        "exposure_error",
        kinds.SHARE,
        "How far exposure rating may be off, as a standard deviation. Default: 25%.",
        to="report",
        allowed=Range(above=0),
        findings=BLEND_FINDINGS,
    ),
    Input(
        "experience_weight",
        kinds.SHARE,
        "The weight on experience in the blend. Default: set by the two views' errors.",
        to="report",
    ),
)
