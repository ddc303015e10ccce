"""Whether a series by year holds price levels, yearly changes or factors."""

import re
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.notation.words import plain

#: A heading of yearly changes, as in "Inflation %" or "Rate change".
_CHANGES = (
    r"%|\b(inflation|change|chg|growth|rates?|increase|trend|yoy|p a|annual|percent|teuerung)\b"
)
#: A heading of price levels, as in "Index" or "Cumulative".
_LEVELS = r"\b(index|indice|level|cumul\w*|base)\b"
#: A heading of factors to the latest year, as in "On-level factor" or "Trend to 2027".
_TO_DATE = r"\b(on ?level\w*|olf|to (19|20)\d\d|to (date|current)|revaluation|multiplier|as if)\b"
#: A heading of factors on the year before, as in "Year on year".
_YEARLY = r"\b(annual|yearly|yoy|year on year|previous|prior|chain\w*|change)\b"

#: Fewer values show no pattern of rises and falls.
_FEWEST = 4
#: A series whose median is above this is on a base of 100, and any other on a base of 1.
_HALF_OF_HUNDRED = 50
#: Changes as fractions: no usual year's is over the first, and no year's over the second.
_USUAL_CHANGE, _LARGEST_CHANGE = 0.3, 0.75
#: The same for changes in per cent.
_USUAL_PER_CENT, _LARGEST_PER_CENT = 20, 60
#: A change of rates as a fraction is under this. A larger one could as well be in per cent.
_LARGEST_RATE_CHANGE = 0.5
#: Levels rise in most years. A series that fails to in this share of its years wanders.
_WANDERING = 0.3
#: A price level lies between these multiples of the one before, in all but this share of years.
_STEPS_OF_LEVELS, _ODD_STEPS = (0.8, 1.35), 0.25
#: A factor on the year before lies between these for prices, and between the next for rates.
_PRICE_FACTORS, _RATE_FACTORS = (0.85, 1.3), (0.7, 1.4)
#: Levels of rates, and factors on them, lie between these multiples of their base.
_RATE_LEVELS = (0.5, 3)
#: Factors to the latest year start above the first, and fall in the second's share of years.
_FIRST_TO_DATE, _FALLING = 1.05, 0.7
#: Factors on the year before are mostly above this, since prices rise.
_LEAST_USUAL_FACTOR = 1.004
#: Levels that wander do so by steps under this share of their range.
_SMALL_STEP = 0.2


class ValueForm(NamedTuple):
    """What a series is taken to hold. Unless that ``is_sure``, the reading is also a doubt."""

    #: One of the choices of a layout's ``values``, such as "levels".
    form: str
    is_sure: bool = True
    #: What else the values could be.
    other: str = ""


def form_of_values(values: Array, table: str, heading: str) -> ValueForm:
    """Return what the values of an index or of the rate changes seem to be.

    ``values`` are in the order of their years. ``heading`` is what their header and title say.
    """
    is_of_rates = table == "rate_change"
    if not len(values):
        return ValueForm("changes" if is_of_rates else "levels")
    return _of_rates(values, plain(heading)) if is_of_rates else _of_index(values, plain(heading))


def are_changes_though_large(values: Array, table: str, heading: str) -> bool:
    """Whether percentages are yearly changes, though some are so large as to pass for other things.

    ``values`` are fractions, from cells that have a per cent sign.
    """
    if not len(values) or np.abs(values).max() < _LARGEST_RATE_CHANGE:
        return False
    words = plain(heading)
    says_changes = table == "rate_change" or bool(re.search(_CHANGES, words))
    says_levels = re.search(f"{_LEVELS}|{_TO_DATE}", words)
    return bool(says_changes and not says_levels and values.min() < _LARGEST_RATE_CHANGE)


def _base(values: Array) -> int:
    return 100 if np.median(values) > _HALF_OF_HUNDRED else 1


def _lie_between(values: Array, ends: tuple[float, float]) -> Array:
    low, high = ends
    return (values > low) & (values < high)


def _wanders(values: Array) -> bool:
    """Whether a series often falls back or repeats, as changes do and levels do not."""
    return len(values) >= _FEWEST and bool(np.mean(np.diff(values) <= 0) >= _WANDERING)


def _is_erratic(values: Array) -> bool:
    """Whether a series jumps about too much to hold price levels."""
    if len(values) < _FEWEST:
        return False
    steps = values[1:] / np.where(values[:-1], values[:-1], np.nan)
    jumps = np.mean(~_lie_between(steps, _STEPS_OF_LEVELS)) > _ODD_STEPS
    return bool(jumps and (_wanders(values) or values.min() <= 0))


def _of_index(values: Array, words: str) -> ValueForm:
    """Return the form of a price index, whose heading has these ``words``."""
    says_changes = bool(re.search(_CHANGES, words))
    largest = np.abs(values).max()
    if largest < _LARGEST_CHANGE and np.median(np.abs(values)) < _USUAL_CHANGE:
        if says_changes or _wanders(values) or values.min() <= 0:
            return ValueForm("changes", says_changes, "levels")
        return ValueForm("levels", False, "changes")
    base = _base(values)
    is_near_base = _lie_between(values / base, _PRICE_FACTORS).all()
    is_small = largest < _LARGEST_PER_CENT and np.median(values) < _USUAL_PER_CENT
    if is_small and not is_near_base and (form := _as_percents(values, words)):
        return form
    falls_to_base = values[-1] == base and values[0] > _FIRST_TO_DATE * base
    if falls_to_base and np.mean(np.diff(values) <= 0) > _FALLING:
        return ValueForm("to_date" if re.search(rf"{_TO_DATE}|factor", words) else "levels")
    if is_near_base and _wanders(values) and np.median(values) > _LEAST_USUAL_FACTOR * base:
        return _factors_or_levels(values, words)
    return ValueForm("levels")


def _as_percents(values: Array, words: str) -> ValueForm | None:
    """Return the form of small numbers if they seem to be changes in per cent, and else None."""
    says_changes = bool(re.search(_CHANGES, words))
    says_per_cent = "%" in words and not re.search(_LEVELS, words)
    is_flat = len(values) > 1 and not np.ptp(values)
    if says_changes and (_is_erratic(values) or is_flat or says_per_cent):
        return ValueForm("percents")
    if _is_erratic(values) or (says_changes and _wanders(values)):
        return ValueForm("percents", False, "levels")
    return None


def _factors_or_levels(values: Array, words: str) -> ValueForm:
    """Return the form of a series that wanders a little above its base."""
    spread = np.ptp(values)
    is_like_factors = not spread or np.abs(np.diff(values)).mean() > _SMALL_STEP * spread
    says_yearly = bool(re.search(_YEARLY, words))
    if says_yearly or (is_like_factors and re.search("factor|inflation", words)):
        return ValueForm("factors", says_yearly, "levels")
    return ValueForm("levels", False, "factors") if is_like_factors else ValueForm("levels")


def _of_rates(values: Array, words: str) -> ValueForm:
    """Return the form of a series of premium rates, whose heading has these ``words``."""
    base = _base(values)
    low, high = _RATE_LEVELS
    # Many changes in per cent would not all lie so near to 1.
    is_near_one = len(values) > _FEWEST and _lie_between(values, _RATE_FACTORS).all()
    may_be_per_cent = "%" in words and base == 1 and not is_near_one
    if _lie_between(values, (low * base, high * base)).all() and not may_be_per_cent:
        return _of_rate_levels(values, words)
    if re.search(r"\bcumul", words):
        return ValueForm("changes", False, "levels")
    largest = np.abs(values).max()
    if largest > 1 and words:
        return ValueForm("percents")
    return ValueForm("changes", bool(largest < _LARGEST_RATE_CHANGE), "percents")


def _of_rate_levels(values: Array, words: str) -> ValueForm:
    """Return the form of premium rates that lie around 1 or 100, and so are no changes."""
    base = _base(values)
    if re.search(_TO_DATE, words):
        return ValueForm("to_date", bool(values[-1] == base), "levels")
    if re.search(r"\b(prior|previous) year", words):
        return ValueForm("factors")
    if re.search(_LEVELS, words):
        return ValueForm("levels")
    if base == 100 or values.max() > max(_STEPS_OF_LEVELS):
        return ValueForm("levels", False, "factors")
    return ValueForm("factors", bool(re.search(_YEARLY, words)), "levels")
