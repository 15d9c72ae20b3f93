"""Currencies, by their codes and signs."""

# A closed list, since a policy number such as POL123 is also letters before digits.
_CODES = (
    "AED ARS AUD BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KES "
    "KRW MAD MXN MYR NGN NOK NZD PEN PHP PLN RMB RON RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR"
)
CURRENCY = (
    rf"(?:US|AU|CA|NZ|HK|[ACRS])?\$|[£¥\u20a0-\u20c0฿円元]|{_CODES.replace(' ', '|')}"
    r"|[kK]r\.?|S?Fr\.|Rs\.?|zł|Kč|Ft|lei|\u0440\u0443\u0431\.?|[eE]uros?"
)
_SIGNS = (
    "€ EUR,EURO EUR,EUROS EUR,£ GBP,STERLING GBP,US$ USD,A$ AUD,AU$ AUD,C$ CAD,CA$ CAD,NZ$ NZD,"
    "HK$ HKD,S$ SGD,R$ BRL,円 JPY,YEN JPY,₹ INR,₩ KRW,RMB CNY,SFR CHF,DOLLAR $,DOLLARS $,￥ ¥,"
    "US DOLLAR USD,US DOLLARS USD"
)
_SAME = dict(pair.rsplit(" ", 1) for pair in _SIGNS.split(","))
# What a sign that several countries use can stand for.
SHARED_SIGNS = {
    "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "MXN"),
    "¥": ("JPY", "CNY"),
    "kr": ("SEK", "NOK", "DKK", "ISK"),
}


def currency_code(text: str) -> str:
    """One spelling for each currency: € and euro are EUR."""
    text = text.strip().rstrip(".")
    if text.upper() in _SAME:
        return _SAME[text.upper()]
    return text.upper() if len(text) == 3 and text.isascii() else text.replace("Kr", "kr")


def same_currencies(codes: set[str]) -> dict[str, str]:
    """Each code, with a sign such as $ as the one code among them that it can stand for."""
    meant = {code: [c for c in SHARED_SIGNS.get(code, ()) if c in codes] for code in codes}
    return {code: found[0] if len(found) == 1 else code for code, found in meant.items()}
