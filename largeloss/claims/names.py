"""Finding columns by the user's names, or by their usual ones."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache

from largeloss.errors import InputError, listing, unknown


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_AMOUNT = _set(
    "amount amounts amt loss losses paid payment incurred cost costs size severity ultimate gross "
    "net indemnity claimamount lossamount betrag schadenhohe schadenbetrag schadenaufwand montant "
    "cout importe importo bedrag belob belop belopp valor kwota"
)
#: These name an amount only where no word above does: "Claim" may be a claim's number.
_PERHAPS_AMOUNT = _set("claim claims value total sum schaden skade sinistre")
_DATE = _set("date day datum dato fecha data lossdate schadendatum skadedato timestamp")
_YEAR = _set("year yr ay jahr schadenjahr annee ano anno jaar ar aar")
_OCCURRENCE = _set("loss accident occurrence occurred event incident first start")
_OTHER_TIME = _set(
    "report reported reporting notified notification paid payment settled settlement closed close "
    "last end birth policy inception expiry underwriting uw development dev valuation"
)
#: In order of preference.
_TYPE = (
    "type",
    "line",
    "lob",
    "peril",
    "class",
    "cause",
    "category",
    "typ",
    "sparte",
    "branche",
    "tipo",
)
_CAP = _set("limit censored capped cap")
_CURRENCY = _set("currency ccy wahrung devise valuta")
_NEVER_AMOUNT = (
    _set("id no nr num number ref reference count code ratio insured premium deductible index")
    | _set("month quarter unnamed")
    | _DATE | _YEAR | _CAP | _CURRENCY | frozenset(_TYPE)
)  # fmt: skip


def fold(text: object) -> str:
    """Text as it is compared: without case, and with its spaces tidied."""
    return " ".join(unicodedata.normalize("NFKC", str(text)).casefold().split())


def unaccented(text: str) -> str:
    """Lower-case text without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ø", "o"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", unaccented(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))


@lru_cache(maxsize=1024)
def is_usual(name: str) -> bool:
    """Whether a cell reads like the name of a column that claims files have."""
    words = _words(name)
    return len(words) <= 4 and bool(words & (_AMOUNT | _DATE | _YEAR | set(_TYPE)))


def named(names: Sequence[str], wanted: object, role: str) -> int:
    """The position of the column that the user named."""
    exact = [i for i, name in enumerate(names) if name == str(wanted)]
    found = exact or [i for i, name in enumerate(names) if fold(name) == fold(wanted)]
    if not found:
        raise unknown(f"{role} column", wanted, names)
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are called {wanted!r}. Rename all but one of them.")
    return found[0]


def _only(names: Sequence[str], found: list[int], role: str) -> int:
    if len(found) > 1:
        raise InputError(
            f"Several columns could be the {role}: {listing(names[i] for i in found)}. "
            f"Name one with {role}=."
        )
    return found[0]


def amount_column(names: Sequence[str], taken: set[int], numeric: Callable[[int], bool]) -> int:
    """The one column that could be the amount."""
    words = {i: _words(name) for i, name in enumerate(names) if i not in taken}
    free = [i for i in words if not words[i] & _NEVER_AMOUNT]
    usual = [i for i in free if words[i] & _AMOUNT]
    for found in (
        [i for i in usual if numeric(i)] or usual,
        [i for i in free if words[i] & _PERHAPS_AMOUNT and numeric(i)],
        [i for i in free if numeric(i)],
    ):
        if found:
            return _only(names, found, "amount")
    raise InputError(f"No column looks like the amount: {listing(names)}. Name one with amount=.")


def date_column(names: Sequence[str], taken: set[int]) -> int | None:
    """The column of the day, or else the year, on which the loss occurred."""
    words = {i: _words(name) for i, name in enumerate(names) if i not in taken}
    for kind in (_DATE, _YEAR):
        found = [i for i in words if words[i] & kind and not words[i] & _OTHER_TIME]
        if found:
            return _only(names, [i for i in found if words[i] & _OCCURRENCE] or found, "date")
    found = [i for i in words if words[i] & (_DATE | _YEAR)]
    return _only(names, found, "date") if found else None


def type_column(names: Sequence[str], taken: set[int]) -> int | None:
    """The column of claim types."""
    words = {i: _words(name) for i, name in enumerate(names) if i not in taken}
    for word in _TYPE:
        found = [i for i in words if word in words[i] and not words[i] & {"no", "number", "id"}]
        if found:
            own = [i for i in found if words[i] <= {word, "claim", "loss", "of", "business"}]
            return _only(names, own or found, "type")
    return None


def cap_columns(names: Sequence[str]) -> list[int]:
    """Columns whose names suggest limits."""
    return [i for i, name in enumerate(names) if _words(name) & _CAP]


def currency_columns(names: Sequence[str]) -> list[int]:
    """Columns whose names suggest a currency."""
    return [
        i for i, name in enumerate(names) if _words(name) and _words(name) <= _CURRENCY | {"code"}
    ]
