"""The period in which a listing's claims were observed."""

import datetime as dt
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array, number, whole
from largeloss._display import count
from largeloss._spelling import option
from largeloss.claims.period import MAX_YEARS, MONTHS_A_YEAR, Period
from largeloss.errors import InputError, comma_list, unknown
from largeloss.findings import Remedy, doubt
from largeloss.reading.listing.exclusions import take_out_excluded
from largeloss.reading.listing.period_gaps import (
    given_gaps,
    keep_out_of_gaps,
    refuse_gaps_without_dates,
    with_gaps,
)
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.vocabulary import OUTSIDE_PERIOD, Options, first_few
from largeloss.reading.values.column_evidence import TELLING

#: Dates are doubted if they lie beyond a gap of so many years, in which so many claims were due,
#: and if they are at most this share of all the dates.
_LONG_GAP = 10
_DUE_IN_GAP = 12
_STRAY_SHARE = 0.05
#: An empty year is believed if fewer claims than this were due in it.
_DUE_IN_GOOD_YEAR = 4
#: Years this far ahead are of another era.
_OTHER_ERA = 100


class Observed(NamedTuple):
    """The time over which the claims were recorded. A part is None if it is not known."""

    period: Period | None
    #: The length of that time, in years.
    years: float | None
    #: Each year of the period. It is empty if the claims have no dates.
    calendar: Array


def read_year_starts(options: Options) -> int:
    """Return the month in which a year of loss begins: January, unless the user gives another."""
    if options.get("year_starts") is None:
        return 1
    month = whole("year_starts", options["year_starts"])
    if month > MONTHS_A_YEAR:
        raise InputError(f"{option('year_starts')} takes a month from 1 to 12, not {month}.")
    return month


def settle_period(listing: Listing, options: Options, year_starts: int) -> Observed:
    """Find the observed period, and set aside the claims that are nil, excluded or outside it."""
    # A nil claim still has a part to play in a history or in an event.
    if listing.valuations is None and "event" not in listing.frame:
        listing.drop_nil()
    # Without a given period, a claim that is taken out still shows that its year was observed.
    if options.get("period") is not None:
        take_out_excluded(listing)
    observed = _observed(listing, options, year_starts)
    take_out_excluded(listing)
    if observed.period is not None and observed.period.gaps:
        keep_out_of_gaps(listing, observed.period.gaps, _drops_outside(options))
    return observed


def _observed(listing: Listing, options: Options, year_starts: int) -> Observed:
    """Return the user's period, or a title's, or else the years that the claims span."""
    drops_outside = _drops_outside(options)
    given = options.get("period")
    period = None if given is None else Period.of(given, year_starts)
    is_dated = listing.frame["year"].notna().any()
    gaps = given_gaps(options)
    if not is_dated:
        refuse_gaps_without_dates(options)
    no_calendar = np.zeros(0, dtype=int)
    if options.get("years") is not None:
        if is_dated or period:
            raise InputError(
                f"{option('years')} is for claims without dates or a period. Use "
                f"{option('period')} alone."
            )
        years = number("years", options["years"], above=0, most=MAX_YEARS)
        return Observed(None, years, no_calendar)
    if not is_dated:
        if year_starts != 1 or options.get("outside"):
            raise InputError(
                f"{option('year_starts')} and {option('outside')} need dated claims. Name them "
                f"with {option('date')}."
            )
        return Observed(period, period.years if period else None, no_calendar)
    if period is None:
        spanned = _spanned(listing, year_starts, gaps)
        period = listing.titles.period(listing.frame, year_starts) or spanned
        _doubt_empty_end(listing, period)
    else:
        _keep_within(listing, period, drops_outside)
    period = with_gaps(_until_as_at(listing, period, options), gaps)
    return Observed(period, period.years, period.calendar)


def _drops_outside(options: Options) -> bool:
    """Check the option ``outside``, and return whether it sets claims aside."""
    outside = options.get("outside")
    if outside not in (None, "drop", "error"):
        raise unknown(f"value of {option('outside')}", outside, ["drop", "error"])
    if outside == "drop" and options.get("period") is None and not given_gaps(options):
        raise InputError(
            f"{option('outside')} sets aside the claims outside {option('period')}, or in "
            f"{option('gaps')}. Give one of those too."
        )
    return outside == "drop"


def _spanned(listing: Listing, year_starts: int, gaps: tuple[int, ...]) -> Period:
    """Return the whole years from the first claim to the last."""
    rows = listing.frame["row"].to_numpy()
    years = listing.frame["year"].to_numpy(np.int64)
    first_row = rows[years.argmin()]
    if np.ptp(years) >= MAX_YEARS:
        raise InputError(
            f"The claims run from {years.min()} (row {first_row}) to {years.max()} (row "
            f"{rows[years.argmax()]}), over the limit of {MAX_YEARS} years. Look for a mistyped "
            "date."
        )
    if years.min() > dt.date.today().year + _OTHER_ERA:
        raise InputError(
            f"Row {first_row} is of the year {years.min()}, which seems to be of another era. "
            "Write the years in the western calendar."
        )
    _doubt_stray_dates(listing, years, gaps)
    return replace(Period.of((int(years.min()), int(years.max())), year_starts), stated=False)


def _doubt_stray_dates(listing: Listing, years: Array, gaps: tuple[int, ...]) -> None:
    """Doubt a few claims that a long run of empty years parts from all the others."""
    years_with_claims = years.min() + np.flatnonzero(np.bincount(years - years.min()))
    # A year that the user names as a gap is not an empty one.
    distances = np.diff(years_with_claims - np.searchsorted(gaps, years_with_claims))
    for place in np.flatnonzero(distances > _LONG_GAP):
        is_earlier = years <= years_with_claims[place]
        is_stray = is_earlier if is_earlier.mean() < 0.5 else ~is_earlier
        claims_a_year = (~is_stray).sum() / (np.ptp(years[~is_stray]) + 1)
        are_few = is_stray.mean() <= max(_STRAY_SHARE, 1 / len(years))
        if are_few and claims_a_year * distances[place] > _DUE_IN_GAP:
            listing.log.doubt(
                f"Rows {first_few(listing.frame['row'][is_stray])} are dated "
                f"{comma_list(np.unique(years[is_stray]), 3)}, far from the rest. That stretches "
                f"the period to {np.ptp(years) + 1} years, and divides the rate. Mend the date, or "
                f"give {option('period')} with {option('outside', 'drop')}.",
                listing.choice.name_of("date"),
                code="stray-dates",
                remedy=Remedy({"period": None, "outside": "drop"}),
            )


def _doubt_empty_end(listing: Listing, period: Period) -> None:
    """Point out a year or more without a claim before the as-at date, which may be a good year."""
    if listing.as_at is None or period.stated:
        return
    as_at = listing.as_at.item()
    claims = len(listing.frame)
    empty_years = (as_at - period.end).days / 365
    could_be_chance = empty_years * claims / period.years < _DUE_IN_GOOD_YEAR
    if empty_years < 1 or claims < TELLING or not could_be_chance:
        return
    remedy = Remedy({"period": (str(period.start), str(as_at))})
    text = (
        f"The listing is as at {as_at}, but the period is taken to end with the last claim's "
        f"year, on {period.end}. If the time since had no claim, it should count. Give "
        f"{remedy}, or the true period."
    )
    # The valuations of a book that is closed go on after its last year.
    if listing.valuations is not None or "valued" in listing.frame:
        listing.log.note(text, "period", code="empty-last-years", remedy=remedy)
    else:
        listing.log.doubts.append(doubt(text, "period", code="empty-last-years", remedy=remedy))


def _keep_within(listing: Listing, period: Period, drop: bool) -> None:
    """Set aside the claims outside the period if ``drop``, and otherwise refuse them."""
    frame = listing.frame
    years = frame["year"].to_numpy(np.int64)
    days = frame["date"].to_numpy("datetime64[D]")
    is_outside = (years < period.calendar[0]) | (years > period.calendar[-1])
    is_outside |= (days < np.datetime64(period.start)) | (days > np.datetime64(period.end))
    if drop and not is_outside.all():
        listing.drop(is_outside, OUTSIDE_PERIOD)
    elif is_outside.any():
        first = is_outside.argmax()
        when = years[first] if np.isnat(days[first]) else days[first]
        raise InputError(
            f"Row {frame['row'].iloc[first]} is dated {when}, outside the period {period}; in all "
            f"that holds for {count(is_outside.sum(), 'claim')}. Widen {option('period')}, or set "
            f"those claims aside with {option('outside', 'drop')}."
        )


def _until_as_at(listing: Listing, period: Period, options: Options) -> Period:
    """Return the period cut short at the as-at date, since no later loss can be listed."""
    if listing.as_at is None:
        return period
    as_at = listing.as_at.astype(dt.date)
    if as_at >= period.end:
        return period
    last_year = int(period.calendar[-1])
    is_before_last_year = as_at < Period.of((last_year, last_year), period.year_starts).start
    has_later_loss = (listing.frame["date"] > pd.Timestamp(as_at)).any()
    if options.get("as_at") is not None and as_at >= period.start:
        _keep_within(listing, replace(period, end=as_at), drop=True)
    elif has_later_loss or is_before_last_year:
        text = (
            f"The listing seems to be as at {as_at}, well before the end of the period. Check "
            f"{option('period')}, or give the true date as {option('as_at')}."
        )
        remedy = Remedy({"as_at": None} if options.get("as_at") is None else {})
        listing.log.doubts.append(doubt(text, "period", code="early-as-at", remedy=remedy))
        return period
    listing.log.note(
        f"The listing is as at {as_at}, so the period ends then.", "period", code="ends-at-as-at"
    )
    return replace(period, end=as_at)
