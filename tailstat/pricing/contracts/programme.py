"""Contracts in inuring order: each stage sees what the earlier ones leave."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from tailstat.core.errors import ArgumentError, InputError
from tailstat.core.layer_text import EXAMPLE, written_amounts
from tailstat.core.layers import listed_layers
from tailstat.core.names import quoted
from tailstat.core.result import Frozen
from tailstat.core.text import percent
from tailstat.pricing.contracts.contract import Contract, Reworded
from tailstat.pricing.contracts.layer import Layer
from tailstat.pricing.contracts.payout import Payout
from tailstat.pricing.contracts.proportional import read_proportional

Stage: TypeAlias = tuple[Contract, ...]
Tower: TypeAlias = Contract | str | Iterable[Contract | str]

_THEN = re.compile(r"[,;]?\s*(?:\b(?:and )?then\b|->)\s*", re.IGNORECASE)
_AND = re.compile(r"[,;]?\s+(?:and|\+|&)\s+", re.IGNORECASE)
JOINS = re.compile(f"({_THEN.pattern}|{_AND.pattern})", re.IGNORECASE)


class ClaimSplit(NamedTuple):
    """Of one gross claim: each contract's `subject` amount, what each has `paid`, and the `net`."""

    subject: list[Payout]
    paid: list[Payout]
    net: Payout


@dataclass(frozen=True, repr=False)
class Programme(Frozen):
    """Reinsurance contracts in inuring order. Each stage applies to what the earlier ones leave.

    Args:
        stages: A list in which each item is a contract, its text, or a list of those that apply
            side by side, as the layers of a tower do. A stop loss in such a list follows the
            others. Text joins stages with "then", and the contracts of a stage with "and".

    Examples:
        >>> Programme(["quota share 30%", ["3m xs 2m, 2@100%", "5m xs 5m"]])
        Programme('quota share 30% then 3m xs 2m, 2@100% and 5m xs 5m')
    """

    stages: tuple[Stage, ...]

    _pickles_caches = False

    def __init__(self, stages: "Cover | Iterable[Cover]") -> None:
        found: list[Stage] = []
        for stage in listed_layers(stages):
            if isinstance(stage, list | tuple) and is_programme(stage):
                (stage,) = stage
            if isinstance(stage, Programme):
                found += stage.stages
                continue
            for part in _THEN.split(stage) if isinstance(stage, str) else [stage]:
                found += _tower(as_contracts(part))
        for stage in found:
            _require_no_overlap(stage)
        object.__setattr__(self, "stages", tuple(found))

    @classmethod
    def unchecked(cls, stages: Iterable[Sequence[Contract]]) -> "Programme":
        """A programme of stages that are already known to be sound."""
        programme = object.__new__(cls)
        object.__setattr__(programme, "stages", tuple(tuple(stage) for stage in stages))
        return programme

    @cached_property
    def contracts(self) -> Stage:
        """All the contracts, stage by stage."""
        return tuple(contract for stage in self.stages for contract in stage)

    @cached_property
    def stage_of(self) -> tuple[int, ...]:
        """The stage of each contract, from 0."""
        return tuple(place for place, stage in enumerate(self.stages) for _ in stage)

    @cached_property
    def depth(self) -> int:
        """How many stages need each claim. The later ones need only the year's total."""
        pairs = zip(self.contracts, self.stage_of, strict=True)
        return max((stage + 1 for contract, stage in pairs if contract.needs_claims), default=0)

    @cached_property
    def plain_stages(self) -> int:
        """How many stages come before the first with annual terms."""
        pairs = zip(self.contracts, self.stage_of, strict=True)
        return min((stage for c, stage in pairs if c.has_annual_terms), default=len(self.stages))

    @property
    def depends_on_order(self) -> bool:
        """Whether annual terms inure to a per-claim contract, so that the claims' order matters."""
        return self.plain_stages < self.depth - 1

    @property
    def needs_sums_insured(self) -> bool:
        """Whether it has a surplus."""
        return any(contract.needs_sums_insured for contract in self.contracts)

    @property
    def notes(self) -> list[str]:
        """What a reader should know of layers that look like one tower, but inure to each other."""
        return [
            f"{upper.name} applies to what {lower.name} leaves. If they are one tower, put them "
            'in one stage: in one list, or joined by "and".'
            for stages in pairwise(self.stages)
            for lower in stages[0]
            for upper in stages[1]
            if np.isclose(lower.claim_payout.end, upper.claim_payout.start, rtol=1e-9, atol=0)
        ]

    def first(self, count: int) -> "Programme":
        """The first `count` stages."""
        return Programme.unchecked(self.stages[:count])

    def per_claim_terms(self) -> "Programme":
        """The programme without its annual terms, and so without its stop losses."""
        return Programme.unchecked(
            [
                Reworded(
                    c,
                    c.year_payout.steepest
                    * (c.needs_claims or not c.has_annual_terms)
                    * Payout.whole(),
                )
                for c in stage
            ]
            for stage in self.stages
        )

    def split(self, sum_insured: float = np.nan, *, alone: bool = False) -> ClaimSplit:
        """One claim under the per-claim terms.

        A stop loss takes nothing of it, unless it is `alone` in its year.
        """
        subject, paid, net = [], [], Payout.whole()
        for stage in self.stages:
            before, insured = net, np.array(sum_insured)
            for contract in stage:
                share, year = float(contract.share_of(insured)), contract.year_payout
                subject.append(share * contract.claim_payout.after(before))
                if contract.needs_claims or year.is_share:
                    paid.append(year.steepest * subject[-1])
                else:
                    paid.append(float(alone) * year.after(subject[-1]))
                net -= paid[-1]
                sum_insured -= contract.proportional * share * year.steepest * float(insured)
        return ClaimSplit(subject, paid, net)

    def __str__(self) -> str:
        return " then ".join(" and ".join(map(str, stage)) for stage in self.stages)

    def __repr__(self) -> str:
        return "\n".join([f"Programme({str(self)!r})", *self.notes])


Cover: TypeAlias = Programme | Tower
NO_COVER = Programme.unchecked(())


def as_contracts(layers: Cover) -> Stage:
    """The contracts of a programme, of a list, or of one alone. Each may be text."""
    if is_programme(layers):
        return Programme(layers).contracts
    given = listed_layers(layers)
    if any(map(is_programme, given)):
        raise InputError(
            "a list of layers is one tower, and cannot hold an inuring order. Pass the whole "
            'programme, as in programme="quota share 30% then 3m xs 2m and 5m xs 5m".'
        )
    if not given or not all(isinstance(layer, Contract | str) for layer in given):
        raise ArgumentError("layers", f"must be Layer objects, or text such as {EXAMPLE}.")
    parts = (part for x in given for part in (_AND.split(x) if isinstance(x, str) else [x]))
    return tuple(read_proportional(x) or Layer.parse(x) if isinstance(x, str) else x for x in parts)


def is_programme(cover: object) -> bool:
    """Whether a cover states its inuring order. A flag, or R, may put it in a list of one."""
    if isinstance(cover, list | tuple) and len(cover) == 1:
        return is_programme(cover[0])
    return isinstance(cover, Programme) or (isinstance(cover, str) and bool(_THEN.search(cover)))


def as_programme(cover: Cover) -> Programme:
    """A programme as it is, or a list of layers as one tower with its stop losses on top."""
    if isinstance(cover, Programme):
        return cover
    return Programme(cover if is_programme(cover) else [as_contracts(cover)])


def plain_layers(cover: Cover | None) -> list[Layer]:
    """The per-claim layers of a cover that apply to the gross claims, for a plot to shade."""
    if cover is None:
        return []
    contracts = (
        as_programme(cover).first(1).contracts if is_programme(cover) else as_contracts(cover)
    )
    return [layer for layer in contracts if isinstance(layer, Layer) and not layer.stop_loss]


def placements(cover: Cover, before: Programme = NO_COVER) -> list[tuple[Programme, int]]:
    """For each contract of a `cover`, the programme that it is priced in and its place there.

    In a plain list, layers stand alone, so they may be alternatives.
    """
    offset = len(before.contracts)
    if is_programme(cover):
        whole = Programme.unchecked(before.stages + as_programme(cover).stages)
        return [(whole, place) for place in range(offset, len(whole.contracts))]
    contracts = as_contracts(cover)
    lower, found = _tower(contracts)[0], []
    for contract in contracts:
        inuring = (lower,) if contract not in lower else ()
        if inuring:
            _require_no_overlap(lower)
        programme = Programme.unchecked((*before.stages, *inuring, (contract,)))
        found.append((programme, len(programme.contracts) - 1))
    return found


def _tower(contracts: Stage) -> list[Stage]:
    """Contracts that were listed together, with the stop losses as a stage of their own."""
    stops = tuple(contract for contract in contracts if contract.is_stop_loss)
    others = tuple(contract for contract in contracts if not contract.is_stop_loss)
    if len({contract.proportional for contract in others}) > 1:
        share, layer = (next(c for c in others if c.proportional is kind) for kind in (True, False))
        raise InputError(
            f"nothing says which of {quoted(share)} and {quoted(layer)} applies first. Give them "
            f"as a programme, such as {quoted(f'{share} then {layer}')}."
        )
    return [stage for stage in (others, stops) if stage]


def _require_no_overlap(stage: Stage) -> None:
    """Refuse contracts that between them cede some part of a loss more than once."""
    if len(stage) < 2:
        return
    sums = np.geomspace(1e-6, 1e15, 500) if stage[0].proportional else np.ones(1)
    insured = sums[sum(c.share_of(sums) * c.year_payout.steepest for c in stage).argmax()]  # type: ignore[union-attr]
    paid = Programme.unchecked([stage]).split(insured, alone=True).paid
    net = Payout.whole() - sum(paid[1:], paid[0])
    for piece in net.pieces:
        at = min((piece.start + piece.end) / 2, 2 * piece.start + 1)
        slopes = [next(p.slope for p in payout.pieces if at <= p.end) for payout in paid]
        sharing = [contract for contract, slope in zip(stage, slopes, strict=True) if slope > 0]
        if piece.value < -1e-9 * piece.start or (piece.slope < 0 and len(sharing) > 1):
            ceded = percent(1 - piece.slope) if piece.slope < 0 else "more than the whole"
            raise InputError(
                f"the layers {' and '.join(map(quoted, sharing or stage))} overlap: they cede "
                f"{ceded} of a loss just above {written_amounts(piece.start)[0]}. Move an "
                "attachment, or give shares that add up to at most 100%."
            )
