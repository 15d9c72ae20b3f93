"""The sections on exposure rating and on its blend with experience."""

from collections.abc import Iterator
from functools import partial

from tailstat.core.names import listed
from tailstat.core.result import draw
from tailstat.core.text import percent, significant
from tailstat.core.verdict import Verdict
from tailstat.pricing.blending.result import CONFLICT, Blend
from tailstat.pricing.contracts.layer import Layer
from tailstat.pricing.contracts.programme import Cover, plain_layers
from tailstat.pricing.exposure.fitting import MBBEFDFit
from tailstat.pricing.exposure.rating import ExposureRating
from tailstat.report import words
from tailstat.report.blocks import Block, Chart, Heading, Paragraph, Section, Table
from tailstat.report.failures import attempt
from tailstat.report.price.views import Views

_VIEWS = ("burning_cost", "experience", "exposure", "blend")


def doubts_of(both: Blend) -> list[Block]:
    """A warning for each check that the profile or the blend failed, to stand above the price."""
    return [
        Paragraph(f"Settle this first. {check.finding} {check.remedy}", "warning")
        for check in both.verdict.checks
        if not check.passed and check.finding not in {c.finding for c in both.book.verdict.checks}
    ]


def exposure_sections(views: Views, treaty: Cover, confidence: float, unit: str) -> list[Section]:
    """The views side by side, and the profile behind the exposure view."""
    builders = {
        ("blend", "Experience and exposure"): partial(
            blend_section, views.blend, treaty, confidence, unit
        ),
        ("profile", "The profile"): partial(
            profile_section, views.view, plain_layers(treaty), views.curve_fit
        ),
    }
    return [attempt(key, title, partial(build, title)) for (key, title), build in builders.items()]


def blend_section(both: Blend, treaty: Cover, confidence: float, unit: str, title: str) -> Section:
    """Each layer's price by burning cost, experience, exposure and the blend."""
    table = both.compare(treaty, confidence)
    finding = next(check.finding for check in both.verdict.checks if check.name == CONFLICT)
    totals = {name: table[name].sum(skipna=False) for name in _VIEWS[1:]}
    lead = f"The blend is {both.basis}."
    if not table[list(totals)].isna().any(axis=None):
        said = {name: words.amount(total, unit) for name, total in totals.items()}
        lead = (
            f"Experience prices this at {said['experience']} and exposure at {said['exposure']}. "
            f"Their blend is {said['blend']}, {both.basis}."
        )
    blocks: list[Block] = [Paragraph(lead, "lead")]
    if both.conflict:
        blocks.append(Paragraph(f"Experience and exposure conflict. {finding}", "warning"))
    else:
        blocks.append(Paragraph(finding))
    if table["conflict"].any():
        text = (
            f"The two views conflict in {listed(table['layer'][table['conflict']])}: their 90% "
            "intervals do not meet."
        )
        blocks.append(Paragraph(text, "warning"))
    caption = (
        f"Expected losses, with {percent(confidence)} intervals; that of exposure is its stated "
        "error. Credibility is the weight on experience that would give the blend. One curve "
        "serves all layers, so the blend can lie outside both views, and then it is 0% or 100%."
    )
    shown = Table(
        "views",
        table.drop(columns="conflict"),
        caption,
        percent=["credibility"],
        absent="refused",
        optional=["burning_cost", "credibility"],
        amounts=_VIEWS,
    )
    how = "Exposure gives the shape where the claims run out, and the claims correct its level."
    blocks += [shown, Chart(partial(draw, "exposure.plot_blend", both, treaty, confidence), how)]
    return Section(title, blocks, model=both, printed="always")


def profile_section(
    view: ExposureRating, layers: list[Layer], fit: MBBEFDFit | None, title: str
) -> Section:
    """What was understood of the profile, and each band's part in each layer."""
    bands = view.by_band(layers or None).dropna(axis=1, how="all")
    caption = "Yearly amounts. A layer's column is gross of other treaties and of annual terms."
    if view.profile.banded.any():
        caption += " Each band's risks are spread through it."
    headings = {"lower": "From", "upper": "To"}
    estimates = list(bands.columns[bands.columns.get_loc("expected_loss") + 1 :])
    blocks: list[Block] = [
        Paragraph(f"The profile has {view.basis}.", "lead"),
        Table("profile", bands, caption, headings, amounts=list(bands), estimates=estimates),
    ]
    blocks += [Paragraph(note, "note") for note in view.verdict.notes]
    return Section(title, [*blocks, *(_curve_fit(fit) if fit else ())], model=view)


def _curve_fit(fit: MBBEFDFit) -> Iterator[Block]:
    bands = fit.summary()
    ratio = significant(bands["fitted"].sum() / bands["actual"].sum(), 2)
    caption = (
        f"The listed claims by their sums insured. In all, the curve gives {ratio} times their "
        "amount. It rests on the same claims as experience, so it is no second opinion on the "
        "severity, and the blend's intervals are somewhat too narrow."
    )
    headings = {"smallest": "From", "largest": "To", "own_c": "Own c"}
    amounts = ["smallest", "largest", "actual", "fitted"]
    yield Heading("The curve against the claims")
    yield Table("curve_fit", bands, caption, headings, amounts=amounts)
    how = "If the curve is right, a band's actual sum is in its range nine times in ten."
    yield Chart(partial(draw, "exposure.plot_curve_fit", fit), how)
    yield Verdict(fit.verdict.checks)
