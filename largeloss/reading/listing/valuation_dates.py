"""The as-at date, and the days of valuations that are headed by an age or by a year alone.

Months are numbered from January 1970, as `months_of` numbers them.
"""

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.claims.period import MONTHS_A_YEAR, month_ends, months_of, read_day, treaty_years
from largeloss.errors import InputError
from largeloss.findings import Remedy
from largeloss.notation.words import named
from largeloss.reading.cells.grid import Column, Grid
from largeloss.reading.cells.layout import AGES, setting
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.proposal.treaty_year import QUARTER_STARTS, first_month, years_in
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.triangles import month_before_year, on_day_of
from largeloss.reading.listing.vocabulary import Options
from largeloss.reading.log import TITLE

#: In a sound triangle, at least this share of the claims reaches the latest diagonal.
_ON_DIAGONAL = 0.3
#: A triangle is filled out to a square if more than this share of the claims has its last age.
_NEARLY_ALL = 0.9
#: So many cells show whether a column of valuation dates holds plain years.
_LOOKED_AT = 100


def date_valuations(
    listing: Listing, grid: Grid, is_valued_by_year: bool, options: Options, year_starts: int
) -> None:
    """Give each row of the frame its day in ``valued``, and set the listing's as-at date."""
    choice = listing.choice
    frame = listing.frame
    is_given = options.get("as_at") is not None
    as_at: np.datetime64 | None
    if is_given:
        as_at = np.datetime64(read_day(option("as_at"), options["as_at"], month=12, day=31))
    else:
        as_at = listing.titles.as_at(frame)
    listing.as_at = as_at
    if "age" in frame:
        days = _from_ages(frame, choice, as_at, year_starts)
        frame["valued"] = days.astype("datetime64[s]")
        is_in_future = np.isnat(days)
        if as_at is not None and not is_given:
            is_in_future |= days > as_at
        frame = frame[~is_in_future].drop(columns="age")
    elif "valued" not in frame:
        return
    elif is_valued_by_year or _holds_plain_years(grid[choice.roles["valued"]]):
        frame["valued"] = _from_years(frame, choice, as_at).astype("datetime64[s]")
    if choice.is_triangle:
        # A triangle may have zeros where a loss had not yet occurred.
        frame = frame[~((frame["valued"] < frame["date"]) & (frame["amount"] == 0))]
    listing.frame = frame
    if not is_given:
        _end_at_latest_valuation(listing)


def _holds_plain_years(column: Column) -> bool:
    first_cells = column.where(np.arange(min(len(column.rows), _LOOKED_AT))).text()
    return bool(first_cells.str.fullmatch(r"\d{4}(\.0)?").all())


def _end_at_latest_valuation(listing: Listing) -> None:
    """Take the latest valuation as the as-at date, and doubt a title that gives an earlier one."""
    in_title = listing.as_at
    latest = listing.frame["valued"].to_numpy("datetime64[D]").max()
    listing.as_at = latest
    if in_title is not None and in_title < latest:
        remedy = Remedy({"as_at": None})
        listing.log.doubt(
            f"The title says that the listing is as at {in_title}, but it has valuations up to "
            f"{latest}. Give the true date as {remedy}.",
            TITLE,
            code="valued-after-as-at",
            remedy=remedy,
        )


def _from_years(frame: pd.DataFrame, choice: ColumnChoice, as_at: np.datetime64 | None) -> Array:
    """Return days for valuations by year: year ends, unless the as-at date is in the last year."""
    days = frame["valued"].to_numpy("datetime64[D]")
    latest = months_of(days.max())
    if as_at is not None and latest - MONTHS_A_YEAR < months_of(as_at) <= latest:
        return _anchored(frame, choice, months_of(days), latest, as_at)
    return days if choice.layout.valued_on is None else _on_set_day(months_of(days), choice)


def _from_ages(
    frame: pd.DataFrame, choice: ColumnChoice, as_at: np.datetime64 | None, year_starts: int
) -> Array:
    """Return days for valuations by age, with NaT for a cell beyond the latest diagonal.

    Ages count from whichever origin puts the most claims on the latest diagonal.
    """
    if frame["year"].isna().any():
        raise InputError(
            f"Valuations by age need each claim's date or year. Name it with {option('date')}, or "
            f"read only the latest amounts by naming their column with {option('amount')}."
        )
    ages = frame["age"].to_numpy(np.int64)
    if ages.min() == 0:
        # Development year 0 ends when the year is twelve months old.
        ages = ages + 1
    ages = ages * AGES[str(choice.layout.triangle)]
    has_figure = frame["amount"].to_numpy() != 0
    claims = frame["claim"].to_numpy()[has_figure]

    def last_of_each_claim(months: Array) -> Array:
        return pd.Series(months[has_figure]).groupby(claims).max().to_numpy()

    def share_on_diagonal(origin: str) -> float:
        last = last_of_each_claim(origins[origin] + ages)
        return np.mean(last == last.max())

    origins = _possible_origins(frame, choice, year_starts, ages)
    origin = max(origins, key=share_on_diagonal)
    # In a square, each claim's latest figure is repeated into the future, so no diagonal shows.
    share_at_last_age = np.mean(last_of_each_claim(ages) == ages.max())
    is_square = share_at_last_age > _NEARLY_ALL and np.ptp(frame["year"]) > 1
    if is_square:
        origin = next(iter(origins))
    months = origins[origin] + ages
    choice.log.note(f"Ages count from {origin}.", "claims", code="origin-of-ages")
    if is_square:
        latest = _diagonal_of_square(int(origins[origin].max() + ages.min()), as_at)
    else:
        latest = int(months[has_figure].max())
        _audit_diagonal(choice, origin, share_on_diagonal(origin))

    is_yearly = not (np.diff(np.unique(ages)) % MONTHS_A_YEAR).any()
    if as_at is not None and is_yearly:
        days = _anchored(frame, choice, months, latest, _anniversary_near(as_at, latest))
    else:
        days = _at_month_ends(choice, months, latest, as_at)
    return np.where(months <= latest, days, np.datetime64("NaT", "D"))


def _diagonal_of_square(first_of_youngest: int, as_at: np.datetime64 | None) -> int:
    """Return the youngest year's first month of valuation, moved on by years to reach as-at."""
    if as_at is None:
        return first_of_youngest
    years_on = (
        max(int(months_of(as_at)) - first_of_youngest + MONTHS_A_YEAR - 1, 0) // MONTHS_A_YEAR
    )
    return first_of_youngest + years_on * MONTHS_A_YEAR


def _anniversary_near(as_at: np.datetime64, latest: int) -> np.datetime64:
    """Return the as-at date, moved on by whole years if it is that of an earlier diagonal."""
    years_back = max(latest - int(months_of(as_at)), 0) // MONTHS_A_YEAR
    return on_day_of(months_of(as_at) + years_back * MONTHS_A_YEAR, as_at)


def _audit_diagonal(choice: ColumnChoice, origin: str, share: float) -> None:
    """Doubt an origin that we chose, if it leaves few claims on the latest diagonal."""
    if share < _ON_DIAGONAL and choice.layout.origin is None:
        name = choice.name_of("valued")
        if_no_ages = f" If {name!r} holds no ages, give {option('valued', False)}."
        choice.log.doubt(
            f"Only {share:.0%} of the claims have a figure on the triangle's latest "
            f"diagonal. If ages do not count from {origin}, name the column that they count from, "
            f"as in {setting('claims', origin='Year')}."
            f"{'' if choice.is_triangle else if_no_ages}",
            "claims",
            code="thin-diagonal",
            remedy=Remedy({"layout": None}),
        )


def _possible_origins(
    frame: pd.DataFrame, choice: ColumnChoice, year_starts: int, ages: Array
) -> dict[str, Array]:
    """Return what ages may count from, the likeliest first.

    A key describes an origin to the user. Its value is the month in which each row is of age 0.
    """
    days = frame["date"].to_numpy("datetime64[D]")
    has_days = not np.isnat(days).any()
    wanted = choice.layout.origin
    origins = {}
    if wanted is None:
        years_of_loss = frame["year"].to_numpy(np.int64)
        origins["the year of loss"] = month_before_year(years_of_loss, year_starts)
        positions = [column.position for column in choice.free if column.dates]
        if "reported" in choice.roles:
            positions.append(choice.roles["reported"])
    else:
        positions = [named(choice.grid.names, wanted, "origin")]
    for position in positions:
        years = years_in(choice.grid[position], year_starts)
        if years is not None:
            by_file_row = pd.Series(years, choice.grid.rows).groupby(level=0).first()
            years = by_file_row[frame["row"]].to_numpy()
            month = (first_month(years, days) if has_days else None) or year_starts
            name = choice.grid.names[position]
            origins[f"the year in {name!r}"] = month_before_year(years, month)
    if not origins:
        raise InputError(
            f"The column {wanted!r} does not give each claim a year. Name another as the origin in "
            f"{option('layout')}, or leave the origin out."
        )
    if has_days and wanted is None:
        for month in QUARTER_STARTS[1:]:
            years = treaty_years(days, month)
            origins[f"years that start in month {month}"] = month_before_year(years, month)
        if (ages % MONTHS_A_YEAR).any():
            quarter = AGES["quarters"]
            origins["the month of loss"] = months_of(days) - 1
            origins["the quarter of loss"] = months_of(days) // quarter * quarter - 1
    return origins


def _at_month_ends(
    choice: ColumnChoice, months: Array, latest: int, as_at: np.datetime64 | None
) -> Array:
    """Return the months' ends, or the layout's day. The as-at date may cut the latest short."""
    days = month_ends(months) if choice.layout.valued_on is None else _on_set_day(months, choice)
    if as_at is None:
        remedy = Remedy({"as_at": None})
        choice.log.note(
            f"The latest diagonal is taken to be at {days[months <= latest].max()}. If it is "
            f"not, give {remedy}.",
            "claims",
            code="assumed-diagonal",
            remedy=remedy,
        )
    elif (days[months < latest] < as_at).all():
        days = np.minimum(days, as_at)
    return days


def _anchored(
    frame: pd.DataFrame, choice: ColumnChoice, months: Array, latest: int, as_at: np.datetime64
) -> Array:
    """Return days for yearly valuations, with those of the ``latest`` month at the as-at date.

    The others fall on its anniversaries, unless that would value a claim before its loss.
    """
    days = on_day_of(months + months_of(as_at) - latest, as_at)
    is_before_loss = (days < frame["date"].to_numpy("datetime64[D]")) & (frame["amount"] != 0)
    others = "on the same day of each year"
    if choice.layout.valued_on is not None:
        days = _on_set_day(months, choice)
        others = f"on {choice.layout.valued_on}"
    elif is_before_loss.any() and months_of(as_at) < latest:
        days = month_ends(months)
        others = "at the ends of their years"
    if as_at != month_ends(latest):
        text = f"The latest valuations are taken to be at {as_at}, and the others {others}."
        if choice.layout.valued_on is None:
            choice.log.note(
                f"{text} For another day, give it as in {setting('claims', valued_on='12-31')}.",
                "claims",
                code="assumed-valuation-day",
                remedy=Remedy({"layout": None}),
            )
        else:
            choice.log.note(text, "claims", code="given-valuation-day")
    return np.where(months == latest, as_at, days)


def _on_set_day(months: Array, choice: ColumnChoice) -> Array:
    """Return the layout's ``valued_on`` day in the twelve months that end with each month."""
    month, day_of_month = str(choice.layout.valued_on).split("-")
    # 2000 was a leap year, so it has every day that a layout can name.
    first = np.datetime64(f"2000-{month}-01")
    day = min(first + np.timedelta64(int(day_of_month) - 1, "D"), month_ends(months_of(first)))
    return on_day_of(months - (months - months_of(day)) % MONTHS_A_YEAR, day)
