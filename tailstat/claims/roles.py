"""What the columns of a loss run hold, told from their names and their values."""

import re
import unicodedata

import numpy as np
import pandas as pd

from tailstat.core.types import IntArray
from tailstat.core.written.currencies import CURRENCY, currency_code, same_currencies

_CLAIM = r"(?:claims?|clm|loss|schadens?|schade|skade|skada|sinistres?|siniestros?|sinistro|szkody)"
_NUMBER = (
    r"(?:no|n|nr|nro|nbr|num|number|identifier|nummer|numero|numer|id|"
    r"ref|reference|referenz|code|key|#)"
)
_OWNER = r"(?:our|insurer|carrier|company|tpa|cedant|internal|unique|master)?"
# Each is matched against a name in lower case, without accents, spaces or punctuation.
_PATTERNS = {
    "claim": rf"^{_OWNER}(?:{_CLAIM}(?:file)?{_NUMBER}+|{_NUMBER}(?:de|du|del|di|do)?{_CLAIM}"
    rf"|claim|clm|schaden|sinistre|siniestro|sinistro|case{_NUMBER})$",
    "reference": rf"^{_OWNER}(?:ref|reference|referenz|referencia|aktenzeichen|{_NUMBER}?"
    rf"(?:de)?(?:file|case|docket|matter|lawsuit|dossier|expediente|akte)){_NUMBER}?$",
    "not a claim": r"pol|pliza|vertrag|contra|cert|insured|client|custom|kunde|member|account|risk"
    r"|event|ereignis|evenement|cat|storm|occur|accident|zip|post|plz|vehic|broker|treaty|batch",
    "occurrence": rf"^(?:occurr?ence|occ|accident|incident|unfall|lossoccurrence){_NUMBER}*$",
    "event": rf"^(?:(?:loss)?event|cat|catastrophe|ereignis|evenement|storm){_NUMBER}*$",
    "claimant": r"claimant|plaintiff|injured|geschadigt|anspruchsteller|victim",
    "expenses": r"[au]lae|^lae|lae$|dcc|expens|defen[cs]e|legal|adjust(?:ing|er)|fees|^costs$|frais"
    r"|kosten|gastos|spese",
    "recovery": r"recover|salvage|subrog|regress|recours|recobro",
    "valuation": r"valu(?:ation|ed)|eval|asat|asof|snapshot|stichtag|bewert|^stand|arrete"
    r"|inventaire|valoraci|valutazione|cierre|corte|peildatum|^dev|^sheet$",
    "transaction": r"trans|payment|paiddate|datepaid|movement|posting|book|zahlung|buchung"
    r"|paiement|reglement|mouvement|pago|movimi",
    "loss date": rf"{_CLAIM}(?:date|dt|datum|tag|year|jahr)|^d(?:ate)?o(?:f)?l(?:oss)?$|accident"
    rf"|occur|incident|unfall|survenance|ocurrencia|(?:date|fecha|data)(?:d[eui]l?)?{_CLAIM}",
    "year": r"year|^yr|yr$|^[au]w?y$|jahr|annee|exercice|^an+o|ejercicio|jaar",
    "currency": r"currency|ccy|^curr?$|wa?e?hrung|devise|monnaie|moneda|divisa|valuta$"
    r"|moeda|waluta",
    "converted": r"converted|reporting|base|equiv|umgerechnet|converti",
    "money": r"incurred|paid|amount|loss|reserve|outstanding|cost|limit|deduct|^ded|excess|indemn"
    r"|expense|premium|insured|betrag|aufwand|zahlung|summe|montant|charge|cout|importe|coste",
}
# What a column of references is called when its stems are meant.
WITHOUT_SUFFIX = " without suffix"
PROBED_ROWS = 1_000
# No claim has this share of a listing's rows; a count of claims per policy has far more on 0 or 1.
_COMMONEST_REFERENCE = 0.3


def is_named(name: object, role: str) -> bool:
    """Whether a column's name suggests a role.

    >>> [is_named(name, "claim") for name in ("Claim No.", "N° de sinistre", "Policy No")]
    [True, True, False]
    """
    plain = re.sub("[^a-z0-9#]", "", unicodedata.normalize("NFKD", str(name)[:200]).casefold())
    return bool(re.search(_PATTERNS[role], plain))


def date_columns(table: pd.DataFrame) -> list[str]:
    """The columns of dates, also as ISO text, with any date of loss first."""

    def holds_dates(column: pd.Series) -> bool:
        if column.dtype.kind != "O":
            return column.dtype.kind == "M"
        head = column.iloc[:20].dropna()
        return len(head) > 0 and all(re.match(r"\d{4}-\d\d-\d\d", str(cell)) for cell in head)

    found = [str(name) for name, column in table.items() if holds_dates(column)]
    later = ("valuation", "transaction")
    return sorted(
        found, key=lambda n: (not is_named(n, "loss date"), any(is_named(n, r) for r in later))
    )


def claim_column(table: pd.DataFrame, loss: str) -> str | None:
    """The column of claim numbers, if there is one. Policy and event numbers are not."""
    head = table.iloc[:PROBED_ROWS]
    others = [str(name) for name in table if name != loss]
    for role in ("claim", "reference"):
        named = [name for name in others if is_named(name, role) and are_references(head[name])]
        if named:
            return max(named, key=lambda name: head[name].nunique())
    # Under any other name, rows that share a code are one claim if they also share their date.
    dates = date_columns(head)
    for name in others[:3] if dates else ():
        if name in dates or is_named(name, "not a claim") or is_named(name, "money"):
            continue
        if head[name].dtype.kind == "O" or name == others[0]:
            shared = head[head[name].duplicated(keep=False) & head[name].notna()]
            if len(shared) and are_references(head[name]) and head[dates[0]].nunique() > 5:
                days = shared.groupby(name, observed=True)[dates[0]].nunique()
                if len(days) >= 5 and (days == 1).mean() > 0.9 and not is_named(name, "year"):
                    return name
    return None


def has_codes_and_dates(table: pd.DataFrame) -> bool:
    """Whether rows have a date and a code of their own, so that no two are equal by chance."""
    head = table.iloc[:PROBED_ROWS]
    dates = date_columns(head)
    return bool(dates) and any(
        name not in dates
        and not is_named(name, "not a claim")
        and column.nunique() > 0.8 * len(head)
        for name, column in head.items()
        if column.dtype.kind == "O"
    )


def are_references(column: pd.Series) -> bool:
    known = column.dropna()
    if known.empty or column.dtype.kind not in "fiuO":
        return False
    if column.dtype.kind == "f" and (known % 1 != 0).any():
        return False
    counts = known.astype(str).value_counts()
    counts = counts[counts.index.str.contains(r"\d")]
    commonest = max(3, _COMMONEST_REFERENCE * len(known))
    return counts.sum() >= len(known) / 2 and counts.iloc[0] <= commonest


def reference_codes(column: pd.Series) -> IntArray:
    """The same code for rows with the same reference, and -1 for none, such as "TBA" or "-"."""
    codes, distinct = pd.factorize(column)
    if column.dtype.kind != "O" or not len(distinct):
        return codes
    text = pd.Series(distinct).astype(str).str.strip().str.upper()
    numbered = text.str.contains(r"\d") & ~text.str.fullmatch(r"[\W0]*")
    text = text.where(numbered if numbered.mean() > 0.5 else text != "")
    return np.append(pd.factorize(text)[0], -1)[codes]


def stems(references: pd.Series) -> pd.Series:
    """References without the suffix that numbers a claim's parts: CL7-01 and CL7/B are CL7."""
    text = references.astype(str).where(references.notna())
    return text.str.replace(r"(\d)(?:[-/._ ]\d{1,3}|[-/._ ]?[A-Za-z]{1,2})$", r"\1", regex=True)


def currency_column(table: pd.DataFrame, loss: str) -> str | None:
    """The column that gives the currency of each row's amount, if there is one."""
    for known in (table.attrs.get("currency"), f"{loss} currency"):
        if known in table:
            return known
    found = []
    for name, column in table.iloc[:PROBED_ROWS].items():
        if column.dtype.kind != "O" or str(name).removesuffix(" currency") in set(table) - {name}:
            continue
        labels = [str(label).strip() for label in column.dropna().unique()[:50]]
        codes = [bool(re.fullmatch(CURRENCY, label)) for label in labels]
        if (labels and is_named(name, "currency")) or (codes and np.mean(codes) > 0.7):
            found.append((len(labels) > 1, str(name)))
    return max(found, key=lambda pair: pair[0])[1] if found else None


def currencies_in(column: pd.Series) -> pd.Categorical:
    """Each row's currency, in one spelling."""
    codes, labels = pd.factorize(column)
    spelled = [currency_code(str(label)) for label in labels]
    same = same_currencies(set(spelled))
    merged = pd.Categorical([same[code] or None for code in spelled])
    return pd.Categorical.from_codes(np.append(merged.codes, -1)[codes], merged.categories)
