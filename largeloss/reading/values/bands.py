"""A band of sums insured, written as text."""

import math
import re
from typing import NamedTuple

from largeloss.notation.amounts import UNLIMITED, Amount, range_in
from largeloss.notation.currencies import MAIN_SIGN
from largeloss.notation.units import UNIT

_DASH = "[-\u2013\u2014]"
_NO_END = "|".join(map(re.escape, UNLIMITED))
#: The signs and words of a band that has no upper end, such as "over 5m" and "5m+".
OPEN_ENDED = (
    r"(?i)[>≥+∞]|\b(over|above|more|greater|higher|up(?! to)|upwards?|max|open|plus"
    rf"|über|ueber|ab|mehr|más|mas|oltre|acima|boven|över|{_NO_END})\b"
)
#: The lowest band of a profile, as in "Up to 1m" or "< 500,000".
_UP_TO = r"(?i)[<≤]|\b(up ?to|under|below|less|bis|to|hasta|fino|até|tot|jusqu\w*)\b"
_BETWEEN_ENDS = rf"(?i){_DASH}|[<≤]|\b(to|bis|à|a|tot|till)\b"
#: A dash between two amounts. A number straight after a dash would pass for part of a date.
_DASH_OF_RANGE = rf"(\d ?{UNIT}\.?|[\d ]){_DASH}(?=[\d ]|{MAIN_SIGN})"


class Band(NamedTuple):
    """The two ends of a band. An end that is not written is None, and an open top is infinite."""

    lower: Amount | None
    upper: Amount | None


def band_of(text: str) -> Band | None:
    """Return the band in a text such as "1m - 5m", "up to 500,000" or "> 20,000"; or else None."""
    ends = range_in(re.sub(_DASH_OF_RANGE, r"\1 to ", text))
    if any(end.is_share for end in ends):
        return None
    if len(ends) == 2 and re.search(_BETWEEN_ENDS, text):
        lower, upper = ends
        return Band(lower, upper) if lower.value < upper.value else None
    if len(ends) == 1 and re.search(OPEN_ENDED, text):
        return Band(ends[0], Amount(math.inf))
    if len(ends) == 1 and re.search(_UP_TO, text):
        return Band(None, ends[0])
    return None
