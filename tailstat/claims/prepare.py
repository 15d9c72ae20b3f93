"""From the rows of a table to one row per claim, by the steps that the user asks for."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims import audit, error_cells, formula, roles
from tailstat.claims.audit_amounts import OTHER_MONEY, spread
from tailstat.claims.audit_rows import explain_repeats, repeats_remedy
from tailstat.claims.combine import groups_of, latest_rows, summed
from tailstat.claims.exchange import Rates, worth
from tailstat.claims.findings import Finding, Rows, argument, claim_codes
from tailstat.claims.origin import Origin
from tailstat.claims.sums import claim_totals, parts_of
from tailstat.claims.units import Unit, unit_of
from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.names import listed, quoted
from tailstat.core.text import counted
from tailstat.core.types import BoolArray, IntArray

DROPPABLE = ("hidden", "strays", "duplicates", "sums", "placeholders", "zeros", "negative")
# What is plain in single rows, and lost once they are converted or added up.
_OF_SINGLE_ROWS = ("strays", "duplicates", "currencies", "placeholders", "sums")
_NO_EVENT = r"\W*|0(?:\.0)?|n/?a|none|nil|no|n|false|no event|non[- ]?cat|attritional|unknown"


@dataclass
class Draft:
    """A table on its way to one row per claim. Each step says in `notes` what it did.

    `parts` are the columns that make up the loss, of which some may be `subtracted`; `terms` are
    those of limits and deductibles, and `needed` any others that must outlast the combining.
    """

    table: pd.DataFrame
    parts: list[str]
    terms: list[str]
    needed: list[str]
    claim_id: tuple[str, ...] = ()
    subtracted: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.origin, self.attrs = Origin.of(self.table), dict(self.table.attrs)
        self.units = {name: unit_of(self.table, name) for name in (*self.parts, *self.terms)}
        self.table = self.table.copy(deep=False)
        self.table.index, self.table.attrs = pd.RangeIndex(len(self.table)), {}
        for name in self.parts:
            amounts = checks.as_vector(self.table[name], f"the column {name!r}")
            if self.table[name].dtype.kind not in "fi":
                self.table[name] = amounts

    @property
    def loss(self) -> str:
        return formula.written({name: -1 if name in self.subtracted else 1 for name in self.parts})

    def run(
        self,
        drop: Sequence[str],
        combine: str | None,
        valued: str | None,
        event: str | None,
        currency: str | None,
        exchange_rates: Rates | None,
    ) -> None:
        """Take the steps in the order in which each can still see what it needs."""

        if isinstance(exchange_rates, pd.Series):
            exchange_rates = dict(exchange_rates)
        self.table.attrs["currency"] = self.attrs["currency"] = currency or self.attrs.get(
            "currency"
        )

        def drop_among(*names: str) -> None:
            for name in (name for name in names if name in drop):
                self.drop(name)

        drop_among("hidden", "strays", "sums")
        if combine:
            self.judge_combining(combine, valued)
        if valued:
            self.keep_latest(valued, alone=combine == "latest")
        drop_among("duplicates", "placeholders")
        self.findings += error_cells.errors(self.rows(), self.parts, [*self.terms, *self.needed])
        if exchange_rates or combine == "sum" or event or len(self.parts) > 1:
            self.audit_single_rows(["currencies"] if exchange_rates else [])
        if exchange_rates:
            self.convert(currency, exchange_rates)
        self.compare_units()
        if len(self.parts) > 1:
            self.add_columns()
        if combine == "sum":
            self.sum_claims()
        if event:
            self.sum_events(event)
        drop_among("zeros", "negative")

    def rows(self, loss: str | None = None) -> Rows:
        return Rows(self.table, loss or self.parts[0], self.origin, claim_id=self.claim_id)

    def keep(self, keep: BoolArray) -> None:
        if not keep.any():
            raise InputError("no row is left. Check drop=.")
        self.table, self.origin = self.table[keep].reset_index(drop=True), self.origin.take(keep)

    def leave_out(self, gone: BoolArray, why: str) -> None:
        if gone.any():
            count = counted(int(gone.sum()), "row")
            self.notes.append(f"Left out {count} {why} ({self.rows().cite(gone)}).")
            self.keep(~gone)

    def found(self, name: str) -> BoolArray:
        """The rows with a finding in any part of the loss."""
        marked = np.zeros(len(self.table), bool)
        for finding in (f for part in self.parts for f in audit.find(self.rows(part), [name])):
            marked[finding.positions] = True
        return marked

    def negate(self) -> None:
        self.table[self.parts] = 0 - self.table[self.parts]
        self.notes.append(f"Turned the sign of {listed(self.parts)}.")

    def drop(self, name: str) -> None:
        gone = self.found(name)
        if name == "placeholders" and self.claim_id and gone.any():
            # Without the part that is not known, the rest of the claim would pass for all of it.
            claims = groups_of(claim_codes(self.table, self.claim_id))
            gone = np.isin(claims, claims[gone])
        self.leave_out(gone, f'for drop="{name}"')
        if name == "sums" and gone.any():  # a total can hide its subtotals
            self.drop(name)

    def audit_single_rows(self, skipped: Sequence[str]) -> None:
        for name in (name for name in _OF_SINGLE_ROWS if name not in skipped):
            found = (f for part in self.parts for f in audit.find(self.rows(part), [name]))
            self.findings += {finding.text: finding for finding in found}.values()

    def convert(self, currency: str | None, exchange_rates: Rates) -> None:
        column = currency or roles.currency_column(self.table, self.parts[0])
        if column is None:
            raise InputError("no column gives each row's currency. Name it with currency=.")
        used = set()
        for name in (*self.parts, *self.terms):
            source = f"{name} currency" if f"{name} currency" in self.table else column
            own = self.units[name].currency if source != f"{name} currency" else ""
            held = (
                pd.Series(own, self.table.index)
                if own and name in self.terms
                else self.table[source]
            )
            values, target = worth(held, exchange_rates, source)
            amounts = checks.as_vector(self.table[name], f"the column {name!r}")
            if (lacking := np.isnan(values) & np.isfinite(amounts) & (amounts != 0)).any():
                raise InputError(
                    f"{quoted(source)} is empty in {self.rows().cite(lacking)}. Fill it in."
                )
            self.table[name] = converted = np.where(np.isnan(values), amounts, amounts * values)
            self.units[name] = Unit(target, self.units[name].scale)
            used.add(source)
            if name == self.parts[0]:
                self._judge_rates(amounts, converted, roles.currencies_in(held), target)
        self.table[list(used)] = target

    def _judge_rates(self, before: Any, after: Any, held: pd.Categorical, target: str) -> None:
        changed = (before != after) & ~np.isnan(before)
        self.notes.append(f"Converted {counted(int(changed.sum()), 'row')} to {target}.")
        if spread(after, held) > max(OTHER_MONEY, spread(before, held)):
            text = (
                f"After conversion, typical claims differ {spread(after, held):,.0f}-fold between "
                f"the currencies, more than before ({self.rows().cite(changed)})."
            )
            remedy = (
                "Check that no rate is upside down, and that the amounts were not converted "
                'already. If all is right, pass accept="currencies".'
            )
            self.findings.append(self.rows().finding("currencies", changed, text, remedy))

    def compare_units(self) -> None:
        first = self.parts[0]
        for name, unit in self.units.items():
            if unit.differs(self.units[first]):
                ours, theirs = (str(u) or "no stated unit" for u in (self.units[first], unit))
                text = f"{quoted(first)} is in {ours}, but {quoted(name)} in {theirs}."
                remedy = 'Put them in one unit. If they are, pass accept="units".'
                self.findings.append(self.rows().finding("units", np.empty(0, int), text, remedy))

    def add_columns(self) -> None:
        """An empty cell adds nothing, but "TBA" leaves the sum unknown."""
        parts, loss = self.table[self.parts].astype(float), self.loss
        unknown = np.any([self.origin.marked(f"unknown {name}") for name in self.parts], axis=0)
        added, less = [name for name in parts if name not in self.subtracted], [*self.subtracted]
        total = (parts[added].sum(axis=1, min_count=1) - parts[less].sum(axis=1)).mask(unknown)
        self.judge_signs(parts)
        done = f"Took {listed(less)} from" if less else "Added up"
        self.notes.append(f"{done} {'the sum of ' * bool(less and added[1:])}{listed(added)}.")
        if (empty := (parts.isna().any(axis=1) & total.notna()).to_numpy()).any():
            self.notes[-1] += f" An empty cell counted as 0 ({self.rows().cite(empty)})."
        self.table[loss] = total
        self.origin = replace(self.origin, marks={**self.origin.marks, f"unknown {loss}": unknown})
        self.units[loss], self.parts = self.units[self.parts[0]], [loss]

    def judge_signs(self, parts: pd.DataFrame) -> None:
        """Recoveries are written as credits in one listing, and as plain amounts in the next."""
        for name in self.parts[1:]:
            less, amounts = name in self.subtracted, parts[name]
            raising = ((-amounts if less else amounts) > 0).to_numpy()
            if (less or roles.is_named(name, "recovery")) and raising.sum() > (
                amounts.abs() > 0
            ).sum() / 2:
                turned = {*self.subtracted} ^ {name}
                other = formula.written({part: -1 if part in turned else 1 for part in self.parts})
                text = (
                    f"{quoted(name)} is {'negative and taken off' if less else 'added'}, so it "
                    f"raises the losses ({self.rows().cite(raising)})."
                )
                remedy = (
                    f"If it should lower them, pass {argument('loss', other)}. "
                    'If it should not, pass accept="signs".'
                )
                self.findings.append(self.rows().finding("signs", raising, text, remedy))

    def judge_combining(self, how: str, valued: str | None) -> None:
        """Adding valuations, or keeping the last payment, gives a number that only looks right."""
        if (why := explain_repeats(rows := self.rows())) is None:
            return
        assert rows.claims is not None
        wrong = {"valuations": how == "sum" and valued is None, "parts": how == "latest"}
        if wrong.get(why.kind, why.kind == "reused"):
            done = "added up" if how == "sum" else "cut down to the latest"
            shared = pd.Series(rows.claims).duplicated(keep=False).to_numpy() & (rows.claims >= 0)
            text = f"Rows with one claim number were {done}, perhaps wrongly ({rows.cite(shared)})."
            remedy = f'{repeats_remedy(why, self.claim_id[0])} If not, pass accept="repeats".'
            if why.kind == "reused":
                remedy = (
                    "Their dates of loss differ. If they are different claims, add the date to "
                    'claim_id=. If not, pass accept="repeats".'
                )
            self.findings.append(rows.finding("repeats", shared, text, remedy))

    def keep_latest(self, valued: str, alone: bool) -> None:
        """Keep each claim's last valuation, which must be one row if it is to stand `alone`."""
        claims, size = groups_of(claim_codes(self.table, self.claim_id)), len(self.table)
        latest = latest_rows(claims, self.table[valued])
        if alone:
            latest &= ~self.table.assign(claim=claims).astype(str).duplicated().to_numpy()
            if (tied := latest & (np.bincount(claims, latest)[claims] > 1)).any():
                raise InputError(
                    f"some claims have several rows at their latest {quoted(valued)} "
                    f"({self.rows().cite(tied)}). If those are parts of the claim, pass "
                    'combine="sum" with the same valued=. If not, keep only the last of them.'
                )
        self.keep(latest)
        self.notes.append(
            f"Kept each claim's latest {quoted(valued)}: {latest.sum():,} of {size:,} rows."
        )

    def sum_claims(self) -> None:
        codes = claim_codes(self.table, self.claim_id)
        if (codes < 0).mean() > 0.2:
            raise InputError(
                f"{quoted(self.claim_id[0])} is empty in {self.rows().cite(codes < 0)}, so it is "
                "not known which claim they belong to. Fill it in."
            )
        if (codes < 0).any():
            where = self.rows().cite(codes < 0)
            self.notes.append(f"Without a claim number, {where} stayed apart.")
        labels = [column for _, column in self.table.items() if column.dtype.kind == "O"]
        parts = parts_of(codes, claim_totals(codes, self.rows().amounts, labels))
        self.leave_out(parts, "whose claim has its own total")
        self._sum(groups_of(codes[~parts]), "claim", self.claim_id[0])

    def sum_events(self, event: str) -> None:
        if self.terms:
            raise InputError(
                f"{listed(self.terms)} applies to single claims, and cannot be kept for their sum. "
                "Leave out event=, or the column."
            )
        if not self.claim_id:
            self.findings += audit.find(self.rows(), ["repeats"])
        labels = self.table[event]
        none = labels.astype(str).str.fullmatch(_NO_EVENT, case=False) | labels.isna()
        self.attrs["event"] = event
        self._sum(groups_of(np.where(none, -1, pd.factorize(labels)[0])), "event", event)

    def _sum(self, groups: IntArray, what: str, key: str) -> None:
        size, loss = len(self.table), self.loss
        unknown = self.origin.marked(f"unknown {loss}")
        if what == "event":  # a claim without an amount is missing, where a part is just empty
            unknown = unknown | self.table[loss].isna().to_numpy()
        sheet = [self.origin.sheet] if self.origin.sheet else []
        first = np.unique(groups, return_index=True)[1]
        sheets = self.table[sheet].iloc[first]
        table, differing = summed(self.table, groups, [loss], [*self.terms, *self.needed, key])
        if unequal := [name for name in differing if name in self.terms]:
            raise InputError(
                f"{listed(unequal)} differs between rows of one claim. Keep one value."
            )
        table[loss] = table[loss].mask(np.bincount(groups, unknown) > 0)
        table[sheet] = sheets.to_numpy()
        self.table, self.origin = table, self.origin.take(first)
        self.notes.append(
            f"Added up {size:,} rows to {counted(len(table), what)} by {quoted(key)}."
        )
        if differing:
            self.notes[-1] += f" Where {listed(differing)} differs, the largest row's was kept."

    def finished(self) -> pd.DataFrame:
        """The table, carrying all that the audit of a later fit must know."""
        table = self.table
        units = {name: list(unit) for name, unit in self.units.items()}
        own = {"loss": self.loss, "units": self.attrs.get("units", {}) | units, "terms": self.terms}
        if self.attrs.get("loss") != self.loss:  # that was the title's, and may not be the column's
            own["unit"] = None
        table.attrs = {name: value for name, value in (self.attrs | own).items() if value}
        if self.claim_id:
            table.attrs["claim_id"] = list(self.claim_id)
        self.origin.attach(table)
        audit.carry(table, self.findings)
        return table
