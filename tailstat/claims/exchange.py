"""Convert amounts in several currencies to one."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from tailstat.claims import roles
from tailstat.claims.findings import argument
from tailstat.claims.units import UNMARKED
from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.names import listed, quoted
from tailstat.core.types import FloatArray
from tailstat.core.written.currencies import currency_code, same_currencies

Rates: TypeAlias = str | Sequence[str] | Mapping[str, float] | pd.Series

_NUMBER = r"(?:[1-9]\d{0,2}(?:,\d{3})+|\d+)(?:\.\d+)?(?:e-?\d+)?"
_CODE = r"[^\s\d=,.;/]+"
_EQUATION = re.compile(rf"({_NUMBER})\s*({_CODE})\s*=\s*({_NUMBER})\s*({_CODE})")
_FORM = 'Write both sides, as in exchange_rates="150 JPY = 1 USD".'


def worth(held: pd.Series, exchange_rates: Rates, column: str) -> tuple[FloatArray, str]:
    """What one unit of each row's currency is worth, and in which currency; NaN if it has none.

    >>> values, to = worth(pd.Series(["USD", "¥"]), "125 JPY = 1 USD", "Currency")
    >>> values.tolist(), to
    ([1.0, 0.008], 'USD')
    """
    found = roles.currencies_in(held)
    present = [str(code) for code in found.categories]
    if isinstance(exchange_rates, Mapping | pd.Series):
        values, target = _from_values(dict(exchange_rates), present)
    else:
        texts = [exchange_rates] if isinstance(exchange_rates, str) else list(exchange_rates)
        values, target = _from_equations(texts)
    same = same_currencies({*present, *values})
    values = {UNMARKED: 1.0} | {same[code]: value for code, value in values.items()}
    if lacking := [code for code in present if same[code] not in values]:
        rate = argument("exchange_rates", f"RATE {lacking[0]} = 1 {target}")
        raise InputError(
            f"{quoted(column)} has {listed(lacking)}, with no rate of exchange to {target}. "
            f"Add {rate} with your rate."
        )
    return np.array([*(values[same[code]] for code in present), np.nan])[found.codes], target


def _from_equations(texts: list[Any]) -> tuple[dict[str, float], str]:
    """Amounts go into the currency that every equation has; of two, the one on the right."""
    pairs = []
    for text in re.split(r";|, ", ";".join(map(str, texts))):
        if (found := _EQUATION.fullmatch(text.strip())) is None:
            raise InputError(f"the rate of exchange {quoted(text)} could go either way. {_FORM}")
        left, right = (float(found[n].replace(",", "")) for n in (1, 3))
        pair = {currency_code(found[4]): right, currency_code(found[2]): left}
        if len(pair) < 2 or not left * right > 0:
            raise InputError(f"{quoted(text)} is no rate of exchange. {_FORM}")
        pairs.append(pair)
    target = next((code for code in pairs[0] if all(code in pair for pair in pairs)), None)
    if target is None:
        raise InputError("the rates of exchange must all lead to one currency. Name it in each.")
    values: dict[str, float] = {}
    for pair in pairs:
        for code, amount in pair.items():
            if values.setdefault(code, pair[target] / amount) != pair[target] / amount:
                raise InputError(f"{code} is given two rates of exchange. Keep one.")
    return values, target


def _from_values(given: dict[Any, Any], present: list[str]) -> tuple[dict[str, float], str]:
    values = {
        currency_code(str(code)): checks.as_number(value, f"the rate of {code}", above=0)
        for code, value in given.items()
    }
    same = same_currencies({*present, *values})
    unlisted = [code for code in present if same[code] not in map(same.get, values)]
    target = next(iter([*(code for code, value in values.items() if value == 1), *unlisted]), None)
    if target is None:
        raise InputError("the rates of exchange lead to no named currency. Give it a rate of 1.")
    return {**values, target: 1.0}, target
