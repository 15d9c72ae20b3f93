"""The sheets that build each premium from its expected loss, in formulas."""

from typing import Any

import numpy as np
import pandas as pd

from tailstat.io.output import Formula, Sheet
from tailstat.pricing.aggregate.prices import placed_limit
from tailstat.pricing.quotes.quote import Quote
from tailstat.pricing.quotes.result import Result
from tailstat.pricing.quotes.terms import share_placed
from tailstat.report.price.formulas import resolved

_SHARE, _FACTOR = "0.00%", "0.0000"
_INPUTS = {
    "brokerage": "Brokerage rate",
    "expenses": "Expense rate",
    "sd_loading": "Standard deviations",
    "cost_of_capital": "Cost of capital",
    "discount": "Discount rate",
    "subject_premium": "Subject premium",
}
_QUOTE_NOTE = (
    "Type your own expected loss under 'Selected expected loss', or change a rate, and the premium "
    "follows. A selection scales the recoveries and the reinstatement premiums alike. Give either "
    "standard deviations or a cost of capital. #N/A means a selection that is no number, or costs "
    "of 100% or more."
)
_WORKINGS_NOTE = (
    "R is the year's recoveries, and n its reinstatement premiums over the premium up front. The "
    "fitted columns are values, undiscounted. The premium net of costs, Q, solves Q (1 + mean n) = "
    "mean R + the loading on R - Q (1 + n)."
)
# The workings, in the order of the sheet. A cell is {Heading}#, or quote!{quote!Heading}#.
_SELECTED = "quote!{quote!Selected expected loss}#"
_SD, _COST = "quote!{quote!Standard deviations}#", "quote!{quote!Cost of capital}#"
_WORKINGS = {
    "Selection": f"IF(AND(ISNUMBER({_SELECTED}),{{Fitted mean R}}#>0),"
    f"{_SELECTED}/{{Fitted mean R}}#,1)",
    "Factor on R": "{Selection}#*{Discount factor R}#",
    "Factor on n": "{Selection}#*{Discount factor n}#",
    "Mean R": "quote!{quote!Expected loss}#*{Discount factor R}#",
    "Income": "1+{Factor on n}#*{Fitted mean n}#",
    "Variance R": "{Factor on R}#^2*{Fitted variance R}#",
    "Variance n": "{Factor on n}#^2*{Fitted variance n}#",
    "Covariance": "{Factor on R}#*{Factor on n}#*{Fitted covariance}#",
    "Root": "{Income}#^2*{Variance R}#-2*{Income}#*{Mean R}#*{Covariance}#"
    "+{Mean R}#^2*{Variance n}#"
    f"-{_SD}^2*({{Variance R}}#*{{Variance n}}#-{{Covariance}}#^2)",
    "Q by standard deviation": f"({{Income}}#*{{Mean R}}#-{_SD}^2*{{Covariance}}#"
    f"+{_SD}*SQRT(MAX({{Root}}#,0)))/({{Income}}#^2-{_SD}^2*{{Variance n}}#)",
    "Q by cost of capital": f"({{Mean R}}#+{_COST}*{{Factor on R}}#*{{Fitted tail mean R}}#)"
    f"/({{Income}}#+{_COST}*(1+{{Factor on n}}#*{{Fitted tail mean n}}#))",
    "Q": "MAX({Q by standard deviation}#,{Q by cost of capital}#)",
}
_Q, _INCOME = "quote_workings!{quote_workings!Q}#", "quote_workings!{quote_workings!Income}#"
_VALUE = "quote_workings!{quote_workings!Mean R}#"
_PREMIUM = {
    "Expected loss": "IF(ISNUMBER({Selected expected loss}#),{Selected expected loss}#,"
    'IF({Selected expected loss}#="",{Fitted expected loss}#,NA()))',
    "Discount": f"{_VALUE}-{{Expected loss}}#",
    "Loading": f"{_Q}*{_INCOME}-{_VALUE}",
    "Brokerage": f"{{Brokerage rate}}#*{{Technical premium}}#*{_INCOME}",
    "Expenses": f"{{Expense rate}}#*{{Technical premium}}#*{_INCOME}",
    "Reinstatement credit": f"{{Technical premium}}#*(1-{_INCOME})",
    "Technical premium": "IF({Brokerage rate}#+{Expense rate}#<1,"
    f"{_Q}/(1-{{Brokerage rate}}#-{{Expense rate}}#),NA())",
    "Rate on line": 'IF(ISNUMBER({Limit}#),{Technical premium}#/{Limit}#,"")',
    "Rate on subject premium": "IF(ISNUMBER({Subject premium}#),"
    '{Technical premium}#/({Share}#*{Subject premium}#),"")',
}


def quote_sheets(quote: Quote, table: pd.DataFrame) -> dict[str, Sheet]:
    """The premium of each contract that has one, its workings, and its payments by time."""
    priced = np.flatnonzero(np.isfinite(table["technical_premium"]))
    if not priced.size:
        return {}
    results, terms = [quote.results[place] for place in priced], quote.terms
    schedules = [result.schedule for result in results]
    payments: dict[str, Any] = {"Years": schedules[0][:, 0]}
    for number, schedule in enumerate(schedules, 1):
        payments |= {
            f"Recoveries {number}": schedule[:, 1],
            f"Reinstatements {number}": schedule[:, 2],
        }
    rows, workings = [], []
    for number, (result, (_, row)) in enumerate(
        zip(results, table.iloc[priced].iterrows(), strict=True), 1
    ):
        limit = placed_limit(result.contract)
        given = {"Layer": row["layer"], "Fitted expected loss": row["expected_loss"]}
        given["Selected expected loss"] = None
        values = {name: row[name.lower().replace(" ", "_")] for name in _PREMIUM}
        rates = {heading: getattr(terms, name) for name, heading in _INPUTS.items()}
        rates["Share"] = share_placed(result.contract)
        rates["Limit"] = None if np.isnan(limit) else limit
        rows.append(given | _written(_PREMIUM, values, number) | rates)
        workings.append({"Layer": row["layer"], **_workings(result, number, len(schedules[0]))})
    sheets = {"quote": _columns(rows), "quote_workings": _columns(workings), "payments": payments}
    cells = {name: pd.DataFrame(columns) for name, columns in resolved(sheets).items()}
    money = "#,##0" if table["expected_loss"].max() >= 1000 else "#,##0.000"
    shares = [*_INPUTS.values()][:-1] + [*_PREMIUM][-2:] + ["Share"]
    formats = dict.fromkeys(cells["quote"], money) | dict.fromkeys(shares, _SHARE)
    formats |= {"Layer": "", "Standard deviations": "0.00"}
    paid = "What each contract in turn is expected to pay, and to add to n, at each time."
    return {
        "quote": Sheet(cells["quote"], {}, formats, [_QUOTE_NOTE]),
        "quote_workings": Sheet(cells["quote_workings"], {}, {}, [_WORKINGS_NOTE]),
        "payments": Sheet(cells["payments"], {}, {"Years": _FACTOR}, [paid]),
    }


def _workings(result: Result, number: int, times: int) -> dict[str, Any]:
    (on_r, on_n), (mean_r, mean_n), q = result.discounts, result.expected, result.premium
    spread, terms = np.nan_to_num(result.spread, posinf=0), result.terms
    tail = result.tail_means(q) if mean_r else np.zeros(2)
    fitted = {
        "Fitted mean R": mean_r,
        "Fitted mean n": mean_n,
        "Fitted variance R": spread[0] / on_r**2,
        "Fitted variance n": spread[1] / on_n**2,
        "Fitted covariance": spread[2] / (on_r * on_n),
        "Fitted tail mean R": tail[0] / on_r,
        "Fitted tail mean n": tail[1] / on_n,
    }

    def column(heading: str) -> str:
        return f"payments!${{payments!{heading}}}$2:${{payments!{heading}}}${times + 1}"

    discounted = {
        f"Discount factor {part}": f"IF({{Fitted mean {part}}}#>0,"
        f"SUMPRODUCT({column(f'{heading} {number}')}"
        f"/(1+quote!{{quote!Discount rate}}#)^{column('Years')})/{{Fitted mean {part}}}#,1)"
        for part, heading in (("R", "Recoveries"), ("n", "Reinstatements"))
    }
    loss, income, rate = mean_r * on_r, 1 + mean_n * on_n, terms.cost_of_capital
    by_capital = (loss + rate * tail[0]) / (income + rate * (1 + tail[1]))
    root = result.root(*spread)
    values = on_r, on_n, 1.0, on_r, on_n, loss, income, *spread, root
    values += (loss / income if rate else q, by_capital, q)
    formulas = discounted | _WORKINGS
    return fitted | _written(formulas, dict(zip(formulas, values, strict=True)), number)


def _written(formulas: dict[str, str], values: dict[str, float], number: int) -> dict[str, Formula]:
    row = str(number + 1)
    return {
        name: Formula(f"={text.replace('#', row)}", values[name]) for name, text in formulas.items()
    }


def _columns(rows: list[dict[str, Any]]) -> dict[str, list[Any]]:
    return {heading: [row[heading] for row in rows] for heading in rows[0]}
