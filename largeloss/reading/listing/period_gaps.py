"""The option ``gaps``: years inside the observed period in which claims were not recorded."""

from collections.abc import Iterable
from dataclasses import replace
from numbers import Real

import numpy as np

from largeloss._arguments import whole
from largeloss._display import count
from largeloss._spelling import option
from largeloss.claims.period import Period, in_runs
from largeloss.errors import InputError
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.vocabulary import Options

#: Why a claim of a gap year is set aside, as the user sees it in ``claims.set_aside["reason"]``.
IN_GAP = "in a gap year"


def given_gaps(options: Options) -> tuple[int, ...]:
    """Return the years that the user names as gaps, with those of a `Period` that is given."""
    given = options.get("gaps")
    if given is None:
        given = []
    elif isinstance(given, Real):
        given = [given]
    elif isinstance(given, str):
        given = given.split(",")
    if not isinstance(given, Iterable):
        raise InputError(f"{option('gaps')} takes a list of years, not {given!r}.")
    of_period = getattr(options.get("period"), "gaps", ())
    return tuple(sorted({*map(_as_year, given), *of_period}))


def _as_year(value: object) -> int:
    """Check one year of the option, which a job file or a workbook may give as text."""
    if isinstance(value, str) and value.strip().isdecimal():
        value = int(value)
    return whole(f"A year in {option('gaps')}", value)


def refuse_gaps_without_dates(options: Options) -> None:
    """Refuse gaps for claims that have no dates, since nothing then tells the years apart."""
    if given_gaps(options):
        raise InputError(
            f"{option('gaps')} needs dated claims. Name them with {option('date')}; or give the "
            f"number of recorded years as {option('years')}, in place of the period and its gaps."
        )


def with_gaps(period: Period, gaps: tuple[int, ...]) -> Period:
    """Return the period with its gaps. Each must lie between two years that were recorded."""
    recorded = [year for year in period.calendar.tolist() if year not in gaps]
    if outside := [year for year in gaps if year not in period.calendar]:
        raise InputError(
            f"{option('gaps')} has {in_runs(outside)}, outside the period {period}. Only a year "
            f"inside the period can be a gap: leave the others out, or widen {option('period')}."
        )
    if not recorded:
        raise InputError(
            f"{option('gaps')} has every year of the period, {in_runs(gaps)}. Name only the years "
            "that were not recorded."
        )
    if at_ends := [year for year in gaps if not recorded[0] < year < recorded[-1]]:
        inner = Period.of((recorded[0], recorded[-1]), period.year_starts)
        ends = str(max(inner.start, period.start)), str(min(inner.end, period.end))
        raise InputError(
            f"{option('gaps')} has {in_runs(at_ends)}, at an end of the period. Leave that out of "
            f"the gaps, and shorten the period with {option('period', ends)}. "
            f"{option('outside', 'drop')} sets aside any claims that then lie outside it."
        )
    return replace(period, gaps=gaps)


def keep_out_of_gaps(listing: Listing, gaps: tuple[int, ...], drop: bool) -> None:
    """Set aside the claims of the gap years if ``drop``, and otherwise refuse them."""
    frame = listing.frame
    years = frame["year"].to_numpy(np.int64)
    is_in_gap = np.isin(years, gaps)
    if not is_in_gap.any():
        return
    if is_in_gap.all():
        raise InputError(
            f"Every claim is of a year in {option('gaps')}. Name only the years that were not "
            "recorded."
        )
    if not drop:
        first = is_in_gap.argmax()
        claims = count(int(is_in_gap.sum()), "claim")
        raise InputError(
            f"Row {frame['row'].iloc[first]} is of {years[first]}, which {option('gaps')} says was "
            f"not recorded; in all, the gap years have {claims}. If those years are incomplete, "
            f"set their claims aside with {option('outside', 'drop')}. If they are complete, leave "
            "them out of the gaps."
        )
    listing.drop(is_in_gap, IN_GAP)
