"""Years without a claim, where the years beside them have too many for that to be chance."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.claims.period import Period
from largeloss.findings import Remedy, has_code
from largeloss.reading.listing.period_gaps import given_gaps
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.vocabulary import Options

#: A complete listing is doubted about this rarely.
_FALSE_ALARM = 0.01
#: A run of empty years is judged by so many years on each side of it.
_NEIGHBOURS = 4
#: The yearly rate is taken to vary with at least this squared coefficient of variation (22%).
_LEAST_VARIATION = 0.05
#: Claims beyond a run are strays if there is only one, or they are at most this share of all.
_STRAY_SHARE = 0.02


class _Years(NamedTuple):
    """The observed years, with the number of occurrences and the volume of business in each."""

    calendar: Array
    counts: Array
    volumes: Array


class _Run(NamedTuple):
    """Empty years in a row, as the positions ``start`` up to ``stop`` among the observed years."""

    start: int
    stop: int
    #: The number of occurrences that the years beside the run suggest for it.
    due: float
    #: Whether the claims before the run, or those after it, are too few to show a record.
    opens_period: bool
    closes_period: bool


def audit_empty_years(
    listing: Listing, period: Period, volumes_of: Callable[[Array], Array], options: Options
) -> None:
    """Doubt runs of empty years. ``volumes_of`` gives the volume of business in some years."""
    years = _observed_years(listing.frame, period, options)
    if years.counts.all() or not years.counts.any():
        return
    years = years._replace(volumes=years.volumes * volumes_of(years.calendar))
    is_guessed = options.get("period") is None
    runs = _unlikely_runs(years, is_guessed)
    at_ends = [run for run in runs if run.opens_period or run.closes_period]
    inside = [run for run in runs if run not in at_ends]
    if inside:
        _doubt_gaps(listing, years, inside, options)
    has_strays = any(has_code(doubt, "stray-dates") for doubt in listing.log.doubts)
    if at_ends and is_guessed and not has_strays:
        _doubt_ends(listing, years, at_ends)


def _observed_years(frame: pd.DataFrame, period: Period, options: Options) -> _Years:
    """Count each year's claims, and leave out the years that the user gives as gaps."""
    calendar = period.calendar
    shares = period.shares().ravel()
    places = np.searchsorted(calendar, frame["year"].to_numpy(np.int64))
    counts = np.bincount(places, minlength=len(calendar))[: len(calendar)]
    is_observed = (shares > 0) & ~np.isin(calendar, given_gaps(options))
    if not counts[is_observed].all():
        # One storm brings many claims, so those of one event or of one day count once.
        key = "event" if "event" in frame else "date"
        is_first = (~frame.duplicated([key, "year"]) | frame[key].isna()).to_numpy()
        if key == "event" or not _are_nominal(frame["date"]):
            counts = np.bincount(places[is_first], minlength=len(calendar))[: len(calendar)]
    return _Years(calendar[is_observed], counts[is_observed], shares[is_observed])


def _are_nominal(dates: pd.Series) -> bool:
    """Whether the dates only stand for their months or years, as 1 July of each year does."""
    return bool((dates.dt.day.nunique() == 1) or dates.dt.is_month_end.all())


def _unlikely_runs(years: _Years, is_guessed: bool) -> list[_Run]:
    """Return the runs of empty years that chance does not explain."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], years.counts == 0, [0]])))
    variation = _variation(years)
    most_strays = max(1, _STRAY_SHARE * years.counts.sum()) if is_guessed else 0
    runs = []
    for start, stop in edges.reshape(-1, 2).tolist():
        opens_period = years.counts[:start].sum() <= most_strays
        closes_period = years.counts[stop:].sum() <= most_strays
        sides = []
        if not opens_period:
            sides.append(slice(max(start - _NEIGHBOURS, 0), start))
        if not closes_period:
            sides.append(slice(stop, stop + _NEIGHBOURS))
        if not sides:
            continue
        # The quieter side sets the rate, which leaves room for a book that grows or shrinks.
        rate = min(years.counts[side].sum() / years.volumes[side].sum() for side in sides)
        seen = sum(years.counts[side].sum() for side in sides)
        due = rate * years.volumes[start:stop]
        if _chance_of_none(due, variation, seen) * len(years.calendar) < _FALSE_ALARM:
            runs.append(_Run(start, stop, due.sum(), opens_period, closes_period))
    return runs


def _variation(years: _Years) -> float:
    """The squared coefficient of variation of the yearly rate, beyond what Poisson counts show.

    It comes from the steps between the years with claims, so neither a trend nor a gap adds much.
    """
    counts = years.counts[years.counts > 0]
    rates = counts / years.volumes[years.counts > 0]
    if len(counts) < 2:
        return 1.0
    relative_steps = 2 * np.diff(rates) / (rates[1:] + rates[:-1])
    by_chance = 4 / (counts[1:] + counts[:-1])
    return max(float(np.mean(relative_steps**2 - by_chance)) / 2, _LEAST_VARIATION)


def _chance_of_none(due: Array, variation: float, seen: int) -> float:
    """The chance of no claim in years with negative binomial counts, whose means are ``due``.

    The means are themselves estimates, from so many claims as were ``seen``.
    """
    surprise = np.log1p(variation * due).sum() / variation
    return float((1 + surprise / seen) ** -float(seen))


def _in_words(years: _Years, runs: list[_Run]) -> str:
    """A sentence that names the empty years, and the number of claims that were due in them."""
    spans = []
    for run in runs:
        first, last = years.calendar[[run.start, run.stop - 1]]
        spans.append(str(first) if first == last else f"{first} to {last}")
    due = sum(run.due for run in runs)
    return f"There is no claim in {', '.join(spans)}, where the other years suggest {due:,.0f}."


def _doubt_gaps(listing: Listing, years: _Years, runs: list[_Run], options: Options) -> None:
    empty = [year for run in runs for year in years.calendar[run.start : run.stop].tolist()]
    remedy = Remedy({"gaps": sorted([*given_gaps(options), *empty])})
    listing.log.doubt(
        f"{_in_words(years, runs)} That time counts as free of claims, which lowers the rate. If "
        f"its claims are missing from the listing, give {remedy}.",
        listing.choice.name_of("date"),
        code="empty-years",
        remedy=remedy,
    )


def _doubt_ends(listing: Listing, years: _Years, runs: list[_Run]) -> None:
    start = max((run.stop for run in runs if run.opens_period), default=0)
    stop = min((run.start for run in runs if run.closes_period), default=len(years.calendar))
    first, last = years.calendar[[start, stop - 1]].tolist()
    strays = listing.frame["row"][~listing.frame["year"].between(first, last)]
    remedy = Remedy({"period": (first, last)})
    if len(strays):
        remedy = Remedy({"period": (first, last), "outside": "drop"})
    listing.log.doubt(
        f"{_in_words(years, runs)} That time counts as observed, which lowers the rate. If the "
        f"listing is complete only from {first} to {last}, give {remedy}.",
        listing.choice.name_of("date"),
        code="empty-years-at-end",
        remedy=remedy,
        rows=strays,
    )
