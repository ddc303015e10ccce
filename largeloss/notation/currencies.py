"""Currencies, written as a code such as EUR or as a sign such as €.

`CODE`, `MAIN_SIGN` and `CURRENCY` are pieces of regular expressions. They have no groups and no
lookarounds, so they also serve in the string methods of pandas.
"""

import re
from collections.abc import Iterable

#: Codes are listed, because other letters, such as "MIO" or "k", change the amount.
CODES = (
    "USD EUR GBP CHF JPY CNY RMB AUD NZD CAD HKD SGD DKK NOK SEK ISK PLN CZK HUF RON BGN RUB TRY "
    "INR BRL MXN ARS CLP COP ZAR KRW TWD THB MYR IDR PHP ILS AED SAR DEM FRF "
    "QAR KWD BHD OMR EGP NGN KES MAD PKR VND PEN UAH HRK ITL ESP NLG BEF ATS FIM IEP PTE"
)
#: Any one of the codes, in capitals.
CODE = f"(?:{CODES.replace(' ', '|')})"
#: The signs that are looked for in titles and in the names of columns.
MAIN_SIGN = "[€£$]"
#: Unicode's currency signs. pandas may use either of two regex engines, and only one has a class.
_SIGN = (
    "[$\u00a2-\u00a5\u058f\u060b\u09f2\u09f3\u0af1\u0bf9\u0e3f\u17db\u20a0-\u20c1"
    "\ufdfc\ufe69\uff04\uffe0\uffe1\uffe5\uffe6]"
)
_DOLLAR = r"[a-z]{0,2}\$"
#: A currency's everyday abbreviation, as in "kr.", "SFr" or "zł".
_ABBREVIATION = r"d?kr\.?|s?fr\.?|zł|kč|ft|lei|rs\.?"
#: Any currency that may stand beside a number, in either case: "US$", "€", "chf" or "kr.".
CURRENCY = f"(?i:{_DOLLAR}|{_SIGN}|{CODE}|{_ABBREVIATION})"

_CODE_OF_SIGN = {"€": "EUR", "£": "GBP", "US$": "USD", "A$": "AUD", "C$": "CAD", "R$": "BRL"}
#: Signs that several currencies share, and the last letter of those currencies' codes.
_SHARED_SIGNS = {"$": "D", "KR": "K", "FR": "F", "¥": "Y"}


def currency_code(sign: object) -> str:
    """Return a currency in the form in which it is compared: "€" and "eur" both give "EUR"."""
    written = str(sign).strip(" .").upper()
    return _CODE_OF_SIGN.get(written, written)


def distinct_currencies(signs: Iterable[str]) -> list[str]:
    """Return the different currencies among signs and codes, sorted.

    A shared sign is no further currency beside a code that it could stand for: "$" and "USD" are
    one currency.
    """
    currencies = set(map(currency_code, signs)) - {""}
    endings = {currency[-1] for currency in currencies if len(currency) == len("USD")}
    covered = {sign for sign, ending in _SHARED_SIGNS.items() if ending in endings}
    return sorted(currencies - covered)


def names_currency(text: str) -> bool:
    """Whether a title or a column's name has a currency's code, in capitals, or €, £ or $."""
    return bool(re.search(rf"(?<![a-zA-Z]){CODE}(?![a-zA-Z])|{MAIN_SIGN}", text))


def currency_in(lines: Iterable[str]) -> str:
    """Return the code of the currency in the first line that names any.

    The result is empty if no line names a currency, or if that line names several. A code may
    follow the letter of a unit, as in "TEUR". A bare "$" does not say which dollar it is.
    """
    for line in lines:
        codes = set(re.findall(rf"(?<![A-Za-z])[TkKMm]?({CODE})(?![A-Za-z])", line))
        codes.update(map(currency_code, re.findall("[€£]", line)))
        if codes:
            return codes.pop() if len(codes) == 1 else ""
    return ""
