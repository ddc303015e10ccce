"""Terms as the market writes them: "5m xs 3m", and "1@50%, 2@100%"."""

import math
import re
from typing import Any

from largeloss.errors import InputError

_UNITS = {"": 1, "k": 1e3, "bn": 1e9} | dict.fromkeys(("m", "mn", "mm", "mio", "million"), 1e6)
_CURRENCY = r"(?:[€£$]|us\$|eur|gbp|usd|chf|aud|cad|dkk|nok|sek|jpy|zar)?"
#: A single point is a decimal point, so 250.000 is 250. Two or more can only part thousands.
_GROUPED = r"\d{1,3}(?:(?:[,' ]\d{3})+|(?:\.\d{3}){2,})"
_NUMBER = rf"(?:({_GROUPED})|(\d+(?:\.\d+)?(?:e\+?\d+)?))"
_AMOUNT = rf"{_CURRENCY}\s*{_NUMBER}\s*(k|m[nm]?|mio|million|bn)?\.?\s*{_CURRENCY}"
_UNLIMITED = ("unlimited", "inf", "unltd", "unl", "unl.", "∞", "illimitiert", "illimité")
_NUMBERS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")
#: Words of a slip that say what is assumed anyway: an additional premium, pro rata to amount.
_USUAL = (
    r"\b((full )?reinstatements?|(additional )?premium|each|then|paid)\b|\ba\.?/?p\b\.?|\(\d+\)"
    r"|,? ?\(?\b(pro.?rata|p\.?r\.?)( as)?( to)?( amount| capita)?( only)?\b(?!.*\btime)\)?"
)
_FREE = r"[@x]?\s*(?:at |for )?(?:free|nil|frei|gratuites?)"
_PRICE = rf"(?:(?:@|x|at|zu|à|a)?\s*(\d+(?:\.\d+)?)\s*%|{_FREE})"
_EXCESS_OF = r"\b(?:in )?excess(?: of)?\b|x/?s?\.?(?: of\b)?"
_MOST_REINSTATEMENTS = 1000


def read_amount(text: str) -> float | None:
    """An amount such as ``2.5m``, ``1,000,000`` or ``unlimited``; None if it is none."""
    text = text.strip().lower()
    if text in _UNLIMITED:
        return math.inf
    found = re.fullmatch(_AMOUNT, text)
    if found is None:
        return None
    digits = found[2] or re.sub(r"\D", "", found[1])
    return round(float(digits) * _UNITS[found[3] or ""], 9)


def as_number(given: Any) -> Any:
    """Text such as ``"5m"`` or ``"25%"`` as its number. Anything else stays as it is."""
    if not isinstance(given, str):
        return given
    found = read_amount(given.replace("_", "").removesuffix("%"))
    if found is None:
        return given
    return found / 100 if given.endswith("%") else found


def split_layer(text: str) -> list[str]:
    """What stands before and after "xs"."""
    return re.split(_EXCESS_OF, text.lower())


def read_layer(text: str) -> tuple[float, float]:
    """The limit and the attachment."""
    parts = list(map(read_amount, split_layer(text)))
    if len(parts) != 2 or parts[0] is None or parts[1] is None or math.isinf(parts[1]):
        raise InputError(
            f'Cannot read the layer {text!r}. Write limit and attachment as "150 xs 50" or '
            '"5m xs 3m".'
        )
    return parts[0], parts[1]


def read_reinstatements(text: str) -> list[float] | None:
    """The price of each, as a multiple of the initial premium; None for unlimited free ones."""
    plain = re.sub(r"\bone full\b", "1", text.lower())
    plain = re.sub(r",? ?(and |but )?\(?100 ?% as to time\)?", "", plain)
    plain = " ".join(re.sub(_USUAL, " ", plain).split()).strip(" .,")
    if plain in ("none", "nil", "no", "0"):
        return []
    if re.fullmatch(
        r"unlimited[ ,(]*(and |& |at |@ ?)?(free|nil|0 ?%)?\)?|free,? (and |& )?unlimited", plain
    ):
        return None
    for number, word in enumerate(_NUMBERS, 1):
        plain = re.sub(rf"\b{word}\b", str(number), plain)
    for number, word in enumerate(_ORDINALS, 1):
        plain = re.sub(rf"\b{word}\b(?! \d+ [a-z@])", f"{number}th", plain)
    plain = re.sub(r"\b(first|next|further)\b", "", plain)
    plain = re.sub(r"(\d+)(?:st|nd|rd|th) ?(?:and|&|,) ?(\d+)(?:st|nd|rd|th)", r"\1th-\2th", plain)
    prices: list[float] = []
    for part in re.split(r"[,;+&/]|\b(?:and|plus)\b", plain):
        counted = re.fullmatch(rf"(\d+)(?![\d.])\s*{_PRICE}", part.strip())
        placed = re.fullmatch(
            rf"(\d+)(?:st|nd|rd|th)(?: ?(?:-|to) ?(\d+)\w\w)?:?\s*{_PRICE}", part.strip()
        )
        times = int(counted[1]) if counted else -1
        if placed and int(placed[1]) == len(prices) + 1:
            times = int(placed[2] or placed[1]) - len(prices)
        found = counted or placed
        if found is None or not 0 <= times <= _MOST_REINSTATEMENTS - len(prices):
            raise InputError(
                f"Cannot read the reinstatements {text!r}. Write their number and price, as in "
                '"1@50%, 2@100%", or give a list of prices.'
            )
        prices += [float(found.groups()[-1] or 0) / 100] * times
    return prices
