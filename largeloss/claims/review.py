"""Signs, in the claims themselves, that the record is not complete."""

from typing import Any

import numpy as np

from largeloss._display import figure

#: A `Claims`, which imports this module.
type Claims = Any

#: Each sign is raised by a complete record about this rarely.
_FALSE_ALARM = 1e-3
_NEIGHBOURS = 3
#: Smaller differences between years, as ratios, are left unsaid even where they are certain.
_THIN_YEAR, _DRIFT = 0.5, 1.2


def incomplete_years(claims: Claims) -> list[str]:
    """A first or last year with far fewer claims than its neighbours, or with an empty end."""
    calendar = claims.calendar
    if len(calendar) < 2 or claims.held_out is not None:
        return []
    from scipy.special import bdtr

    counted = claims.amounts >= claims.complete_from
    year = claims.cells()[0][counted]
    weights = claims.weights().ravel()
    counts = np.bincount(year, minlength=len(calendar))
    messages = []
    for side, order in (
        ("first", np.arange(len(calendar))),
        ("last", np.arange(len(calendar))[::-1]),
    ):
        end = order[0]
        near = order[1 : 1 + _NEIGHBOURS]
        usual = float(np.median(counts[near] / weights[near]) * weights[end])
        chance = bdtr(
            counts[end],
            counts[end] + counts[near].sum(),
            weights[end] / weights[[end, *near]].sum(),
        )
        sign = None
        if counts[end] < _THIN_YEAR * usual and chance < _FALSE_ALARM:
            sign = f"it has {counts[end]:,} claims where the years beside it suggest {usual:,.0f}"
        elif (
            claims.resolution == "day"
            and counts[end]
            and claims.period
            and not claims.period.stated
        ):
            dates = claims.frame["date"][counted]
            day = claims.times()[counted] % 1 * (1 if side == "first" else -1)
            # Other years' claims in the same part of the year allow for a season.
            due = np.mean(day[year != end] < day[year == end].min()) if (year != end).any() else 0
            if due > 0.1 and (1 - due) ** counts[end] < _FALSE_ALARM:
                edge = dates[year == end].agg("min" if side == "first" else "max").date()
                sign = f"it has no claim {'before' if side == 'first' else 'after'} {edge}"
        if sign:
            messages.append(
                f"The {side} year, {calendar[end]}, looks incomplete: {sign}. That makes the rate "
                "too low. Give the true dates in period=, or leave that year's claims out."
            )
    return messages


def drifting_floor(claims: Claims) -> tuple[float, str] | None:
    """The highest yearly minimum and a warning, if some years lack the small claims of others."""
    if len(claims.calendar) < 2:
        return None
    counted = claims.amounts >= claims.complete_from
    amounts = claims.amounts[counted]
    year = claims.cells()[0][counted]
    least = np.full(len(claims.calendar), np.inf)
    np.minimum.at(least, year, amounts)
    smaller = np.searchsorted(np.sort(amounts), least) / max(len(amounts), 1)
    chance = (1 - smaller) ** np.bincount(year, minlength=len(least))
    odd = (chance < _FALSE_ALARM / len(least)) & (least > _DRIFT * least.min())
    if not odd.any():
        return None
    high = np.argmax(np.where(odd, least, 0))
    low = least.argmin()
    return float(least[high]), (
        f"The smallest claim drifts by year: {figure(least[high])} in {claims.calendar[high]}, "
        f"{figure(least[low])} in {claims.calendar[low]}. If the reporting threshold moved, give "
        "it as floor=; otherwise small claims are undercounted."
    )
