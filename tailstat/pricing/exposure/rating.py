"""`exposure_rate`: next year's claims from a risk profile and an exposure curve."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.audit import finding_names
from tailstat.claims.units import Unit, parse_unit
from tailstat.core import checks
from tailstat.core.errors import ArgumentError, InputError, warn
from tailstat.core.names import quoted
from tailstat.core.text import counted, figure, short
from tailstat.core.types import FloatArray, IntArray
from tailstat.core.verdict import Verdict
from tailstat.pricing.aggregate.annual import AnnualLoss
from tailstat.pricing.aggregate.curve import ClaimCurve
from tailstat.pricing.aggregate.frequency import as_dispersion, mixing_for, possible
from tailstat.pricing.aggregate.sums_insured import SumsInsured
from tailstat.pricing.contracts.programme import plain_layers
from tailstat.pricing.exposure.audit import FINDINGS, audit_profile
from tailstat.pricing.exposure.cells import Reader
from tailstat.pricing.exposure.curve_text import as_curve
from tailstat.pricing.exposure.curves import ExposureCurve, MBBEFDCurve, PowerCurve
from tailstat.pricing.exposure.fitting import MBBEFDFit
from tailstat.pricing.exposure.profile import Columns, Profile, read_profile
from tailstat.pricing.exposure.risks import POWER_FLOOR, Claims, Risks, grouped, risks_of

_MOST_ROWS_SHOWN = 30  # a longer profile is shown in round bands
_PROBES = 40  # a fitted curve's error changes slowly with the amount, so few amounts show it
_DRAWN_KNOTS = 400


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ExposureRating(AnnualLoss):
    """Next year's annual loss as a profile implies it. `exposure_rate` makes one.

    Attributes:
        profile: The checked rows.
        curves: The curves that they use.
        risks: The profile's risks, with the bands spread out.
        unit: The currency and the unit of its amounts, if the profile names them.
    """

    profile: Profile = field(repr=False)
    curves: tuple[ExposureCurve, ...]
    risks: Risks = field(repr=False)
    unit: str = ""

    def annual_loss(self) -> AnnualLoss:
        """Itself, so that it can stand wherever a fitted listing does."""
        return self

    def by_band(self, layers: Any = None) -> pd.DataFrame:
        """What each row of the profile adds to the gross loss, and to each of the `layers`.

        A long profile is summed in round bands of size. A layer's column is its share of each
        claim, before any annual terms; a stop loss has none.

        Returns:
            `lower`, `upper`, `premium`, `expected_loss`, and a column for each layer.
        """
        profile, claims = self.profile, Claims(self.risks, self.curves)
        names = ("lower", "upper", "premium", "expected_loss")
        table = pd.DataFrame({name: getattr(profile, name) for name in names})
        for layer in plain_layers(layers):
            costs = layer.share * claims.between(layer.attachment, layer.top)
            refused = self.gates == "refuse" and layer.top > self.resolved
            table[str(layer)] = np.bincount(self.risks.row, costs, len(table))
            table[str(layer)] *= np.nan if refused else 1
        if len(table) <= _MOST_ROWS_SHOWN:
            return table
        decades = 10.0 ** np.arange(np.floor(np.log10(profile.upper.min())), 30)
        bands = table.groupby(np.searchsorted(np.outer(decades, [1, 2, 5]).ravel(), profile.upper))
        ends = {"lower": bands["lower"].min(), "upper": bands["upper"].max()}
        return bands.sum(min_count=1).assign(**ends).reset_index(drop=True)

    def price(self, layers: Any, *args: Any, **options: Any) -> pd.DataFrame:
        """`AnnualLoss.price`, with a warning for a layer that no risk of the profile can reach."""
        table = super().price(layers, *args, **options)
        largest = self.claims.largest
        for name, attachment, cost in table[["layer", "attachment", "expected_loss"]].to_numpy():
            if cost == 0 and attachment > 2 * largest:
                warn(
                    f"the layer {quoted(name)} attaches far above the largest claim that the "
                    f"profile allows, {short(largest)}. Check that both are in one unit."
                )
        return table

    @property
    def basis(self) -> str:
        """What was understood, in a line."""
        profile = self.profile
        rows = counted(profile.row.size, "band" if profile.banded.any() else "row")
        sizes = "limits" if profile.of_limits else "sums insured"
        premium, loss = profile.premium.sum(), profile.expected_loss.sum()
        money = f"expected loss {figure(loss)}"
        if not np.isnan(premium):
            money = f"premium {figure(premium)} at a loss ratio of {loss / premium:.1%}"
        curves = "; ".join(curve.description for curve in self.curves[:4])
        curves += " and others" * (len(self.curves) > 4)
        return f"{rows} with {sizes} of up to {short(profile.upper.max())}; {money}; {curves}"

    def _headline(self) -> str:
        notes = [f"  note: {note}" for note in self.verdict.notes] if self.verdict.supported else []
        return "\n".join([f"Exposure rating of {self.basis}", super()._headline(), *notes])


def exposure_rate(
    profile: Any,
    curve: Any,
    sum_insured: Any = None,
    premium: Any = None,
    loss_ratio: Any = None,
    *,
    expected_loss: Any = None,
    limit: Any = None,
    deductible: Any = None,
    share: Any = None,
    maximum_loss: Any = None,
    risks: Any = None,
    average: Any = None,
    total_sum_insured: Any = None,
    largest: Any = None,
    unit: str | None = None,
    dispersion: float = 1.0,
    accept: Any = (),
    gates: str | None = None,
) -> ExposureRating:
    """Next year's annual loss from a profile of the risks, and a curve for their severity.

    An input of the profile is a column's name, a value for each row, or one value for all. A
    column with a usual heading is found for the sums insured, the premium and the loss ratio.

    Args:
        profile: A table with a row for each risk or band, in next year's money and volume. Read a
            file with `read_table`.
        curve: An exposure curve or increased limit factors, its text such as "Y3" or "power 20%",
            or a fit from `fit_mbbefd`. Or one for each row, as a list or a column.
        sum_insured: Each row's exact sum insured, or its band as text such as "1m - 3m". A pair of
            columns is a band too. Risks are spread through their band.
        premium: The cedant's premium for the row.
        loss_ratio: The expected loss over that premium, such as 0.6 or "60%".
        expected_loss: The row's expected loss, in place of a premium and a loss ratio.
        limit: The most that a policy pays above its deductible. Without `sum_insured` this is a
            limit profile, and it may be banded.
        deductible: What the insured keeps of each loss, or an excess policy's attachment.
        share: The cedant's share of each policy. The other amounts but the premium are for 100%.
        maximum_loss: The largest possible loss as a share of the sum insured, if the curve is to
            apply to that.
        risks: The number of risks in the row.
        average: Their average sum insured, which the spread through the band then keeps.
        total_sum_insured: Their total sum insured, which with `risks` gives that average.
        largest: The largest sum insured or limit. An open top band needs it.
        unit: The unit of the result and of the layers, such as "thousand". By default it is single
            units, and a column whose heading or title says thousands is multiplied up.
        dispersion: The variance of the yearly count of all claims over its mean.
        accept: Findings of the profile's audit that are known, and are to fail no check.
        gates: Where a check fails, "refuse" (the default) gives NaN and "warn" gives the numbers.

    Returns:
        An `AnnualLoss`, which also has `by_band`. It has intervals only if the curve was fitted.

    Examples:
        >>> profile = {"SI": [1, 3, 8, 20], "Premium": [10, 6, 3, 1]}
        >>> view = exposure_rate(profile, "Y3", "SI", "Premium", loss_ratio=0.6)
        >>> view.price(["3 xs 2", "5 xs 5"])["expected_loss"].round(4).tolist()
        [1.0494, 0.3904]
    """
    accepted = finding_names(accept, "accept", FINDINGS)
    reader = Reader.of(profile, _as_unit(unit))
    columns = Columns(
        *(sum_insured, premium, loss_ratio, expected_loss, limit, deductible, share),
        *(maximum_loss, risks, average, total_sum_insured, largest),
    )
    reading = read_profile(reader, columns)
    each = risks_of(reading.profile)
    fit = curve if isinstance(curve, MBBEFDFit) else None
    if fit is None:
        curves, which = _curves(reader, curve)
        each = each._replace(curve=which[each.row])
    else:
        curves = fit.curves
        each = each._replace(curve=fit.curve_index(each.sum_insured / each.share))
    audit = audit_profile(reader, reading, accepted, curves)
    claims = Claims(grouped(each), curves)
    amounts, jumps = claims.knots()
    sums, groups = claims.risks.by_sum_insured()
    each_sum = claims.counts(amounts, jumps, groups)
    counts = each_sum.sum(axis=0, keepdims=True)
    mixing = np.full((1, 1), mixing_for(counts[0, 0], as_dispersion(dispersion)))
    year = ClaimCurve(amounts[None], counts, mixing)
    if any(isinstance(one, PowerCurve) for one in curves):
        reader.notes.append(
            "A power curve has no end of small claims, so the cost of those under "
            f"{short(POWER_FLOOR * claims.paid.min())} is put in claims of that size."
        )
    own = Verdict() if fit is None else fit.verdict
    notes = (*reader.table.attrs.get("notes", ()), *reader.notes, *own.notes)
    verdict = audit.applied_to(Verdict(own.checks, notes))
    return ExposureRating(
        claims=year,
        draws=None if fit is None else _drawn(claims, year, fit),
        verdict=verdict,
        gates=checks.as_gates(gates or getattr(fit, "gates", "refuse")),
        resolved=np.inf if verdict.supported else 0.0,
        sums_insured=SumsInsured.of_counts(sums, amounts, each_sum),
        profile=reading.profile,
        curves=curves,
        risks=each,
        unit=str(reader.unit),
    )


def _as_unit(unit: Any) -> Unit:
    if unit is None or isinstance(unit, Unit):
        return unit or Unit()
    if (found := parse_unit(str(unit))) == Unit() and str(unit).lower() not in ("", "units"):
        raise ArgumentError("unit", f'must be such as "thousand" or "EUR m", not {quoted(unit)}.')
    return found


def _curves(reader: Reader, curve: Any) -> tuple[tuple[ExposureCurve, ...], IntArray]:
    """The distinct curves, and which of them each row has."""
    by_row = reader.has(curve) if isinstance(curve, str) else np.ndim(curve) == 1
    if not by_row:
        return (as_curve(curve),), np.zeros(np.count_nonzero(reader.kept), np.intp)
    curves: list[ExposureCurve] = []

    def place(cell: Any) -> int:
        try:
            curves.append(as_curve(cell))
        except ArgumentError as error:
            raise InputError(error.args[1]) from None
        return len(curves) - 1

    which = reader.each(curve, "curve", place, -1)
    reader.refuse(which < 0, "curve= is missing. Fill it in.")
    return tuple(curves), which


def _drawn(claims: Claims, year: ClaimCurve, fit: MBBEFDFit) -> ClaimCurve:
    """The claims under each of a fit's other curves, at the same expected loss."""
    amounts, counts = year.amounts[0], year.counts[0]
    ends = np.diff(np.log(amounts), prepend=-np.inf, append=np.inf) < 1e-9
    kept = ends[1:] | ends[:-1]
    kept[:: max(amounts.size // _DRAWN_KNOTS, 1)] = True
    probes = np.geomspace(amounts[0], amounts[-1] * (1 - 1e-6), _PROBES)
    nowhere = np.zeros(claims.paid.size, np.intp)

    def logs(other: Claims) -> FloatArray:
        return np.log(other.counts(probes, nowhere.astype(bool), nowhere)[0])

    base, rows = logs(claims), []
    for drawn in np.exp(fit.drawn).transpose(1, 0, 2):
        change = logs(Claims(claims.risks, [MBBEFDCurve(*pair) for pair in drawn])) - base
        rows.append(np.exp(np.interp(np.log(amounts[kept]), np.log(probes), change)))
    drawn_counts = np.minimum.accumulate(counts[kept] * np.array(rows), axis=1)
    return ClaimCurve(amounts[kept][None], drawn_counts, possible(year.mixing, drawn_counts[:, :1]))
