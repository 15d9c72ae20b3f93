"""What in a profile can be read, and may yet be a slip."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims import roles
from tailstat.claims.audit import Audit
from tailstat.claims.findings import Finding
from tailstat.claims.units import unit_of
from tailstat.core.errors import InputError
from tailstat.core.names import listed, quoted
from tailstat.core.text import figure, percent, short, significant
from tailstat.core.types import BoolArray, FloatArray
from tailstat.pricing.exposure.bands import read_band
from tailstat.pricing.exposure.cells import Reader, headed
from tailstat.pricing.exposure.curves import ExposureCurve
from tailstat.pricing.exposure.profile import ENDS, HEADINGS, Profile, Reading
from tailstat.pricing.inputs.exposure import PROFILE_FINDINGS

FINDINGS = (*PROFILE_FINDINGS, "loss_ratio")
_TOUCHING = 0.01  # of a band's end: the next may start at 1,000,001 or at 1.01m
_LOSS_RATIOS = (0.1, 1.5)
# Premium over sum insured. Property rates are 0.02% to 2%, and these ends leave a factor of ten.
_RATES = (2e-5, 0.2)
_LEAST_BALANCE = 0.01  # premium over the largest risk: a treaty's book has more than a few risks
_MOST_BANDS = 30  # a longer table of exact amounts has a row for each risk
_STANDING_OUT = 5  # times the next amount: 9,999,999 may also be the honest end of a band
_LEAST_DEDUCTIBLE = 1e-6  # of a risk; below it, a deductible of 0.02 is a percentage

Doubt = tuple[str, BoolArray, str, str]


def audit_profile(
    reader: Reader, reading: Reading, accept: list[str], curves: Sequence[ExposureCurve]
) -> Audit:
    """The findings in a profile that is to be rated with these `curves`."""
    profile, positions = reading.profile, np.flatnonzero(reader.kept)
    doubts = [
        *_open_band(reading),
        *_overlaps(reader, profile),
        *_cumulative(reading),
        *_totals(profile),
        *_rows(reader, profile),
        *_other_bands(reader, profile),
        *_units(reading, curves[0].relative, _insured(reader, reading)),
        *_curve_units(profile, curves),
        *_terms(profile),
        *_unused(reader, reading),
    ]
    findings = tuple(
        Finding(
            name,
            text.replace("{rows}", reader.cite(where) + " of the profile"),
            f'{remedy} If it is right as it is, pass accept="{name}".',
            profile.row[where],
            positions[where],
            accepted=name in accept,
        )
        for name, where, text, remedy in doubts
    )
    reader.notes += _gaps(profile)
    return Audit("profile", profile.row.size, findings, str(reader.unit) or None)


def _open_band(reading: Reading) -> Iterator[Doubt]:
    if (where := reading.open_top).any():
        text = (
            f"The band from {short(reading.profile.lower[where].max())} in {{rows}} has no top. It "
            f"is taken to end at {significant(reading.profile.upper[where].max())}, and the price "
            "of a high layer depends on that."
        )
        yield "open_band", where, text, "Give the largest risk with largest=."


def _overlaps(reader: Reader, profile: Profile) -> Iterator[Doubt]:
    """Bands may share their amounts only if another column, such as the class, parts them."""
    if not profile.banded.any():
        return
    rows = pd.DataFrame({"lower": profile.lower, "upper": profile.upper})
    table = reader.table[reader.kept].reset_index(drop=True)
    others = table.drop(columns=reader.used).select_dtypes(exclude="number")
    # A column with another text in every row numbers the bands, and parts nothing.
    repeated = rows.duplicated().any()
    keys: list[Any] = [c.astype(str) for _, c in others.items() if repeated or not c.is_unique]
    keys += [profile.deductible, profile.limit, profile.share]
    ordered = rows.assign(group=rows.groupby(keys, dropna=False).ngroup())[profile.banded]
    ordered = ordered.sort_values(["group", "lower", "upper"])
    reached = ordered.groupby("group")["upper"].cummax().groupby(ordered["group"]).shift()
    inside = (ordered["lower"] < reached * (1 - _TOUCHING)).to_numpy()
    if inside.any():
        where = rows.index.isin(ordered.index[inside | np.roll(inside, -1)])
        text = "The bands in {rows} overlap, so some premium may be counted twice."
        yield "overlaps", where, text, "Correct their ends, or take out a subtotal."


def _cumulative(reading: Reading) -> Iterator[Doubt]:
    profile, where = reading.profile, reading.up_to
    rising = np.diff(profile.expected_loss[where][np.argsort(profile.upper[where])]) > 0
    if rising.size > 1 and rising.all():
        text = 'The bands in {rows} are all "up to" an amount and their premiums rise, as sums do.'
        yield "overlaps", where, text, "If they are cumulative, give each band's own premium."


def _rows(reader: Reader, profile: Profile) -> Iterator[Doubt]:
    """Risks that are listed twice, in several currencies, or with a placeholder for their size."""
    table = reader.table[reader.kept]
    if not profile.banded.any():
        # Like risks make like rows, unless a column names each risk.
        names = table.drop(columns=reader.used).select_dtypes(exclude="floating")
        named = (names.nunique() >= max(len(table) / 2, 3)).any()
        if named and (twice := table.duplicated().to_numpy()).any():
            text = "The risks in {rows} repeat earlier rows in every column."
            yield "profile_duplicates", twice, text, "Take them out."
    if (heading := roles.currency_column(table, reader.used[0])) is not None:
        held = roles.currencies_in(table[heading]).categories
        if len(held) > 1:
            text = f"The profile's column {quoted(heading)} has the currencies {listed(held)}."
            yield "profile_currencies", np.ones(len(table), bool), text, "Convert them to one."
    top = profile.upper.max()
    rest = np.append(profile.lower[profile.lower < top], profile.upper[profile.upper < top])
    if re.fullmatch(r"9{5,}0*", f"{top:.0f}") and top > _STANDING_OUT * rest.max(initial=0):
        text = f"The amount {figure(top)} in {{rows}} looks like a placeholder."
        remedy = "Correct it. If it ends a band, give the largest risk with largest=."
        yield "profile_placeholders", profile.upper == top, text, remedy


def _other_bands(reader: Reader, profile: Profile) -> Iterator[Doubt]:
    """A band's total sum insured, taken for that of one risk."""
    if profile.banded.any() or profile.row.size > _MOST_BANDS:
        return
    for heading, upper in _band_tops(reader):
        if (above := profile.upper > 1.01 * upper).mean() > 0.5:
            text = f"The amounts in {{rows}} are far above their bands in {quoted(heading)}."
            remedy = (
                "If they are the bands' totals, name the bands with sum_insured=, and these with "
                "total_sum_insured=."
            )
            yield "profile_bands", above, text, remedy


def _band_tops(reader: Reader) -> Iterator[tuple[str, FloatArray]]:
    """The unused columns that hold bands, as text or as a pair of ends, with their upper ends."""
    left = reader.table[reader.kept].drop(columns=reader.used)
    bands = {}
    for heading, cells in left.select_dtypes(exclude="number").items():
        with suppress(InputError):
            bands[str(heading)] = np.array([read_band(cell) for cell in cells]).T[:2]
    starts, ends = (headed(left.select_dtypes("number"), keys) for keys in ENDS)
    if starts and ends:
        bands[ends[0]] = left[[starts[0], ends[0]]].to_numpy(float, na_value=np.nan).T
    for heading, (lower, upper) in bands.items():
        # A span such as 2026-2027 is narrow, and no band.
        if not np.any(1.1 * lower > upper):
            yield heading, upper * max(unit_of(reader.table, heading).scale / reader.unit.scale, 1)


def _curve_units(profile: Profile, curves: Sequence[ExposureCurve]) -> Iterator[Doubt]:
    """Increased limit factors that are flat, or straight, across all the profile's limits."""
    top = profile.upper.max()
    for curve in (curve for curve in curves if not curve.relative and top <= curve.end):
        if curve(top / 1000) > 0.999 * curve(top) or curve(top / 2) < 0.505 * curve(top):
            text = f"Limits of up to {short(top)} are out of scale with the {curve.description}."
            yield "profile_units", profile.upper > 0, text, "Give both in one unit."
            return


def _gaps(profile: Profile) -> list[str]:
    order = np.argsort(profile.lower[profile.banded])
    lower, upper = (ends[profile.banded][order] for ends in (profile.lower, profile.upper))
    reached = np.maximum.accumulate(upper)[:-1]
    gaps = [
        f"{short(end)} to {short(start)}"
        for end, start in zip(reached, lower[1:], strict=True)
        if start > end * (1 + 10 * _TOUCHING)
    ]
    return [f"The profile has no premium from {', '.join(gaps)}."] if gaps else []


def _totals(profile: Profile) -> Iterator[Doubt]:
    """One sum can be chance in a table of round figures, so it takes both."""
    money = profile.expected_loss if np.isnan(profile.premium).any() else profile.premium
    where = np.all(
        [np.isclose(2 * x, x.sum(), rtol=1e-3, atol=0) for x in (money, profile.upper)], 0
    )
    if where.any() and where.size > 3:
        text = "The amounts in {rows} are the sums of all the other rows."
        yield "profile_totals", where, text, "If it is a total, take it out."


def _figures(reader: Reader, heading: str) -> FloatArray:
    """The amounts in a column that no input names, in the unit of the price; NaN for text."""
    cells = pd.to_numeric(reader.table[heading][reader.kept], errors="coerce")
    return cells.to_numpy(float, na_value=np.nan) * (
        unit_of(reader.table, heading).scale / reader.unit.scale
    )


def _insured(reader: Reader, reading: Reading) -> float:
    """The bands' total sum insured, from a column that gives no average; 0 without one."""
    headings = reading.unused.get("total_sum_insured", [])
    return float(np.nansum(_figures(reader, headings[0]))) if headings else 0.0


def _unused(reader: Reader, reading: Reading) -> Iterator[Doubt]:
    """Columns that look like inputs. A policy's terms are findings, and the others are notes."""
    profile = reading.profile
    for name, headings in reading.unused.items():
        terms = [heading for heading in headings if _is_a_term(reader, profile, name, heading)]
        text = f"The profile's column {quoted((terms or headings)[0])} is not used."
        if not terms:
            needed = "risks" if name == "total_sum_insured" else name
            reader.notes.append(f"{text} To use it, pass {needed}=.")
            continue
        remedy = f"It can change the price of every layer. To use it, name it with {name}=."
        if name == "maximum_loss":
            remedy += " If it holds amounts and not shares, name it with sum_insured=."
        yield "profile_terms", np.ones(profile.row.size, bool), text, remedy


def _is_a_term(reader: Reader, profile: Profile, name: str, heading: str) -> bool:
    """Whether a column holds terms that would change what some policy pays."""
    cells = reader.table[heading][reader.kept].dropna()
    if cells.dtype.kind not in "fiu":
        is_term = name in ("deductible", "share", "maximum_loss")
        return is_term and bool(cells.astype(str).str.contains("[1-9]").any())
    if name == "limit":
        is_limit = bool(headed([heading], HEADINGS["limit"]))
        return is_limit and bool(np.any(_figures(reader, heading) < profile.upper))
    if name == "deductible":
        return bool(cells.any())
    whole = 1 if cells.max() <= 1 else 100
    # Each band's share of the book adds up to the whole.
    of_book = name == "share" and cells.nunique() > 1 and abs(cells.sum() / whole - 1) < 0.02
    return name in ("share", "maximum_loss") and not of_book and bool((cells != whole).any())


def _units(reading: Reading, relative: bool, insured: float) -> Iterator[Doubt]:
    """Premiums and sums insured of which one is in thousands."""
    profile, everywhere = reading.profile, np.ones(reading.risks.size, bool)
    premium = np.fmax(profile.premium, profile.expected_loss).sum()
    sizes = np.where(
        np.isnan(profile.average), (profile.lower + profile.upper) / 2, profile.average
    )
    remedy = 'If one is in thousands, say so in its heading, as in "Premium (000)".'
    # A row may stand for many risks of one size, unless there are too many rows for that.
    counts = np.where(np.isnan(reading.risks), 1.0, reading.risks)
    known = not np.isnan(reading.risks).any() or (
        counts.size > _MOST_BANDS and not profile.banded.any()
    )
    rate = premium / max((counts * sizes * profile.share).sum(), 1e-300)
    if insured and not known:
        rate, known = premium / insured, True
    if rate < _RATES[0] or (known and relative and rate > _RATES[1]):
        text = f"The profile's premium is {figure(100 * rate, 2)}% of the amounts that it insures."
        remedy = "Check that the two columns are not swapped. " * bool(rate > 1) + remedy
        yield "profile_units", everywhere, text, remedy
    elif not known and profile.banded.any() and premium < _LEAST_BALANCE * sizes.max():
        text = (
            f"The whole profile has a premium of {figure(premium)}, for risks of up to "
            f"{short(profile.upper.max())}."
        )
        yield "profile_units", everywhere, text, remedy


def _terms(profile: Profile) -> Iterator[Doubt]:
    ratio = profile.expected_loss.sum() / profile.premium.sum()
    if ratio < _LOSS_RATIOS[0] or ratio > _LOSS_RATIOS[1]:
        text = f"The profile's expected loss is {percent(round(ratio, 4))} of its premium."
        yield "loss_ratio", np.ones(profile.row.size, bool), text, "Check loss_ratio=."
    kept = profile.deductible
    if (tiny := (kept > 0) & (kept < 1) & (kept < _LEAST_DEDUCTIBLE * profile.upper)).any():
        text = "The deductibles in {rows} are under 1, and look like percentages."
        yield "deductibles", tiny, text, "Give them as amounts."
