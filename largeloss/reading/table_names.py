"""What the name of a sheet or a column suggests that it holds, other than claims."""

import re

from largeloss.notation.words import plain
from largeloss.reading.sheet_kinds import PLAIN_INDEX, SIDE_KINDS

_BY_RANK = sorted(SIDE_KINDS, key=lambda kind: kind.rank)
_UNITS = r"\bvehicles?\b|\b(car|policy|house|risk) years\b"
#: A name with these words is of money or of a ratio, even if it speaks of vehicles.
_NO_COUNT = r"\b(values?|sums? insured|t[is][iv]|payroll|turnover|premiums?|per|average|avg)\b"


def table_of(name: str) -> str:
    """The kind of table that a name suggests, such as "premium" for "GNPI"; or empty text."""
    text = plain(name)
    return next((kind.name for kind in _BY_RANK if re.search(kind.called, text)), "")


def counts_units(name: str) -> bool:
    """Whether the name of an exposure says that it counts like units, as "Vehicle years" does.

    Such a count measures volume better than a premium. A payroll or a sum insured does not, since
    it grows with prices, and a number of policies is blind to their sizes.
    """
    text = plain(name)
    return bool(re.search(_UNITS, text)) and not re.search(_NO_COUNT, text)


def is_plain_index(name: str) -> bool:
    """Whether a name says index or inflation in so many words."""
    return bool(re.search(PLAIN_INDEX, plain(name)))
