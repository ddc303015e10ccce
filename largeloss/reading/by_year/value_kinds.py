"""Whether a series holds price levels, yearly changes or factors."""

import re
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.notation.words import plain

_CHANGES = (
    r"%|\b(inflation|change|chg|growth|rates?|increase|trend|yoy|p a|annual|percent|teuerung)\b"
)
_LEVELS = r"\b(index|indice|level|cumul\w*|base)\b"
_TO_DATE = r"\b(on ?level\w*|olf|to (19|20)\d\d|to (date|current)|revaluation|multiplier|as if)\b"
_YEARLY = r"\b(annual|yearly|yoy|year on year|previous|prior|chain\w*|change)\b"
#: No price level is under this throughout, and no usual year's change is over it.
_SMALL = 0.3


class Kind(NamedTuple):
    """One of a layout's kinds of values. Unless it ``is_sure``, it is also a doubt."""

    kind: str
    is_sure: bool = True
    #: What else the values could be.
    other: str = ""


def kind_of_values(values: Array, table: str, name: str) -> Kind:
    """``values`` are in the order of their years. ``name`` is what the header and title say."""
    said = plain(name)
    if not len(values):
        return Kind("changes" if table == "rate_change" else "levels")
    return _of_rates(values, said) if table == "rate_change" else _of_index(values, said)


def _wanders(values: Array) -> bool:
    """Levels rise in most years. Changes fall back or repeat as often as they rise."""
    return len(values) > 3 and bool(np.mean(np.diff(values) <= 0) >= 0.3)


def _of_index(values: Array, said: str) -> Kind:
    is_change = bool(re.search(_CHANGES, said))
    largest = np.abs(values).max()
    steps = values[1:] / np.where(values[:-1], values[:-1], np.nan)
    is_erratic = len(values) > 3 and bool(np.mean(~((steps > 0.8) & (steps < 1.35))) > 0.25)
    is_erratic = is_erratic and (_wanders(values) or values.min() <= 0)
    if largest < 0.75 and np.median(np.abs(values)) < _SMALL:
        if is_change or _wanders(values) or values.min() <= 0:
            return Kind("changes", is_change, "levels")
        return Kind("levels", False, "changes")
    base = 100 if np.median(values) > 50 else 1
    near_one = (values / base > 0.85).all() and (values / base < 1.3).all()
    if not near_one and largest < 60 and np.median(values) < 20:
        is_flat = not np.ptp(values) and len(values) > 1
        if is_change and (is_erratic or is_flat or ("%" in said and not re.search(_LEVELS, said))):
            return Kind("percents")
        if is_erratic or (is_change and _wanders(values)):
            return Kind("percents", False, "levels")
    if values[-1] == base and values[0] > 1.05 * base and np.mean(np.diff(values) <= 0) > 0.7:
        return Kind("to_date") if re.search(rf"{_TO_DATE}|factor", said) else Kind("levels")
    if near_one and _wanders(values) and np.median(values) > 1.004 * base:
        # Levels that wander do so by small steps, and start from their base.
        is_like_factors = np.abs(np.diff(values)).mean() > 0.2 * np.ptp(values) or not np.ptp(
            values
        )
        if re.search(_YEARLY, said) or (re.search("factor|inflation", said) and is_like_factors):
            return Kind("factors", bool(re.search(_YEARLY, said)), "levels")
        if is_like_factors:
            return Kind("levels", False, "factors")
    return Kind("levels")


def _near_one(values: Array) -> bool:
    """Changes in per cent are not all between 0.7 and 1.4."""
    return len(values) > 4 and values.min() > 0.7 and values.max() < 1.4


def _of_rates(values: Array, said: str) -> Kind:
    base = 100 if np.median(values) > 50 else 1
    if (
        values.min() > 0.5 * base
        and values.max() < 3 * base
        and ("%" not in said or base > 1 or _near_one(values))
    ):
        if re.search(_TO_DATE, said):
            return Kind("to_date", bool(values[-1] == base), "levels")
        if re.search(r"\b(prior|previous) year", said):
            return Kind("factors")
        if re.search(_LEVELS, said):
            return Kind("levels")
        if base == 100 or values.max() > 1.35:
            return Kind("levels", False, "factors")
        return Kind("factors", bool(re.search(_YEARLY, said)), "levels")
    if re.search(r"\bcumul", said):
        return Kind("changes", False, "levels")
    if np.abs(values).max() > 1 and said:
        return Kind("percents")
    return Kind("changes", bool(np.abs(values).max() < 0.5), "percents")
