"""What may be a line, and what must be said of the lines together."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from tailstat.claims.units import parse_unit
from tailstat.core.errors import ArgumentError, InputError, warn
from tailstat.core.names import quoted
from tailstat.core.text import figure
from tailstat.pricing.aggregate import distributions
from tailstat.pricing.aggregate.annual import NO_ALAE, AnnualLoss
from tailstat.pricing.aggregate.year_table import YearLossTable
from tailstat.pricing.contracts.programme import Cover, as_programme, plain_layers
from tailstat.pricing.contracts.proportional import QuotaShare
from tailstat.pricing.portfolio.margins import Line, TabulatedLoss

_UNIT_SLIP = 300  # a gap in size that is likelier to be thousands beside ones than a small line
_OUT_OF_REACH = 10  # nobody buys a layer that attaches at so many times the 1-in-200 year


def as_line(name: str, model: Any) -> Line:
    """The annual loss that a model describes."""
    try:
        if isinstance(model, AnnualLoss | YearLossTable | TabulatedLoss):
            return model
        if hasattr(model, "annual_loss"):
            return model.annual_loss()
        if isinstance(model, Mapping) and "distribution" in model:
            parameters = {key: value for key, value in model.items() if key != "distribution"}
            model = distributions.named(model["distribution"], parameters)
        if hasattr(model, "iccdf") or (hasattr(model, "isf") and hasattr(model, "support")):
            return TabulatedLoss.of(model)
    except InputError as error:
        raise InputError(f"the line {quoted(name)}: {error}") from error
    raise InputError(
        f"the line {quoted(name)} is no annual loss: its type is {type(model).__name__}. Give a "
        "fitted listing, a year loss table or a scipy distribution of the year's total; a "
        "severity needs annual_loss(severity, claims_per_year) first."
    )


def net_line(name: str, line: Line, cover: Cover, bad_year: float) -> Line:
    """A line after its programme. `bad_year` is its 1-in-200 loss before that."""
    try:
        net = _kept(line, cover) if isinstance(line, TabulatedLoss) else line.net(cover)
    except InputError as error:
        raise InputError(f"the line {quoted(name)}: {error}") from error
    highest = max((layer.attachment for layer in plain_layers(cover)), default=0.0)
    if highest > _OUT_OF_REACH * bad_year > 0:
        warn(
            f"a layer of {quoted(name)} attaches at {figure(highest)}, but the line's 1-in-200 "
            f"year is only {figure(bad_year, 3)}. Check that the layer is in the line's unit."
        )
    return net


def _kept(line: TabulatedLoss, cover: Cover) -> TabulatedLoss:
    """What quota shares leave of a total."""
    amounts = line.amounts
    for stage in as_programme(cover).stages:
        shares = [contract.share for contract in stage if isinstance(contract, QuotaShare)]
        if len(shares) < len(stage):
            raise InputError(
                "it is a distribution of the total, with no claims, so only a quota share can "
                "apply. Give its net distribution, or an annual_loss."
            )
        amounts = amounts * (1 - sum(shares))
    return TabulatedLoss(amounts)


def require_known(given: Any, names: tuple[str, ...], argument: str) -> None:
    """Check that an argument is a mapping from names of lines."""
    lines = ", ".join(map(quoted, names))
    if not isinstance(given, Mapping):
        raise ArgumentError(argument, f"must be given by line, and the lines are {lines}.")
    if strays := [str(key) for key in given if key not in names]:
        raise ArgumentError(argument, f"names {quoted(strays[0])}, but the lines are {lines}.")


def unit_of_all(units: str | Mapping[str, str] | None, names: tuple[str, ...]) -> str:
    """The unit of the lines, if it is known of every one."""
    if units is None or isinstance(units, str):
        return units or ""
    require_known(units, names, "units")
    return common_unit(units) * all(map(units.get, names))


def common_unit(units: Mapping[str, str]) -> str:
    """The one unit among those that are stated."""
    stated = [(name, unit) for name, unit in units.items() if unit]
    for place, (name, unit) in enumerate(stated):
        for other, its in stated[:place]:
            one, two = parse_unit(unit), parse_unit(its)
            unread = not (str(one) and str(two)) and unit.casefold() != its.casefold()
            if unread or one.differs(two):
                raise InputError(
                    f"{quoted(other)} is in {its} and {quoted(name)} in {unit}, so they cannot be "
                    "added. Convert the lines to one unit."
                )
    return max((unit for _, unit in stated), key=len, default="")


def unit_doubt(names: tuple[str, ...], sizes: list[float]) -> str:
    """A sentence, if the lines' `sizes` fall into groups as far apart as two units."""
    order = [place for place in np.argsort(sizes) if sizes[place] > 0]
    for small, large in pairwise(order):
        if (ratio := sizes[large] / sizes[small]) > _UNIT_SLIP:
            return (
                f"the line {quoted(names[large])} is {figure(ratio, 2)} times the size of "
                f"{quoted(names[small])}. Check that both are in one unit, and state each line's."
            )
    return ""


def line_notes(name: str, line: Line) -> list[str]:
    """What a reader of the total must know of one line."""
    if isinstance(line, TabulatedLoss):
        return []
    notes = []
    if NO_ALAE in line.verdict.notes:
        notes.append(
            f"{quoted(name)} leaves out its pro rata ALAE, so the total is too low by that."
        )
    if line.floor:
        notes.append(
            f"{quoted(name)} counts only claims above {figure(line.floor)}. Its smaller claims "
            "are not in the total, unless another line holds them."
        )
    if isinstance(line, YearLossTable):
        notes.append(
            f"{quoted(name)} is a table of {line.n_years:,} years, and can be no worse than the "
            "worst of them. The copula pairs its years, not their numbers."
        )
    return notes
