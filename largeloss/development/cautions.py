"""Signs that a history's past is no guide to how its claims will develop."""

import numpy as np

from largeloss._arguments import Array
from largeloss._rounding import ROUNDING
from largeloss._spelling import option
from largeloss.claims.gaps import is_recorded
from largeloss.development.movement import Steps
from largeloss.development.positions import Positions, floors_of, years_between
from largeloss.errors import comma_list
from largeloss.findings import Finding, Remedy, caution

#: Among more than this many claims that move down, some should end under the floor.
_SOME_FALL = 50
#: A wave has this many times the usual entrants, and lies this many standard errors over that.
_WAVE_TIMES = 2
_WAVE_ERRORS = 4
#: The usual entrants are those of this many of the nearest valuation days.
_NEAREST_DAYS = 4
#: A day is compared with others only if it follows the one before within this many years.
_ABOUT_A_YEAR = 1.25
#: The age from which a claim that enters the listing counts as an old one.
_OLD_AGE = 2
#: A type matters if its share moves by this much, and it enters this many years later or sooner.
_SHARE_SHIFT = 0.08
_ENTRY_SHIFT = 0.4
#: Two means differ clearly if each is of this many claims, and they are so many errors apart.
_LEAST_COMPARED = 10
_CLEAR_ERRORS = 3


def history_cautions(positions: Positions, steps: Steps | None) -> list[Finding]:
    """The cautions on a history. ``steps`` is None if the claims' movement is not modelled."""
    cautions = [*_old_claim_cautions(positions), *_changing_mix_cautions(positions)]
    cautions += _unseen_age_cautions(positions)
    if steps is not None:
        cautions += _survivor_cautions(positions, steps)
    return cautions


def _unseen_age_cautions(positions: Positions) -> list[Finding]:
    """A caution if only gap years passed through some age between two valuation days."""
    recorded = is_recorded(positions.claims)
    ages = np.round(positions.ages(np.arange(len(recorded))[:, None], positions.looks.days))
    every_age = np.arange(1, positions.oldest + 1)[:, None, None]
    # By (age, year): whether the year reached that age between two of the days.
    passed = ((ages[:, :-1] < every_age) & (every_age <= ages[:, 1:])).any(axis=2)
    is_unseen = passed.any(axis=1) & ~passed[:, recorded].any(axis=1)
    if not is_unseen.any():
        return []
    # A triangle counts its ages from 1.
    unseen = comma_list(every_age.ravel()[is_unseen] + 1)
    text = (
        f"Because of the gap years, the valuations show no year of loss reaching the age {unseen}. "
        "No late claim is added at such an age, so the development is too low. Give earlier "
        f"valuations, or {option('pattern')}."
    )
    return [caution(text, "gaps", code="age-hidden-by-gaps")]


def _survivor_cautions(positions: Positions, steps: Steps) -> list[Finding]:
    """A caution if many claims move down, and yet none is listed as ending under the floor."""
    floors = floors_of(positions.claims)[positions.year]
    ends_under_floor = positions.looks.amounts[:, -1] < floors * (1 - ROUNDING)
    claims_that_fell = len(np.unique(steps.claim[steps.ratio < 1]))
    if ends_under_floor.any() or claims_that_fell <= _SOME_FALL:
        return []
    text = (
        "No claim ever falls back under the floor and stays there. If the listing drops those that "
        "do, the development overstates growth: ask for every claim that has ever reached it."
    )
    return [caution(text, "history", code="survivors-only")]


def _old_claim_cautions(positions: Positions) -> list[Finding]:
    """A caution for the first valuation day on which far more old claims enter than is usual.

    The usual number is that which entered at the same ages on the nearest other days.
    """
    looks = positions.looks
    years = np.arange(len(positions.claims.calendar))
    # The two further columns take the claims that entered after the last day, or never did.
    entered = np.zeros((len(years), len(looks.days) + 2))
    np.add.at(entered, (positions.year, looks.entry), 1)
    ages = np.round(positions.ages(years[:, None], looks.days))
    # That no claim of a gap year entered says nothing of what is usual at its age.
    ages[~is_recorded(positions.claims)] = np.nan
    yearly = 1 + np.flatnonzero(years_between(looks.days[:-1], looks.days[1:]) < _ABOUT_A_YEAR)
    for look in yearly:
        others = yearly[np.argsort(np.abs(yearly - look))[1 : 1 + _NEAREST_DAYS]]
        usual = 0.0
        seen = 0.0
        for year in years[ages[:, look] >= _OLD_AGE]:
            at_same_age = entered[:, others][ages[:, others] == ages[year, look]]
            if len(at_same_age):
                usual += at_same_age.mean()
                seen += entered[year, look]
        if seen > _WAVE_TIMES * usual + _WAVE_ERRORS * np.sqrt(usual + 1):
            day = str(looks.days[look])
            remedy = Remedy({"pattern": None})
            text = (
                f"{seen:,.0f} claims of earlier years enter the listing on {day}, where about "
                f"{usual:,.0f} are usual. They are taken as late claims, so the development is too "
                "high if the floor was lowered then, or if their earlier valuations are missing. "
                f"Give the highest floor as {option('floor')}, or the whole histories, or {remedy}."
            )
            return [caution(text, day, code="wave-of-old-claims", remedy=remedy)]
    return []


def _changing_mix_cautions(positions: Positions) -> list[Finding]:
    """A caution for the first type that enters at other ages, and whose share has changed."""
    looks = positions.looks
    has_entry_day = looks.entry < len(looks.days)
    year = positions.year[has_entry_day]
    age = positions.ages(year, looks.days[looks.entry[has_entry_day]])
    types = positions.listed["type"][has_entry_day]
    # Shares are compared at one age, and speeds in the years that are old enough to show them.
    early = year < np.median(year)
    young = (age <= 1) & (year < len(positions.claims.calendar) - 1)
    for name in types.dropna().unique():
        of_type = (types == name).to_numpy()
        shift = _clear_difference(of_type[young & ~early], of_type[young & early], _SHARE_SHIFT)
        if shift and _clear_difference(age[early & of_type], age[early & ~of_type], _ENTRY_SHIFT):
            text = (
                f"The share of {name!r} has {'risen' if shift > 0 else 'fallen'}, and those claims "
                "enter at other ages than the rest. One pattern serves all types, so the latest "
                "years may be well off. Read, develop and price each type apart."
            )
            return [caution(text, name, code="changing-mix-of-types")]
    return []


def _clear_difference(first: Array, second: Array, least: float) -> float:
    """The first mean less the second, if that is beyond chance and over ``least``; or else 0."""
    if min(len(first), len(second)) < _LEAST_COMPARED:
        return 0.0
    gap = float(first.mean() - second.mean())
    error = np.sqrt(first.var() / len(first) + second.var() / len(second))
    return gap if abs(gap) > max(least, _CLEAR_ERRORS * error) else 0.0
