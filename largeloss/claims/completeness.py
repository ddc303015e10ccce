"""Signs, in the claims themselves, that the record is not complete."""

from typing import Any

import numpy as np

from largeloss._display import figure
from largeloss._spelling import option

#: A `Claims`, which imports this module.
type Claims = Any

#: Each sign is raised by a complete record about this rarely.
_FALSE_ALARM = 1e-3
_NEIGHBOURS = 3
#: A part of a year can be empty by chance if fewer claims than this were due in it.
_DUE = 4.6
#: Smaller differences between years, as ratios, are left unsaid even where they are certain.
_THIN_YEAR, _DRIFT = 0.5, 1.2
#: The latest years are short if they have under this share of the claims of the five before.
_SHORT, _BEFORE = 0.8, 5


def _still_coming() -> str:
    return (
        " If its claims are still coming in, develop them; with no history, give "
        f"{option('pattern')}."
    )


def _counted(claims: Claims) -> Any:
    """The claims that every year would list. A capped one may be, though its cap is lower."""
    return (claims.amounts >= claims.complete_from) | claims.censored


def incomplete_years(claims: Claims) -> list[str]:
    """A first or last year with far fewer claims than its neighbours, or with an empty end."""
    calendar = claims.calendar
    if len(calendar) < 2 or claims.held_out is not None:
        return []
    from scipy.special import bdtr

    counted = _counted(claims)
    year = claims.cells()[0][counted]
    weights = claims.weights().ravel()
    counts = np.bincount(year, minlength=len(calendar))
    messages = []
    for side, order in (
        ("first", np.arange(len(calendar))),
        ("last", np.arange(len(calendar))[::-1]),
    ):
        if side == "last" and claims.is_complete:
            continue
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
            is_missed = due > 0.1 and due * max(usual, counts[end]) > _DUE
            if is_missed and (1 - due) ** counts[end] < _FALSE_ALARM:
                edge = dates[year == end].agg("min" if side == "first" else "max").date()
                sign = f"it has no claim {'before' if side == 'first' else 'after'} {edge}"
        if sign:
            late = _still_coming() if side == "last" else ""
            messages.append(
                f"The {side} year, {calendar[end]}, looks incomplete: {sign}. That makes the rate "
                f"too low. Give the true dates in {option('period')}, or leave that year's claims "
                f"out.{late}"
            )
    return messages


def latest_years_short(claims: Claims) -> list[str]:
    """Fewer claims in the latest two or three years than the years before suggest."""
    if (
        len(claims.calendar) < 6
        or claims.is_complete
        or claims.can_develop
        or claims.held_out is not None
    ):
        return []
    from scipy.special import stdtr

    weights = claims.weights().ravel()
    counted = _counted(claims)
    counts = np.bincount(claims.cells()[0][counted], minlength=len(weights))
    for latest in (3, 2):
        earlier = weights[:-latest] * counts[:-latest].sum() / weights[:-latest].sum()
        freedom = len(earlier) - 1
        # Years vary by more than chance, and the earlier ones show by how much.
        dispersion = max(
            np.sum((counts[:-latest] - earlier) ** 2 / (earlier + 1e-9)) / freedom, 1.0
        )
        before = slice(-latest - _BEFORE, -latest)
        ratio = weights[-latest:].sum() / weights[before].sum()
        due = ratio * counts[before].sum()
        seen = counts[-latest:].sum()
        z = 2 * (np.sqrt(seen) - np.sqrt(due)) / np.sqrt(dispersion * (1 + ratio))
        if seen < _SHORT * due and stdtr(freedom + 10, z) < _FALSE_ALARM:
            return [
                f"The latest {latest} years have {seen:,} claims, where the years before suggest "
                f"{due:,.0f}. If claims are still coming in, the rate is too low: develop them, "
                f"with {option('pattern')} for the share known at each age."
            ]
    return []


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
        f"it as {option('floor')}; otherwise small claims are undercounted."
    )
