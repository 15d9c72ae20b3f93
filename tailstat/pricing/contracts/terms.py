"""A cover with what its wording leaves to the submission: the premium, and the payment pattern."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from tailstat.core.errors import InputError
from tailstat.core.names import quoted
from tailstat.pricing.contracts.contract import Contract
from tailstat.pricing.contracts.layer import Layer
from tailstat.pricing.contracts.payment_pattern import PatternLike
from tailstat.pricing.contracts.programme import (
    JOINS,
    Cover,
    Programme,
    as_contracts,
    is_programme,
)


def cover_of(inputs: Mapping[str, Any]) -> Cover | None:
    """What the inputs `layers` and `programme` ask to price, if either is given."""
    if "layers" in inputs and "programme" in inputs:
        raise InputError("layers= and programme= both say what to price. Pass one.")
    if (given := inputs.get("programme", inputs.get("layers"))) is None:
        return None
    given = with_premium(given, inputs.get("subject_premium"))
    cover = Programme(given) if "programme" in inputs else given
    return with_pattern(cover, inputs.get("payment_pattern"))


def with_premium(cover: Any, subject_premium: float | None) -> Any:
    """The cover, with the premium added to the text of each layer that states none."""
    if subject_premium is None or isinstance(cover, Contract | Programme):
        return cover
    shared = re.search(r"\b(?:quota|qs\b|surplus)", str(cover), re.IGNORECASE)

    def completed(part: Any) -> Any:
        if isinstance(part, Contract | Programme):
            return part
        if not isinstance(part, str):
            return [completed(each) for each in part]
        return "".join(map(with_amount, JOINS.split(part)))

    def with_amount(part: str) -> str:
        if "%" not in part or re.search(r"premium|gnpi|epi|quota|qs|surplus", part.lower()):
            return part
        whole, half = (f"{part}, premium {subject_premium * x!r}" for x in (1, 0.5))
        if shared and Layer.parse(whole) != Layer.parse(half):
            raise InputError(
                f"{quoted(part)} is in shares of premium, and beside a proportional treaty that "
                'may be the gross or the retained premium. Add its amount, as in ", premium 60m".'
            )
        return whole

    return completed(cover)


def with_pattern(cover: Cover, pattern: PatternLike | None, *, replacing: bool = True) -> Cover:
    """The cover as objects, whose index clauses follow the `pattern` if there is one."""

    def changed(contract: Contract) -> Contract:
        if not isinstance(contract, Layer) or contract.index_clause is None or pattern is None:
            return contract
        if contract.index_clause.payment_pattern and not replacing:
            return contract
        return replace(
            contract, index_clause=replace(contract.index_clause, payment_pattern=pattern)
        )

    return _mapped(cover, changed)


def _mapped(cover: Cover, change: Callable[[Contract], Contract]) -> Cover:
    if is_programme(cover):
        return Programme([list(map(change, stage)) for stage in Programme(cover).stages])
    return tuple(map(change, as_contracts(cover)))
