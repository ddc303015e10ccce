"""The period in which a listing's claims were observed."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from largeloss._arguments import number
from largeloss._display import count
from largeloss._spelling import option
from largeloss.claims.period import MAX_YEARS, Period
from largeloss.errors import InputError, comma_list, unknown
from largeloss.reading.listing.listing import Listing, Options
from largeloss.reading.values.column_evidence import TELLING

#: A date is doubted beyond a gap of so many years, in which so many claims were due.
_GAP, _DUE = 10, 12
#: An empty year is believed if fewer claims than this were due in it.
_DUE_IN_GOOD_YEAR = 4
#: Years this far ahead are of another era.
_OTHER_ERA = 100


def observed(
    found: Listing, options: Options, year_starts: int
) -> tuple[Period | None, float | None]:
    """The period, and its length in years."""
    given = options.get("period")
    outside = options.get("outside")
    if outside not in (None, "drop", "error"):
        raise unknown(f"value of {option('outside')}", outside, ["drop", "error"])
    if outside == "drop" and given is None:
        raise InputError(
            f"{option('outside')} sets aside the claims outside {option('period')}. Give that too."
        )
    period = None if given is None else Period.of(given, year_starts)
    dated = found.frame["year"].notna().any()
    if options.get("years") is not None:
        if dated or period:
            raise InputError(
                f"{option('years')} is for claims without dates or a period. Use "
                f"{option('period')} alone."
            )
        return None, number("years", options["years"], above=0, most=MAX_YEARS)
    if not dated:
        if year_starts != 1 or outside:
            raise InputError(
                f"{option('year_starts')} and {option('outside')} need dated claims. Name them "
                f"with {option('date')}."
            )
        return period, period.years if period else None
    if period is None:
        spanned = _spanned(found, year_starts)
        period = found.titles.period(found.frame, year_starts) or spanned
        _doubt_empty_end(found, period)
    else:
        _within(found, period, outside == "drop")
    period = _until_as_at(found, period, options.get("as_at") is not None)
    return period, period.years


def _spanned(found: Listing, year_starts: int) -> Period:
    frame = found.frame
    years = frame["year"].to_numpy(np.int64)
    first, last = (frame["row"].iloc[i] for i in (years.argmin(), years.argmax()))
    if np.ptp(years) >= MAX_YEARS:
        raise InputError(
            f"The claims run from {years.min()} (row {first}) to {years.max()} (row {last}), "
            f"over the limit of {MAX_YEARS} years. Look for a mistyped date."
        )
    if years.min() > dt.date.today().year + _OTHER_ERA:
        raise InputError(
            f"Row {first} is of the year {years.min()}, which seems to be of another era. Write "
            "the years in the western calendar."
        )
    counts = np.bincount(years - years.min())
    used = np.flatnonzero(counts)
    for place in np.flatnonzero(np.diff(used) > _GAP):
        earlier = years - years.min() <= used[place]
        few = earlier if earlier.mean() < 0.5 else ~earlier
        yearly = (~few).sum() / (np.ptp(years[~few]) + 1)
        if few.mean() <= max(0.05, 1 / len(few)) and yearly * np.diff(used)[place] > _DUE:
            found.choice.log.doubt(
                f"Rows {comma_list(frame['row'][few], 5)} are dated "
                f"{comma_list(np.unique(years[few]), 3)}, far from the rest. That stretches the "
                f"period to {len(counts)} years, and divides the rate. Mend the date, or give "
                f"{option('period')} with {option('outside', 'drop')}.",
                found.choice.grid.names[found.choice.roles["date"]],
            )
    return replace(Period.of((int(years.min()), int(years.max())), year_starts), stated=False)


def _doubt_empty_end(found: Listing, period: Period) -> None:
    """A year without a claim before the as-at date may be a good year, which should count."""
    if found.as_at is None or period.stated:
        return
    day = found.as_at.item()
    empty = (day - period.end).days / 365
    if (
        empty >= 1
        and len(found.frame) >= TELLING
        and empty * len(found.frame) / period.years < _DUE_IN_GOOD_YEAR
    ):
        # The valuations of a book that is closed go on after its last year.
        log = found.choice.log
        said = log.doubts if found.valuations is None and "valued" not in found.frame else log.notes
        said.append(
            f"The listing is as at {day}, but the period is taken to end with the last claim's "
            f"year, on {period.end}. If the time since had no claim, it should count. Give "
            f"{option('period', (str(period.start), str(day)))}, or the true period."
        )


def _within(found: Listing, period: Period, drop: bool) -> None:
    frame = found.frame
    years = frame["year"].to_numpy(np.int64)
    days = frame["date"].to_numpy("datetime64[D]")
    outside = (years < period.calendar[0]) | (years > period.calendar[-1])
    outside |= (days < np.datetime64(period.start)) | (days > np.datetime64(period.end))
    if drop and not outside.all():
        found.drop(outside, "outside the period")
        return
    if outside.any():
        i = np.flatnonzero(outside)[0]
        raise InputError(
            f"Row {frame['row'].iloc[i]} is dated {years[i] if np.isnat(days[i]) else days[i]}, "
            f"outside the period {period}; in all that holds for {count(outside.sum(), 'claim')}. "
            f"Widen {option('period')}, or set those claims aside with "
            f"{option('outside', 'drop')}."
        )


def _until_as_at(found: Listing, period: Period, given: bool) -> Period:
    """No loss after the as-at date can be in the listing."""
    if found.as_at is None:
        return period
    day = found.as_at.astype(dt.date)
    if day >= period.end:
        return period
    last_year = Period.of((int(period.calendar[-1]),) * 2, period.year_starts)
    contradicted = (found.frame["date"] > pd.Timestamp(day)).any()
    if given and day >= period.start:
        shortened = replace(period, end=day)
        _within(found, shortened, drop=True)
    elif contradicted or day < last_year.start:
        found.choice.log.doubts.append(
            f"The listing seems to be as at {day}, well before the end of the period. Check "
            f"{option('period')}, or give the true date as {option('as_at')}."
        )
        return period
    found.choice.log.notes.append(f"The listing is as at {day}, so the period ends then.")
    return replace(period, end=day)
