"""A band of sums insured, written as text."""

import math
import re
from typing import NamedTuple

from largeloss.reading.values.titles import Amount, amounts_in

OPEN_ENDED = (
    r"(?i)[>≥+]|\b(over|above|more|greater|higher|up(?! to)|upwards?|unlimited|max|open|plus"
    r"|über|ueber|ab|mehr|más|mas|oltre|acima|boven|över|infinity|inf|no limit)\b|∞"
)
_UP_TO = r"(?i)[<≤]|\b(up ?to|under|below|less|bis|to|hasta|fino|até|tot|jusqu\w*)\b"


class Band(NamedTuple):
    """Its two ends. One that is not written is None."""

    lower: Amount | None
    upper: Amount | None


def band_of(text: str) -> Band | None:
    """From "1m - 5m", "up to 500,000" or "> 20,000"."""
    ends = amounts_in(re.sub(r"(?<=[\dkmKM ])[-–—](?=[\d €£$])", " to ", text))  # noqa: RUF001
    if any(end.is_share for end in ends):
        return None
    if len(ends) == 2 and re.search(r"(?i)[-–—<≤]|\b(to|bis|à|a|tot|till)\b", text):  # noqa: RUF001
        lower, upper = ends
        if upper.is_whole and not lower.is_whole and lower.value < 1000:
            # In "1 - 5m" the multiple serves both.
            size = 1e3 if re.search(r"(?i)\d ?k\b", text) else 1e6
            scaled = lower.value * size
            lower = Amount(scaled if scaled < upper.value else lower.value, True)
        return Band(lower, upper) if lower.value < upper.value else None
    if len(ends) == 1 and re.search(OPEN_ENDED, text):
        return Band(ends[0], Amount(math.inf))
    if len(ends) == 1 and re.search(_UP_TO, text):
        return Band(None, ends[0])
    return None
