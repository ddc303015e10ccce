"""Signs that a history's past is no guide to how its claims will develop."""

import numpy as np

from largeloss._arguments import Array
from largeloss._rounding import ROUNDING
from largeloss._spelling import option
from largeloss.development.movement import Steps
from largeloss.development.positions import Positions, floors_of, years_between

#: Among so many claims that move down, some end under the floor.
_SOME_FALL = 50
#: A wave has so many times the usual entrants, and lies so many standard errors over that.
_WAVE, _ERRORS = 2, 4
#: Types matter if one's share moves by so much, and it enters so many years later or sooner.
_SHIFT, _SLOWER = 0.08, 0.4


def doubts(positions: Positions, steps: Steps | None) -> list[str]:
    """Each names what was seen, and what to do."""
    found = [_wave(positions), _mix(positions), steps and _survivors(positions, steps)]
    return [text for text in found if isinstance(text, str)]


def _survivors(positions: Positions, steps: Steps) -> str | None:
    floors = floors_of(positions.claims)[positions.year]
    fell = positions.looks.amounts[:, -1] < floors * (1 - ROUNDING)
    if fell.any() or len(np.unique(steps.claim[steps.ratio < 1])) <= _SOME_FALL:
        return None
    return (
        "No claim ever falls back under the floor and stays there. If the listing drops those that "
        "do, the development overstates growth: ask for every claim that has ever reached it."
    )


def _wave(positions: Positions) -> str | None:
    """Far more old claims enter on one day than entered at their ages on the days nearest to it."""
    looks = positions.looks
    years = np.arange(len(positions.claims.calendar))
    entered = np.zeros((len(years), len(looks.days) + 2))
    np.add.at(entered, (positions.year, looks.entry), 1)
    ages = np.round(positions.ages(years[:, None], looks.days))
    yearly = 1 + np.flatnonzero(years_between(looks.days[:-1], looks.days[1:]) < 1.25)
    for look in yearly:
        others = yearly[np.argsort(np.abs(yearly - look))[1:5]]
        usual = 0.0
        seen = 0.0
        for year in years[ages[:, look] >= 2]:
            alike = entered[:, others][ages[:, others] == ages[year, look]]
            if len(alike):
                usual += alike.mean()
                seen += entered[year, look]
        if seen > _WAVE * usual + _ERRORS * np.sqrt(usual + 1):
            return (
                f"{seen:,.0f} claims of earlier years enter the listing on {looks.days[look]}, "
                f"where about {usual:,.0f} are usual. They are taken as late claims, so the "
                "development is too high if the floor was lowered then, or if their earlier "
                f"valuations are missing. Give the highest floor as {option('floor')}, or the "
                f"whole histories, or {option('pattern')}."
            )
    return None


def _mix(positions: Positions) -> str | None:
    """A type that enters sooner or later than the others, and whose share has changed."""
    assert positions.claims.history is not None
    looks = positions.looks
    timed = looks.entry < len(looks.days)
    age = positions.ages(positions.year[timed], looks.days[looks.entry[timed]])
    year = positions.year[timed]
    types = positions.claims.history.claims["type"][timed]
    # Shares are compared at one age, and speeds in the years that are old enough to show them.
    early = year < np.median(year)
    young = (age <= 1) & (year < len(positions.claims.calendar) - 1)
    for name in types.dropna().unique():
        own = (types == name).to_numpy()
        shift = _difference(own[young & ~early], own[young & early], _SHIFT)
        if shift and _difference(age[early & own], age[early & ~own], _SLOWER):
            return (
                f"The share of {name!r} has {'risen' if shift > 0 else 'fallen'}, and those claims "
                "enter at other ages than the rest. One pattern serves all types, so the latest "
                "years may be well off. Read, develop and price each type apart."
            )
    return None


def _difference(first: Array, second: Array, least: float) -> float:
    """Between two means, if it is clear and at least so large; or else 0."""
    if min(len(first), len(second)) < 10:
        return 0.0
    gap = float(first.mean() - second.mean())
    error = np.sqrt(first.var() / len(first) + second.var() / len(second))
    return gap if abs(gap) > max(least, 3 * error) else 0.0
