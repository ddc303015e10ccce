"""Shares and rates, written as 0.1 or as "10%".

A number with a per cent sign means the same everywhere. A bare number that is typed is a fraction.
In a sheet a bare 10 may be 10%, and `Bare` says from which size on it is.
"""

import math
import re
from enum import Enum
from typing import Any

from largeloss.notation.amounts import as_amount, from_per_cent

_DIGITS = r"(?:\d+(?:[.,]\d+)?|\.\d+)"
#: The sign or the words that follow a percentage.
PER_CENT_SIGN = r"(?:%|(?i:per ?cent))"
#: A percentage such as "2.5%", "2,5 %" or "10 per cent", as a piece of a pattern without groups.
PERCENTAGE = rf"{_DIGITS} ?{PER_CENT_SIGN}"
#: A whole text that may be a share: a number with any sign before it and any % after it.
_WHOLE_TEXT = (
    rf"(?P<sign>[-+\u2212]?)(?P<number>{_DIGITS}(?:[eE][+-]?\d{{1,3}})?)\s*"
    rf"(?P<per_cent>{PER_CENT_SIGN})?"
)


class Bare(Enum):
    """What a number without a per cent sign is a share of.

    There is one rule: a bare number is in per cent if it is too large to be a fraction. The value
    of each member is the smallest number that is too large.
    """

    #: Anything typed in Python, a flag or a job file. It is never in per cent.
    TYPED = math.inf
    #: A yearly rate of interest or discount. None is 50%, so 0.5 is half a per cent.
    INTEREST = 0.5
    #: A rate on premium, a brokerage or a commission. None is 100%, so 1 is 1%.
    RATE = 1.0
    #: A share placed or ceded. It may be the whole, so 1 is 100%.
    PART = math.nextafter(1.0, math.inf)
    #: A rate on line, which passes 100% for a layer that is hit several times a year.
    RATE_ON_LINE = 1.5
    #: A loss ratio, which may be up to 500%.
    LOSS_RATIO = math.nextafter(5.0, math.inf)
    #: The price of a reinstatement, which may be a few times the premium.
    REINSTATEMENT = 10.0

    def is_per_cent(self, number: float) -> bool:
        """Whether a bare number is in per cent. For a column, ask of one number that decides."""
        return bool(number >= self.value) and math.isfinite(number)


def read_share(text: str, bare: Bare = Bare.TYPED) -> float | None:
    """Return the fraction that a whole text stands for, or None if the text is no share.

    "10%", "10 per cent" and "0.1" all give 0.1, and "-2,5%" gives -0.025. ``bare`` decides whether
    "10" does too. A bare "2,5" is read only in a sheet.
    """
    match = re.fullmatch(_WHOLE_TEXT, text.strip())
    if match is None:
        return None
    could_part_thousands = re.match(r"[1-9]\d*,", match["number"]) and not match["per_cent"]
    if could_part_thousands and bare is Bare.TYPED:
        return None
    share = float(match["number"].replace(",", "."))
    if match["per_cent"] or bare.is_per_cent(share):
        share = from_per_cent(match["number"])
    return share if match["sign"] in ("", "+") else -share


def is_percentage(text: str) -> bool:
    """Whether a whole text is a number with a per cent sign."""
    match = re.fullmatch(_WHOLE_TEXT, text.strip())
    return bool(match and match["per_cent"])


def percentages_in(text: str) -> list[float]:
    """Return each percentage in a sentence as a fraction. A dash before one is no minus sign."""
    return [from_per_cent(number) for number in re.findall(rf"({_DIGITS}) ?{PER_CENT_SIGN}", text)]


def as_shares(given: Any) -> Any:
    """Return typed text such as "10%" as its number, also inside a list or a tuple.

    Anything else is returned as it is, for the caller to check.
    """
    if isinstance(given, list):
        return [as_shares(each) for each in given]
    if isinstance(given, tuple):
        return tuple(as_shares(each) for each in given)
    share = read_share(given) if isinstance(given, str) else None
    return given if share is None else share


def as_number(given: Any) -> Any:
    """Return typed text that is an amount ("5m") or a percentage ("25%") as its number.

    Anything else is returned as it is, for the caller to check.
    """
    if isinstance(given, str) and is_percentage(given):
        return read_share(given)
    return as_amount(given)
