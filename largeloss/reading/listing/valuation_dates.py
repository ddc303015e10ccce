"""The dates of valuations that are headed by a claim's age, or by a year alone."""

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.claims.period import MONTHS, month_ends, months_of, treaty_years
from largeloss.errors import InputError
from largeloss.notation.words import named
from largeloss.reading.cells.layout import AGES, setting
from largeloss.reading.listing.proposal.columns import Choice
from largeloss.reading.listing.proposal.treaty_year import first_month, years_in
from largeloss.reading.listing.triangles import aged, on_day_of

#: In a sound triangle, at least this share of the claims reaches the latest diagonal.
_ON_DIAGONAL = 0.3
_NEARLY_ALL = 0.9


def from_years(frame: pd.DataFrame, choice: Choice, as_at: np.datetime64 | None) -> Array:
    """Years stand for their ends, unless the last is that of an earlier as-at date."""
    days = frame["valued"].to_numpy("datetime64[D]")
    last = months_of(days.max())
    if as_at is None or not last - MONTHS < months_of(as_at) <= last:
        return days if choice.layout.valued_on is None else _on_set_day(months_of(days), choice)
    return _anchored(frame, choice, months_of(days), last, as_at)


def from_ages(
    frame: pd.DataFrame, ids: Array, choice: Choice, as_at: np.datetime64 | None, year_starts: int
) -> Array:
    """NaT for a cell that lies beyond the latest diagonal."""
    if frame["year"].isna().any():
        raise InputError(
            f"Valuations by age need each claim's date or year. Name it with {option('date')}."
        )
    step = AGES[str(choice.layout.triangle)]
    ages = frame["age"].to_numpy(np.int64)
    ages = step * (ages + (ages.min() == 0))
    counts = frame["amount"].to_numpy() != 0
    origins = _origins(frame, choice, year_starts, ages)

    def reached(months: Array) -> Array:
        return pd.Series(months[counts]).groupby(ids[counts]).max().to_numpy()

    shares = {
        name: np.mean(reached(start + ages) == reached(start + ages).max())
        for name, start in origins.items()
    }
    origin = max(shares, key=lambda name: shares[name])
    is_square = np.mean(reached(ages) == ages.max()) > _NEARLY_ALL and np.ptp(frame["year"]) > 1
    origin = next(iter(origins)) if is_square else origin
    months = origins[origin] + ages
    last = int(origins[origin].max() + ages.min() if is_square else months[counts].max())
    choice.log.notes.append(f"Ages count from {origin}.")
    if shares[origin] < _ON_DIAGONAL and not is_square and choice.layout.origin is None:
        choice.log.doubt(
            f"Only {shares[origin]:.0%} of the claims have a figure on the triangle's latest "
            f"diagonal. If ages do not count from {origin}, name the column that they count from, "
            f"as in {setting('claims', origin='Year')}.",
            "claims",
        )
    if as_at is not None and is_square:
        last += max(int(months_of(as_at)) - last + MONTHS - 1, 0) // MONTHS * MONTHS
    days = _days(
        frame, choice, months, last, as_at, is_yearly=not (np.diff(np.unique(ages)) % MONTHS).any()
    )
    return np.where(months <= last, days, np.datetime64("NaT", "D"))


def _origins(
    frame: pd.DataFrame, choice: Choice, year_starts: int, ages: Array
) -> dict[str, Array]:
    """What ages may count from, as the month before the first; the likeliest comes first."""
    days = frame["date"].to_numpy("datetime64[D]")
    has_days = not np.isnat(days).any()
    nil = np.zeros(len(frame), np.int64)
    found = {"the year of loss": aged(frame["year"].to_numpy(np.int64), nil, year_starts)}
    wanted = choice.layout.origin
    positions = [c.position for c in choice.free if c.dates]
    positions += [choice.roles[role] for role in ("reported",) if role in choice.roles]
    if wanted is not None:
        positions = [named(choice.grid.names, wanted, "origin")]
        found = {}
    for position in positions:
        years = years_in(choice.grid[position], year_starts)
        if years is not None:
            years = (
                pd.Series(years, choice.grid.rows).groupby(level=0).first()[frame["row"]].to_numpy()
            )
            month = (first_month(years, days) if has_days else None) or year_starts
            found[f"the year in {choice.grid.names[position]!r}"] = aged(years, nil, month)
    if not found:
        raise InputError(f"The column {wanted!r} does not give each claim a year. Name another.")
    if has_days and wanted is None:
        for month in (7, 4, 10):
            found[f"years that start in month {month}"] = aged(
                treaty_years(days, month), nil, month
            )
        if (ages % MONTHS).any():
            found["the month of loss"] = months_of(days) - 1
            found["the quarter of loss"] = months_of(days) // 3 * 3 - 1
    return found


def _days(
    frame: pd.DataFrame,
    choice: Choice,
    months: Array,
    last: int,
    as_at: np.datetime64 | None,
    is_yearly: bool,
) -> Array:
    if as_at is None or not is_yearly:
        days = (
            month_ends(months) if choice.layout.valued_on is None else _on_set_day(months, choice)
        )
        if as_at is not None and (days[months < last] < as_at).all():
            days = np.minimum(days, as_at)
        if as_at is None:
            choice.log.notes.append(
                f"The latest diagonal is taken to be at {days[months <= last].max()}. If it is "
                f"not, give {option('as_at')}."
            )
        return days
    # An as-at date that is years earlier goes back to an earlier diagonal.
    years_back = max(last - int(months_of(as_at)), 0) // MONTHS
    anchor = on_day_of(months_of(as_at) + years_back * MONTHS, as_at)
    return _anchored(frame, choice, months, last, anchor)


def _anchored(
    frame: pd.DataFrame, choice: Choice, months: Array, last: int, as_at: np.datetime64
) -> Array:
    """The last diagonal is at the as-at date. The others are on its day, or at the years' ends."""
    days = on_day_of(months + months_of(as_at) - last, as_at)
    before_loss = (days < frame["date"].to_numpy("datetime64[D]")) & (frame["amount"] != 0)
    earlier = "on the same day of each year"
    if choice.layout.valued_on is not None:
        days = _on_set_day(months, choice)
        earlier = f"on {choice.layout.valued_on}"
    elif before_loss.any() and months_of(as_at) < last:
        days = month_ends(months)
        earlier = "at the ends of their years"
    if as_at != month_ends(last):
        choice.log.notes.append(
            f"The latest valuations are taken to be at {as_at}, and the others {earlier}. For "
            f"another day, give it as in {setting('claims', valued_on='12-31')}."
        )
    return np.where(months == last, as_at, days)


def _on_set_day(months: Array, choice: Choice) -> Array:
    """The layout's day, in the twelve months that end with each of these."""
    month, number = str(choice.layout.valued_on).split("-")
    first = np.datetime64(f"2000-{month}-01")
    day = min(first + np.timedelta64(int(number) - 1, "D"), month_ends(months_of(first)))
    return on_day_of(months - (months - months_of(day)) % MONTHS, day)
