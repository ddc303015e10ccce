"""Signs, in the claims themselves, that the record is not complete."""

from typing import Any, Literal, NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.claims.gaps import recorded_years, without_gaps
from largeloss.findings import Finding, Remedy, caution

#: A `Claims`, which imports this module.
type Claims = Any
#: The year at one end of the period.
type Side = Literal["first", "last"]

#: Each sign is raised by a complete record about this rarely.
_FALSE_ALARM = 1e-3
#: The first or last year is compared with this many years beside it.
_NEIGHBOURS = 3
#: A part of a year can be empty by chance if fewer claims than this were due in it (exp(-4.6) is
#: 1%), and does not matter if it usually has less than this share of the year's claims.
_LEAST_DUE = 4.6
_LEAST_MISSED_SHARE = 0.1
#: Smaller differences between years, as ratios, are left unsaid even where they are certain: in
#: the count of the first or last year, in that of the latest years, and in the smallest claim.
_THIN_YEAR = 0.5
_SHORT = 0.8
_DRIFT = 1.2
#: The latest years are compared with this many before them, in a record of at least so many.
_YEARS_BEFORE = 5
_LEAST_YEARS = 6
#: The dispersion is never taken as under the Poisson's, which counts as so many more years.
_EXTRA_FREEDOM = 10


class DriftingFloor(NamedTuple):
    """The highest of the years' smallest claims, and the caution that those differ."""

    highest_minimum: float
    caution: Finding


def _counted(claims: Claims) -> Array:
    """Mark the claims that every year would list. A capped one may be, though its cap is lower."""
    return (claims.amounts >= claims.complete_from) | claims.censored


def _which_are_counted(claims: Claims) -> str:
    """The words to put after a count of claims; empty if it leaves none out."""
    if _counted(claims).all():
        return ""
    return f" over {figure(claims.complete_from)} (the highest floor of any year, after any index)"


def _yearly_counts(claims: Claims) -> Array:
    """For each recorded year, the number of claims that every year would list."""
    year, _ = claims.cells()
    return without_gaps(claims, np.bincount(year[_counted(claims)], minlength=len(claims.calendar)))


def _end_year(claims: Claims, side: Side) -> int:
    """The first or the last year that was recorded."""
    return int(recorded_years(claims)[0 if side == "first" else -1])


def incomplete_year_cautions(claims: Claims) -> list[Finding]:
    """A caution for a first or last year that has too few claims, or none at its outer end."""
    if len(recorded_years(claims)) < 2 or claims.held_out is not None:
        return []
    sides: list[Side] = ["first"] if claims.is_complete else ["first", "last"]
    # Where the user has stated the period, only they can tell what is wrong with it.
    remedy = None if claims.period.stated else Remedy({"period": None})
    cautions = []
    for side in sides:
        sign = _sign_of_incomplete_year(claims, side)
        if sign is None:
            continue
        year = _end_year(claims, side)
        text = (
            f"The {side} year, {year}, looks incomplete: {sign}. That makes the rate too low. "
            f"Give the true dates in {option('period')}, or leave that year's claims out."
        )
        if side == "last":
            text += (
                " If its claims are still coming in, develop them; with no history, give "
                f"{option('pattern')}."
            )
        cautions.append(caution(text, str(year), code="incomplete-year", remedy=remedy))
    return cautions


def _sign_of_incomplete_year(claims: Claims, side: Side) -> str | None:
    """The words for what suggests that the first or last year is incomplete; or None."""
    counts = _yearly_counts(claims)
    weights = without_gaps(claims, claims.weights().ravel())
    inwards = np.arange(len(counts)) if side == "first" else np.arange(len(counts))[::-1]
    end = inwards[0]
    near = inwards[1 : 1 + _NEIGHBOURS]
    usual = float(np.median(counts[near] / weights[near]) * weights[end])
    if counts[end] < _THIN_YEAR * usual:
        # Given the total of these years, the end year's count is binomial.
        total = counts[end] + counts[near].sum()
        share = weights[end] / weights[[end, *near]].sum()
        if binomial_cdf(counts[end], total, share) < _FALSE_ALARM:
            return f"it has {counts[end]:,} claims where the years beside it suggest {usual:,.0f}"
    if claims.resolution == "day" and counts[end] and not claims.period.stated:
        return _sign_of_empty_end(claims, side, usual)
    return None


def _sign_of_empty_end(claims: Claims, side: Side, usual: float) -> str | None:
    """The words for a first year that starts late, or a last year that ends early; or None.

    ``usual`` is the number of claims that the year's neighbours suggest for it.
    """
    counted = _counted(claims)
    year, _ = claims.cells()
    in_end_year = claims.calendar[year[counted]] == _end_year(claims, side)
    if in_end_year.all():
        return None
    time_of_year = claims.times()[counted] % 1
    from_outer_end = time_of_year if side == "first" else -time_of_year
    # Other years' claims in the same part of the year allow for a season.
    missed_share = np.mean(from_outer_end[~in_end_year] < from_outer_end[in_end_year].min())
    seen = in_end_year.sum()
    matters = missed_share > _LEAST_MISSED_SHARE and missed_share * max(usual, seen) > _LEAST_DUE
    if not matters or (1 - missed_share) ** seen >= _FALSE_ALARM:
        return None
    dates = claims.frame["date"][counted][in_end_year]
    if side == "first":
        return f"it has no claim before {dates.min().date()}"
    return f"it has no claim after {dates.max().date()}"


def short_latest_years_cautions(claims: Claims) -> list[Finding]:
    """A caution if the latest two or three years have fewer claims than those before suggest."""
    is_allowed_for = claims.is_complete or claims.can_develop
    recorded = recorded_years(claims)
    if is_allowed_for or len(recorded) < _LEAST_YEARS or claims.held_out is not None:
        return []
    weights = without_gaps(claims, claims.weights().ravel())
    counts = _yearly_counts(claims)
    for latest in (3, 2):
        expected = weights[:-latest] * counts[:-latest].sum() / weights[:-latest].sum()
        freedom = len(expected) - 1
        # Years vary by more than chance, and the earlier ones show by how much.
        chi_squared = np.sum((counts[:-latest] - expected) ** 2 / (expected + 1e-9))
        dispersion = max(chi_squared / freedom, 1.0)
        before = slice(-latest - _YEARS_BEFORE, -latest)
        ratio = weights[-latest:].sum() / weights[before].sum()
        due = ratio * counts[before].sum()
        seen = counts[-latest:].sum()
        if not seen < _SHORT * due:
            continue
        from scipy.special import stdtr

        # The square root of a Poisson count has a variance of about a quarter.
        z = 2 * (np.sqrt(seen) - np.sqrt(due)) / np.sqrt(dispersion * (1 + ratio))
        if stdtr(freedom + _EXTRA_FREEDOM, z) < _FALSE_ALARM:
            remedy = Remedy({"pattern": None})
            text = (
                f"The latest {latest} years have {seen:,} claims{_which_are_counted(claims)}, "
                f"where the years before suggest {due:,.0f}. If claims are still coming in, the "
                f"rate is too low: develop them, with {remedy} for the share known at each age."
            )
            years = map(str, recorded[-latest:])
            return [caution(text, *years, code="latest-years-short", remedy=remedy)]
    return []


def drifting_floor(claims: Claims) -> DriftingFloor | None:
    """The evidence that some years lack the small claims that others have; or None."""
    if len(claims.calendar) < 2:
        return None
    counted = claims.amounts >= claims.complete_from
    amounts = claims.amounts[counted]
    year = claims.cells()[0][counted]
    least = np.full(len(claims.calendar), np.inf)
    np.minimum.at(least, year, amounts)
    share_smaller = np.searchsorted(np.sort(amounts), least) / max(len(amounts), 1)
    # The chance that none of a year's claims would be smaller, if all years were alike.
    chance = (1 - share_smaller) ** np.bincount(year, minlength=len(least))
    is_odd = (chance < _FALSE_ALARM / len(least)) & (least > _DRIFT * least.min())
    if not is_odd.any():
        return None
    high = np.argmax(np.where(is_odd, least, 0))
    low = least.argmin()
    text = (
        f"The smallest claim drifts by year: {figure(least[high])} in {claims.calendar[high]}, "
        f"{figure(least[low])} in {claims.calendar[low]}. If the reporting threshold moved, give "
        f"it as {option('floor')}; otherwise small claims are undercounted."
    )
    remedy = Remedy({"floor": None}) if claims.floor is None else None
    finding = caution(text, "floor", code="drifting-floor", remedy=remedy)
    return DriftingFloor(float(least[high]), finding)


def binomial_cdf(successes: int, trials: int, chance: float) -> float:
    """The chance of at most so many successes, for a ``chance`` strictly between 0 and 1.

    SciPy has this function, but loading SciPy would take a fifth of the time of `largeloss check`.
    """
    each = np.arange(1, successes + 1)
    log_ratios = np.log((trials - each + 1) / each * chance / (1 - chance))
    log_chances = trials * np.log1p(-chance) + np.append(0.0, np.cumsum(log_ratios))
    return float(np.exp(log_chances).sum())
