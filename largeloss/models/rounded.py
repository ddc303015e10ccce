"""Whether the rounding of the amounts distorts a fit that starts at some threshold.

Amounts rounded to whole numbers show a 10 for every claim from 9.5 to 10.5. A threshold of 10 then
puts all of those claims on one side, though half belong on the other. That bends the start of the
fitted law, and with it the tail. A threshold halfway between two listed amounts has no such fault.
"""

from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.findings import Finding, Remedy, caution

#: The code of the caution.
ROUNDED_AT_THRESHOLD = "rounded-at-threshold"
#: Rounding matters once it misplaces this share of the fitted claims. A high layer's price moves
#: by about three times the share.
_MATERIAL = 0.015
#: An amount is on a grid if it is within this many units of one of its points.
_OFF_GRID = 1e-4
#: A grid shows in this many distinct amounts, with this many repeats among them.
_LEAST_DISTINCT = 4
_LEAST_REPEATS = 3
#: Where only some amounts are rounded, this many equal ones make a heap.
_HEAP = 5
_DIGITS = 7


class Rounding(NamedTuple):
    """How rounding meets one threshold."""

    unit: float
    #: The share of the fitted claims that it puts on the wrong side of the threshold.
    misplaced: float
    #: The nearest thresholds, under and over this one, that lie halfway between listed amounts.
    lower: float
    higher: float

    def better_start(self, claims: Claims) -> float:
        """The lower threshold, which leaves no layer under the tail, if the listing reaches it."""
        return self.lower if self.lower >= claims.floors.max() and self.lower > 0 else self.higher


def rounding_at(claims: Claims, start: float, fits_ties: bool) -> Rounding | None:
    """The rounding of the amounts around ``start``, if it distorts a fit from there; else None.

    ``fits_ties`` says whether a claim of exactly ``start`` is fitted.
    """
    if start <= 0 or start < claims.floors.min():
        return None
    exact = claims.amounts[~claims.censored]
    from_start = exact[exact >= start]
    fitted = from_start if fits_ties else from_start[from_start > start]
    values, counts = np.unique(from_start, return_counts=True)
    if len(values) < _LEAST_DISTINCT or len(from_start) - len(values) < _LEAST_REPEATS:
        return None
    unit = _grid_unit(values)
    if unit is None:
        rounding = _heaped(values, counts, start, len(fitted))
    else:
        rounding = _on_grid(exact, fitted, start, unit, fits_ties)
    return rounding if rounding is not None and rounding.misplaced >= _MATERIAL else None


def _grid_unit(values: Array) -> float | None:
    """The step of the grid on which all the rising, distinct ``values`` lie; None if none does."""
    gaps = np.diff(values)
    steps = gaps / gaps.min()
    return float(gaps.min()) if np.abs(steps - steps.round()).max() < _OFF_GRID else None


def _on_grid(exact: Array, fitted: Array, start: float, unit: float, fits_ties: bool) -> Rounding:
    """The rounding at ``start``, where every amount from there up is on a grid of this ``unit``."""
    # The first point of the grid that is fitted stands for the claims from half a unit under it.
    steps_down = (fitted.min() - start) / unit + (_OFF_GRID if fits_ties else -_OFF_GRID)
    true_start = fitted.min() - (np.floor(steps_down) + 0.5) * unit
    shift = abs(true_start - start)
    # The density there is taken two ways, and the lesser counts: from the two nearest points, which
    # is noisy, and from the median excess, which is too high at the foot of a humped law.
    nearby = np.sum(np.abs(exact - true_start) < unit) / (2 * unit * len(fitted))
    overall = np.log(2) / max(np.median(fitted) - true_start, unit / 2)
    lower = true_start if true_start < start else true_start - unit
    return Rounding(unit, shift * min(nearby, overall), _tidy(lower), _tidy(lower + unit))


def _heaped(values: Array, counts: Array, start: float, fitted: int) -> Rounding | None:
    """The rounding at ``start``, where only some amounts are rounded, and heap up there."""
    heaps = values[counts >= max(_HEAP, counts[0] / 4)]
    if len(heaps) < 2 or heaps[0] != start:
        return None
    unit = float(heaps[1] - start)
    return Rounding(unit, counts[0] / 2 / fitted, _tidy(start - unit / 2), _tidy(start + unit / 2))


def _tidy(amount: float) -> float:
    """An amount without the noise of floating-point arithmetic in its last digits."""
    return float(f"{amount:.12g}")


def rounding_cautions(
    claims: Claims, start: float, fits_ties: bool, is_threshold: bool
) -> list[Finding]:
    """One caution if rounding distorts a fit from ``start``; or none.

    ``is_threshold`` says whether the model's argument for its start is called ``threshold``.
    """
    rounding = rounding_at(claims, start, fits_ties)
    if rounding is None:
        return []
    better = rounding.better_start(claims)
    remedy = Remedy({"threshold": better} if is_threshold else {})
    advice = f"give {remedy}" if remedy else f"start at {better:.12g}"
    text = (
        f"The amounts look rounded to the nearest {figure(rounding.unit, _DIGITS)}, so a fit from "
        f"{figure(start, _DIGITS)} has about {rounding.misplaced:.0%} of its claims on the wrong "
        "side of that start. That distorts the tail and the prices. To mend it, "
        f"{advice}, which is halfway between two rounded amounts."
    )
    return [caution(text, "threshold", code=ROUNDED_AT_THRESHOLD, remedy=remedy)]


def taken_as_exact_cautions(claims: Claims, smallest: float) -> list[Finding]:
    """One caution if rounding distorts a threshold estimated from the ``smallest`` claim."""
    rounding = rounding_at(claims, smallest, fits_ties=True)
    if rounding is None:
        return []
    text = (
        f"The amounts look rounded to the nearest {figure(rounding.unit, _DIGITS)}, and are fitted "
        "as if they were exact. That puts the threshold too high, and distorts the tail. Give "
        f"{option('rounding', _tidy(rounding.unit))}."
    )
    return [caution(text, "threshold", code="rounded-taken-as-exact")]


def candidate_cautions(claims: Claims, candidates: Array) -> list[Finding]:
    """One caution if rounding distorts a mixture's tail at most of its ``candidates``; or none."""
    roundings = [rounding_at(claims, each, fits_ties=False) for each in candidates]
    distorted = [each for each in roundings if each is not None]
    if len(distorted) <= len(candidates) / 2:
        return []
    lowest = distorted[0]
    text = (
        f"The amounts look rounded to the nearest {figure(lowest.unit, _DIGITS)}, so at most "
        "candidate thresholds some claims fall on the wrong side. That distorts the tail and the "
        "prices. Give thresholds= that lie halfway between two rounded amounts, such as "
        f"{lowest.higher:.12g}."
    )
    return [caution(text, "threshold", code="rounded-at-candidates")]
