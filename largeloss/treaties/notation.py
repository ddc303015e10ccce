"""Terms as the market writes them: "5m xs 3m", and "1@50%, 2@100%"."""

import math
import re

from largeloss.errors import InputError

_UNITS = {"": 1, "k": 1e3, "m": 1e6, "mn": 1e6, "mio": 1e6, "bn": 1e9}
_CURRENCY = r"(?:[€£$]|eur|gbp|usd|chf|aud|cad|dkk|nok|sek|jpy|zar)?"
#: A single point is a decimal point, so 250.000 is 250. Two or more can only part thousands.
_GROUPED = r"\d{1,3}(?:(?:[,' ]\d{3})+|(?:\.\d{3}){2,})"
_AMOUNT = (
    rf"{_CURRENCY}\s*(?:({_GROUPED})|(\d+(?:\.\d+)?(?:e\+?\d+)?))\s*(k|m|mn|mio|bn)?\s*{_CURRENCY}"
)
_UNLIMITED = ("unlimited", "inf", "unltd")
_REINSTATEMENTS = (
    r"(\d+)\s*(?:(?:@|x|at|zu|à|a)\s*(\d+(?:\.\d+)?)\s*%|@?\s*(?:(?:at )?free|frei|gratuites?))"
)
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


def read_layer(text: str) -> tuple[float, float]:
    """The limit and the attachment."""
    parts = [read_amount(part) for part in re.split(r"xs?", text.lower())]
    if len(parts) != 2 or parts[0] is None or parts[1] is None or math.isinf(parts[1]):
        raise InputError(
            f'Cannot read the layer {text!r}. Write limit and attachment as "150 xs 50" or '
            '"5m xs 3m".'
        )
    return parts[0], parts[1]


def read_reinstatements(text: str) -> list[float] | None:
    """The price of each, as a multiple of the initial premium; None for unlimited free ones."""
    plain = text.strip().lower()
    if plain in ("none", "nil", "0"):
        return []
    if re.fullmatch(r"unlimited(,? (and )?free| ?@ ?0 ?%)?", plain):
        return None
    found = [re.fullmatch(_REINSTATEMENTS, part.strip()) for part in re.split("[,;+]", plain)]
    terms = [(int(part[1]), float(part[2] or 0) / 100) for part in found if part]
    if len(terms) < len(found) or sum(times for times, _ in terms) > _MOST_REINSTATEMENTS:
        raise InputError(
            f"Cannot read the reinstatements {text!r}. Write their number and price, as in "
            '"1@50%, 2@100%", or give a list of prices.'
        )
    return [price for times, price in terms for _ in range(times)]
