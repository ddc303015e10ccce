"""Whether a column's numbers are money: by their contents first, and then by the column's name.

``typical`` is the size of a typical claim, which gives the scale of the listing's money.
"""

import re

import numpy as np

from largeloss._arguments import Array
from largeloss.notation.currencies import CURRENCY
from largeloss.reading.listing.vocabulary import MONEY_HINTS
from largeloss.reading.values.column_evidence import TELLING, Evidence
from largeloss.reading.values.names import wording

#: The hints that a column holds money, though perhaps not the claim's.
_ANY_MONEY = MONEY_HINTS | {"other_money", "expenses", "retention", "recovered", "cap"}
#: The hints that a column holds numbers of another kind.
_OTHER_NUMBERS = frozenset({"other_number", "id", "date", "year", "month", "day", "type"})
#: The names of measures and codes whose numbers may be spread as money is.
_MEASURE = re.compile(
    r"""\b
    ( population | residents | customers | households | homes | people | persons | employees
    | affected | homeless | records | units | quantity | qty | policies | vehicles | claims
    | area | acres | hectares | ha | sq | sqft | sqm | feet | ft | m\ 2 | km | miles? | mileage
    | odometer | length | width | height | depth | elevation | distance | speed | density
    | weight | tons | tonnes | tonnage | dwt | grt | barrels | bbls? | gallons | litres | volume
    | capacity | power | kw | mw | hours | minutes | seconds | time | score
    | lat | latitude | lon | lng | longitude | x | y | easting | northing | coord\w*
    | phone | fips | tract | naics | sic | postal | \w+id(?<!paid)
    | vendor | supplier | invoice | voucher | docket | serial | fund | agency | department
    ) \b""",
    re.VERBOSE,
)
#: Numbers under this share of a typical claim, and under this size, are not on the scale of money.
_TINY_SHARE = 0.02
_TINY = 1000
#: Ages, percentages and degrees of longitude go no higher.
_LARGEST_MEASURE = 360
#: Whole numbers whose median is under this are counts, as of claimants.
_LARGEST_COUNT = 20
#: So many sums of money are never evenly spread, as ids are.
_MANY = 100
_YEARS = (1700, 2100)
#: Money that is set by hand, such as a reserve or a limit, is a multiple of this.
_ROUND = 100
#: The share of a column's numbers that must follow a pattern.
_MOST = 0.9
#: Numbers are on another scale than the claims if they are typically this factor away.
_OTHER_SCALE = 30
#: They are on the claims' own scale if they are typically within this factor.
_SAME_SCALE = 10


def typical_size(amounts: Array) -> float:
    """Return the median size of the amounts that are not 0."""
    sizes = np.abs(amounts[amounts != 0])
    return float(np.median(sizes)) if len(sizes) else 0.0


def are_round(sizes: Array, multiple: float = _ROUND) -> bool:
    """Whether nearly all of some numbers are multiples of a round number."""
    return bool(np.mean(sizes % multiple == 0) > _MOST)


def is_written_as_money(column: Evidence) -> bool:
    """Whether most of a column's numbers stand beside a currency."""
    numbers = column.text[np.isfinite(column.numbers)]
    return bool(len(numbers) and numbers.str.contains(CURRENCY).mean() > 0.5)


def holds_money(column: Evidence, typical: float) -> bool:
    """Whether some of a column's cells are sums of money, of whatever kind."""
    if not len(column.values) or column.dates:
        return False
    if is_written_as_money(column):
        return True
    sizes = np.abs(column.values[column.values != 0])
    is_called_money = bool(column.hints & _ANY_MONEY)
    is_called_other = bool(column.hints & _OTHER_NUMBERS or _MEASURE.search(wording(column.name)))
    if not len(sizes):
        return is_called_money and not is_called_other
    if _are_small(sizes, typical, is_called_money and not is_called_other):
        return False
    if column.hints & {"paid", "reserve"} and not is_called_other:
        return True
    if _are_mixed_codes(column) or _are_serial(column.values):
        return False
    if is_called_money and not is_called_other:
        return column.is_numeric or not _are_codes(column, sizes)
    if _are_codes(column, sizes) or _are_scattered_ids(column, sizes):
        return False
    if _are_measures(column, sizes, typical):
        return False
    is_unnamed = "unnamed" in column.name.lower()
    if is_unnamed or not is_called_other or column.hints & {"paid", "reserve"}:
        return True
    # Against a name such as "Line 2" or "Amount in year", cents, zeros or a long tail speak.
    if column.hints & {"other_number"} or _MEASURE.search(wording(column.name)):
        return False
    if (sizes % 1).any():
        return True
    if column.hints >= {"claim", "id"}:
        return False
    is_on_scale = typical / _SAME_SCALE < np.median(sizes) < typical * _SAME_SCALE
    is_often_nil = np.count_nonzero(column.values == 0) > 1
    if "id" in column.hints:
        return bool(is_on_scale and (column.is_money_like or is_often_nil))
    return bool(column.is_money_like or (is_on_scale and is_often_nil))


def _are_small(sizes: Array, typical: float, is_called_money: bool) -> bool:
    """Whether numbers are flags, counts or ratios, which are far smaller than the claims."""
    is_tiny = sizes.max() < min(_TINY_SHARE * typical, _TINY)
    if is_called_money:
        return bool(is_tiny and sizes.max() <= _ROUND) or bool((sizes == 1).all())
    are_counts = not (sizes % 1).any() and np.median(sizes) < min(_LARGEST_COUNT, typical)
    return bool(is_tiny or are_counts or sizes.max() <= min(1, typical))


def _are_serial(values: Array) -> bool:
    """Whether numbers are running numbers, which may start again, or are years."""
    if (values % 1).any():
        return False
    distinct = np.unique(values[values != 0])
    if len(distinct) >= TELLING / 2 and np.median(np.diff(distinct)) == 1:
        return True
    first, last = _YEARS
    return bool(np.mean((distinct >= first) & (distinct <= last)) > _MOST and len(distinct) > 1)


def _are_mixed_codes(column: Evidence) -> bool:
    """Whether the numbers are outnumbered by cells such as "A1234", or by free text."""
    words = column.words
    if len(words) <= len(column.values):
        return False
    is_free_text = words.nunique() > max(TELLING, len(words) / 2)
    return bool(is_free_text or words.str.contains("[0-9]").mean() > 0.5)


def _are_codes(column: Evidence, sizes: Array) -> bool:
    """Whether numbers are whole, never 0, and either of one length or in rising order."""
    if len(sizes) < TELLING or (sizes % 1).any() or are_round(sizes):
        return False
    if len(sizes) < _MOST * len(column.text) or (column.values < 0).any():
        return False
    digits = np.floor(np.log10(sizes))
    # Claims over a threshold are often of one length too, but crowd towards the threshold.
    are_of_one_length = np.mean(digits == np.median(digits)) > _MOST and not column.is_money_like
    are_rising = bool((np.diff(sizes) >= 0).all()) and column.is_id_like
    return bool(are_of_one_length or are_rising)


def _are_scattered_ids(column: Evidence, sizes: Array) -> bool:
    """Whether many whole numbers are evenly spread, are not round, and seldom repeat."""
    if len(sizes) < max(_MANY, _MOST * len(column.text)) or are_round(sizes):
        return False
    return column.is_id_like and len(np.unique(sizes)) > _MOST * len(sizes)


def _are_measures(column: Evidence, sizes: Array, typical: float) -> bool:
    """Whether numbers lack the long tail of money, as ages, coordinates and scattered ids do."""
    if len(sizes) < TELLING or column.is_money_like or are_round(sizes):
        return False
    is_narrow = sizes.min() > sizes.max() / 2
    is_on_other_scale = not typical / _OTHER_SCALE < np.median(sizes) < typical * _OTHER_SCALE
    return bool(is_narrow or is_on_other_scale or sizes.max() <= _LARGEST_MEASURE)
