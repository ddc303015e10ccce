"""Amounts of money as people write them: "5m", "EUR 1,000,000", "2,5 Mio" and "unlimited".

There is one grammar. `read_amount` and `written_amount` apply it to a whole text, and `amounts_in`
finds the amounts in a sentence. Only a single mark before exactly three digits is ambiguous:

=================  ==============  ==============
Written            Typed           In a sheet
=================  ==============  ==============
250,000            250,000         250,000
250.000            250             250,000
1.250k             refused         1,250,000
1.250m, 1.250 Mio  1.25 million    1.25 million
1,250m             1,250 million   1,250 million
1,250 Mio          1.25 million    1.25 million
=================  ==============  ==============
"""

import math
import re
from decimal import Decimal
from enum import Enum, auto
from typing import Any, NamedTuple

from largeloss.notation.currencies import CURRENCY
from largeloss.notation.units import THOUSAND, TWO_MEANINGS, UNIT, WITH_DECIMAL_COMMA, size_at


class Context(Enum):
    """Where a text was written, which decides what the point in 250.000 means."""

    #: In Python, a flag or a job file, where a single point is a decimal point.
    TYPED = auto()
    #: In a title or a cell, where a point before three digits parts the thousands.
    SHEET = auto()


class Amount(NamedTuple):
    """A number that was read from a text."""

    value: float
    #: Whether it has a unit of its own, as 5m has, so that a sheet's unit does not apply to it.
    is_whole: bool = False
    #: Whether it was written with a per cent sign. The value of "5%" is 0.05.
    is_share: bool = False


#: The spaces and apostrophes that may part thousands, as a class of characters.
GROUP_SPACE = "[ \u00a0\u202f\u2009'\u2019]"
#: The digits and marks of a number, as a piece of a pattern without groups.
NUMBER = (
    r"(?:[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?(?!\d)"  # 1,250,000.50
    r"|[1-9]\d?(?:,\d\d)+,\d{3}(?:\.\d+)?(?!\d)"  # 12,50,000 in India
    r"|[1-9]\d{0,2}(?:\.\d{3})+(?:,\d+)?(?![\de]\d|\d|e[+-])"  # 1.250.000,50
    rf"|[1-9]\d{{0,2}}(?:{GROUP_SPACE}\d{{3}})+(?:[.,]\d+)?(?!\d)"  # 1 250 000 or 1'250'000
    r"|\d+(?:[.,]\d+)?(?:[eE][+-]?\d{1,3}(?!\d))?)"  # 1250000, 2.5, 2,5 or 1e6
)
#: A number with any currency before it and any unit after it, as a piece without groups.
AMOUNT = rf"(?:(?<![a-zA-Z]){CURRENCY} ?)?{NUMBER}(?: ?{UNIT})?"
#: The words for an amount without end, in lower case.
UNLIMITED = (
    "unlimited",
    "no limit",
    "unltd",
    "unl",
    "unl.",
    "inf",
    "infinity",
    "∞",
    "illimitiert",
    "illimité",
)

_WHOLE_TEXT = rf"{CURRENCY}?\s*(?P<number>{NUMBER})\s*(?P<unit>{UNIT})?\.?\s*{CURRENCY}?"
#: A number in a sentence is no part of a date, such as 31/12/2023 or 2023-12-31.
_IN_SENTENCE = (
    rf"(?<![\d.,/-])(?P<number>{NUMBER})[ \u00a0\u202f]?(?:(?P<per_cent>%)|(?P<unit>{UNIT}))?"
    r"(?![\d/])"
)
_ONE_MARK_BEFORE_THREE_DIGITS = r"[1-9]\d{0,2}[.,]\d{3}"


def read_amount(text: str, context: Context = Context.TYPED) -> float | None:
    """Return the amount that a whole text stands for, or None if the text is no amount.

    "5m" gives 5,000,000, and "unlimited" gives infinity. A currency is passed over.
    """
    amount = written_amount(text, context)
    return None if amount is None else amount.value


def written_amount(text: str, context: Context) -> Amount | None:
    """Read a whole text as `read_amount` does, and also say whether it has a unit of its own.

    "unlimited" counts as whole, because no unit changes it.
    """
    text = text.strip()
    if text.lower() in UNLIMITED:
        return Amount(math.inf, is_whole=True)
    if context is Context.TYPED:
        # Python and TOML part thousands with an underscore.
        text = re.sub(r"(?<=\d)_(?=\d)", "", text)
    match = re.fullmatch(_WHOLE_TEXT, text)
    if match is None or (match["unit"] or "").lower() == TWO_MEANINGS:
        return None
    if context is Context.TYPED and _is_unsafe_to_type(match):
        return None
    return _amount(match["number"], match["unit"], _size(match), context)


def amounts_in(text: str) -> list[Amount]:
    """Return the amounts and percentages in a title or a cell of a sheet, in their order."""
    return [
        Amount(from_per_cent(match["number"]), is_share=True)
        if match["per_cent"]
        else _amount(match["number"], match["unit"], _size(match), Context.SHEET)
        for match in re.finditer(_IN_SENTENCE, text)
    ]


def range_in(text: str) -> list[Amount]:
    """Return the amounts in a range of a sheet. In "1 to 5m" the one unit serves both ends."""
    ends = amounts_in(text)
    if [end.is_whole for end in ends] != [False, True] or ends[0].is_share:
        return ends
    lower, upper = ends
    first, second = re.finditer(_IN_SENTENCE, text)
    are_written_alike = all(
        re.fullmatch(_ONE_MARK_BEFORE_THREE_DIGITS, match["number"]) for match in (first, second)
    )
    if lower.value >= THOUSAND and not are_written_alike:
        return ends
    in_unit = _amount(first["number"], second["unit"], _size(second), Context.SHEET)
    return [in_unit if in_unit.value < upper.value else lower._replace(is_whole=True), upper]


def as_amount(given: Any) -> Any:
    """Return typed text such as "5m" as its number, and anything else as it is, to be checked."""
    amount = read_amount(given) if isinstance(given, str) else None
    return given if amount is None else amount


def from_per_cent(number: str | float) -> float:
    """Return a number of per cent as a fraction: 1.1 and "1,1" both give exactly 0.011."""
    digits = _with_decimal_point(str(number), single_mark_is_decimal=True)
    return float(Decimal(digits).scaleb(-2))


def _size(match: re.Match[str]) -> int:
    return size_at(match.string, match.start("unit")) if match["unit"] else 1


def _is_unsafe_to_type(match: re.Match[str]) -> bool:
    """Whether a typed amount could mean two things: "2,5" may be a list, and "1.250k" 1,250k."""
    number = match["number"]
    if re.fullmatch(_ONE_MARK_BEFORE_THREE_DIGITS, number):
        return "." in number and _size(match) == THOUSAND
    return not match["unit"] and bool(re.fullmatch(r"\d+,\d+", number))


def _amount(number: str, unit: str | None, size: int, context: Context) -> Amount:
    """Return the amount of a number as it is written, and of any unit of this size after it."""
    if not re.fullmatch(_ONE_MARK_BEFORE_THREE_DIGITS, number):
        is_decimal = True
    elif "," in number:
        is_decimal = bool(unit and re.fullmatch(WITH_DECIMAL_COMMA, unit.lower()))
    else:
        is_decimal = context is Context.TYPED or size > THOUSAND
    # Decimal arithmetic makes 4.35bn exactly 4,350,000,000.
    value = Decimal(_with_decimal_point(number, single_mark_is_decimal=is_decimal)) * size
    return Amount(float(value), is_whole=bool(unit))


def _with_decimal_point(number: str, *, single_mark_is_decimal: bool) -> str:
    """Return a number without the marks that part its thousands, and with a decimal point."""
    number = re.sub(GROUP_SPACE, "", number)
    marks = re.findall("[.,]", number)
    has_decimals = single_mark_is_decimal if len(marks) == 1 else len(set(marks)) == 2
    if not has_decimals:
        return re.sub("[.,]", "", number)
    whole, _, decimals = number.rpartition(marks[-1])
    return f"{re.sub('[.,]', '', whole)}.{decimals}"
