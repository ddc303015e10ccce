"""Terms as the market writes them: "5m xs 3m", and "1@50%, 2@100%"."""

import math
import re

from largeloss.errors import InputError

_UNITS = {"": 1, "k": 1e3, "m": 1e6, "mn": 1e6, "mio": 1e6, "bn": 1e9}
_AMOUNT = r"[€£$]?\s*(\d{1,3}(?:,\d{3})+|\d+(?:\.\d+)?(?:e\+?\d+)?)\s*(k|m|mn|mio|bn)?"
_UNLIMITED = ("unlimited", "inf", "unltd")
_REINSTATEMENTS = r"(\d+)\s*(?:(?:@|x|at)\s*(\d+(?:\.\d+)?)\s*%|(?:@|at)?\s*free)"
_MOST_REINSTATEMENTS = 1000


def read_amount(text: str) -> float | None:
    """An amount such as ``2.5m``, ``1,000,000`` or ``unlimited``; None if it is none."""
    text = text.strip().lower()
    if text in _UNLIMITED:
        return math.inf
    found = re.fullmatch(_AMOUNT, text)
    return found and round(float(found[1].replace(",", "")) * _UNITS[found[2] or ""], 9)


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
