"""The cells of a profile as amounts, bands and shares, with errors that name the row."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.columns import as_frame
from tailstat.claims.origin import Origin
from tailstat.claims.units import Unit, unit_of
from tailstat.core import checks
from tailstat.core.errors import ArgumentError, InputError
from tailstat.core.names import find_column, listed, name_key, quoted
from tailstat.core.quantities import read_amount, read_share
from tailstat.core.types import BoolArray, FloatArray
from tailstat.pricing.exposure.bands import read_band


@dataclass(eq=False)
class Reader:
    """Reads the inputs of a profile for the rows that are `kept`, in the money of `unit`."""

    table: pd.DataFrame
    unit: Unit
    origin: Origin
    kept: BoolArray
    notes: list[str] = field(default_factory=list)
    used: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, profile: Any, unit: Unit) -> "Reader":
        if isinstance(profile, str) or hasattr(profile, "__fspath__"):
            raise ArgumentError(
                "profile", "must be a table. Read the file with tailstat.read_table first."
            )
        table = as_frame(profile)
        if table.columns.has_duplicates:
            raise InputError("two columns of the profile have the same name. Rename one.")
        return cls(table, unit, Origin.of(table), table.notna().any(axis=1).to_numpy(copy=True))

    def heading(self, value: Any) -> str | None:
        """The column that `value` names, if it names one."""
        if not isinstance(value, str):
            return None
        if not self.has(value) and re.match(r"\W*\d|nil$|unlimited$", value, re.IGNORECASE):
            return None
        return find_column(value, self.table.columns)

    def has(self, name: str) -> bool:
        """Whether the table has this column."""
        return name_key(name) in map(name_key, self.table.columns)

    def cite(self, where: BoolArray) -> str:
        """Some of the kept rows, for a message."""
        return self.origin.cite(self.table, np.flatnonzero(self.kept)[where])

    def refuse(self, where: BoolArray, problem: str) -> None:
        """Raise an error about those of the kept rows, if there are any."""
        if where.any():
            raise InputError(f"in {self.cite(where)} of the profile, {problem}")

    def cells(self, value: Any, name: str) -> pd.Series:
        """A column, a value for each row, or one for all, for the kept rows."""
        if (heading := self.heading(value)) is not None:
            self.used.append(heading)
            return self.table[heading][self.kept]
        if np.ndim(value) == 0:
            return pd.Series(value, np.flatnonzero(self.kept))
        if len(value) != self.kept.size:
            raise ArgumentError(
                name, f"has {len(value):,} values for {self.kept.size:,} rows. Pass one per row."
            )
        return pd.Series(list(value))[self.kept]

    def each(self, value: Any, name: str, read: Callable[[Any], Any], absent: Any) -> np.ndarray:
        """What `read` makes of each cell. Its error gains the row and the column."""
        codes, distinct = pd.factorize(self.cells(value, name))
        found = []
        for code, cell in enumerate(distinct):
            try:
                found.append(absent if isinstance(cell, str) and not cell.strip() else read(cell))
            except InputError as error:
                if np.ndim(value) == 0 and self.heading(value) is None:
                    raise ArgumentError(name, str(error)) from None
                self.refuse(codes == code, f"{quoted(self.heading(value) or name)} {error}")
        return np.array([*found, absent])[codes]

    def amounts(self, value: Any, name: str, absent: float = np.nan) -> FloatArray:
        """Money of zero or more, with `absent` for an empty cell."""
        lower, upper = self.bands(value, name)
        self.refuse(lower < upper, f"{name}= is a band. Give one amount.")
        return np.where(np.isnan(upper), absent, upper)

    def bands(self, value: Any, name: str) -> tuple[FloatArray, FloatArray]:
        """The ends of each cell's band, or its one amount twice."""
        if (cells := self.cells(value, name)).dtype.kind in "fiu":
            lower = upper = checks.as_floats(cells, name)
            scaled = np.zeros(len(cells))
        else:
            read = read_band if name in ("sum_insured", "limit") else _one_amount
            lower, upper, scaled = self.each(value, name, read, (np.nan, np.nan, 0)).T
        self.refuse(np.fmin(lower, upper) < 0, f"{name}= is negative. Correct it.")
        factor = np.where(scaled, 1 / self.unit.scale, self._factor(value, bare=not scaled.all()))
        return lower * factor, upper * factor

    def shares(self, value: Any, name: str, at_most: float = 1.0) -> FloatArray:
        """Shares above zero. Bare numbers are per cent only under a heading that says so."""
        heading, cells = self.heading(value) or "", self.cells(value, name)
        if "%" in heading and cells.dtype.kind in "fiu" and cells.max() > at_most:
            shares = self.each(value, name, lambda x: read_share(x / 100, at_most=at_most), np.nan)
        else:
            shares = self.each(value, name, partial(read_share, at_most=at_most), np.nan)
        self.refuse(np.isnan(shares), f"{name}= is missing. Fill it in.")
        return shares

    def counts(self, value: Any) -> FloatArray:
        """Numbers of risks, which no unit scales."""
        counts = self.each(value, "risks", read_amount, np.nan)
        self.refuse(counts < 0, "risks= is negative. Correct it.")
        return counts

    def guess(self, name: str, keys: tuple[str, ...]) -> str | None:
        """The one column whose heading, without its unit, is among the `keys`."""
        found = headed(self.table.columns, keys)
        if len(found) > 1:
            raise InputError(f"{name}= could be any of {listed(found)}. Name one.")
        return found[0] if found else None

    def _factor(self, value: Any, bare: bool) -> float:
        """What takes a column's bare numbers to the unit of the price."""
        if (heading := self.heading(value)) is None:
            return 1.0
        own = unit_of(self.table, heading)
        if Unit(own.currency).differs(Unit(self.unit.currency)):
            raise InputError(
                f"{quoted(heading)} of the profile is in {own.currency}, and other amounts are in "
                f"{self.unit.currency}. Convert one of them."
            )
        self.unit = self.unit._replace(currency=self.unit.currency or own.currency)
        factor = own.scale / self.unit.scale
        note = f"{quoted(heading)} is in {own or 'units'}, and was multiplied by {factor:,.9g}."
        if factor != 1 and bare and note not in self.notes:
            self.notes.append(note)
        return factor


def _one_amount(cell: Any) -> tuple[float, float, bool]:
    amount = read_amount(cell)
    return amount, amount, amount != 0 and isinstance(cell, str) and read_band(cell).scaled


def headed(headings: Iterable[str], keys: tuple[str, ...]) -> list[str]:
    """Those of the `headings` that, without their unit, are among the `keys`."""
    return [heading for heading in headings if name_key(heading.split("(")[0]) in keys]
