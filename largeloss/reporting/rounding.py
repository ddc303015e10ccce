"""Numbers as the page shows them: to no more digits than they deserve."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import figure

#: A number with more digits than this before the point, or zeros after it, gets an exponent.
_MOST_DIGITS = 14
#: The ends of an interval are rounded as if their error were its width over this.
_STEPS_IN_INTERVAL = 20
#: An interval's lower end is shown as 0 if it is this many times smaller than the rest.
_NEGLIGIBLE = 1000
#: The ends of an interval that differ by less than this share differ only by numerical error.
_SAME_ENDS = 1e-4
#: Lifts a power of ten clear of itself, so that its logarithm cannot round down.
_JUST_OVER = 1 + 1e-12


def rounded(value: float, error: float = 0.0, most: int = 3) -> str:
    """``value`` to the first digit of its error, and to at most ``most`` significant digits."""
    if math.isnan(value):
        return "n/a"
    if math.isinf(value):
        return "unlimited" if value > 0 else "unlimited loss"
    if not value:
        return "0"
    size = math.floor(math.log10(abs(value)))
    if abs(size) > _MOST_DIGITS:
        return figure(value, 2)
    places = most - 1 - size
    if error > 0 and math.isfinite(error):
        places = max(min(places, -math.floor(math.log10(error))), -size)
    return f"{round(value, places):,.{max(places, 0)}f}"


def figures(values: Iterable[float]) -> list[str]:
    """Each value to three significant digits."""
    return [rounded(value) for value in values]


def like(value: float, other: float, error: float) -> str:
    """``value`` to the last digit that `rounded` shows of ``other``, and to at most three."""
    if not all(each and math.isfinite(each) for each in (value, other)):
        return rounded(value)
    size = math.floor(math.log10(abs(other)))
    third_digit = 10.0 ** (size - 2)
    step = max(third_digit, min(error, 10.0**size) if math.isfinite(error) else 0.0)
    return rounded(value, step * _JUST_OVER if step == third_digit else step)


def error_of_interval(lower: float, upper: float) -> float:
    """The error to give `rounded` for a figure that has this interval."""
    return (upper - lower) / _STEPS_IN_INTERVAL


def spread(median: float, lower: float, upper: float) -> str:
    """A posterior median with its interval, to the digits that the interval's width leaves."""
    error = error_of_interval(lower, upper)
    if abs(lower) < abs(median) / _NEGLIGIBLE < math.inf:
        lower = 0.0
    return f"{rounded(median, error)} ({rounded(lower, error)} to {rounded(upper, error)})"


def posterior(draws: Array) -> str:
    """The median of some draws, with their 90% interval."""
    return spread(*np.quantile(draws, [0.5, 0.05, 0.95]))


def intervals(table: pd.DataFrame) -> list[str]:
    """Each row's columns ``lower`` and ``upper``, as "1.2 to 3.4".

    Where they are the same, as under a full selection, the figure is given once.
    """
    texts = []
    for lower, upper in zip(table["lower"], table["upper"], strict=True):
        if 0 < upper < math.inf and math.isclose(lower, upper, rel_tol=_SAME_ENDS):
            texts.append(f"{rounded(upper)} only")
            continue
        is_negligible = math.isfinite(upper) and lower <= upper / _NEGLIGIBLE
        texts.append(
            f"{rounded(0 if is_negligible else lower, most=2)} to {rounded(upper, most=2)}"
        )
    return texts


def rate(share: float) -> str:
    """A share that may pass 1, such as a rate on line, as a percentage."""
    return f"{rounded(100 * share)}%" if math.isfinite(share) else rounded(share)


def change(share: float) -> str:
    """A relative change, as a whole percentage with its sign."""
    if not math.isfinite(share):
        return rounded(share)
    rounds_to_zero = abs(share) < 0.005
    return "0%" if rounds_to_zero else f"{share:+.0%}"


def percent(share: float) -> str:
    """A probability, which is never shown as certain or impossible unless it is."""
    if math.isnan(share):
        return "n/a"
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.999 < share < 1:
        return "over 99.9%"
    has_two_whole_digits = 0.095 <= share < 0.99
    return f"{share:.0%}" if has_two_whole_digits or share in (0, 1) else f"{share:.1%}"
