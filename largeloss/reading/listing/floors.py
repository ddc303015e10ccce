"""A listing's reporting floors: given by the user, or stated in a title."""

from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array, number
from largeloss._display import figure
from largeloss._rounding import ROUNDING
from largeloss._spelling import option
from largeloss.claims.gaps import last_recorded
from largeloss.claims.policies import indexed_floors
from largeloss.claims.revaluation import Revaluation
from largeloss.claims.yearly import in_years
from largeloss.errors import InputError
from largeloss.findings import Remedy
from largeloss.reading.by_year.tables import Tables
from largeloss.reading.listing.audit.titles import quoted
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.vocabulary import UNDER_FLOOR
from largeloss.reading.log import TITLE

#: Floors that are so many times smaller than the median claim are probably in another unit.
_FAR_BELOW = 100


class Floors(NamedTuple):
    """The sizes from which claims are listed. Each part has a value a year, or one for all."""

    #: In the money of their day.
    as_written: Array
    #: In the money of the restated claims.
    indexed: Array


def read_floors(
    listing: Listing, tables: Tables, factors: Array, revaluation: Revaluation | None
) -> Floors | None:
    """Return the floors as written and as restated, or None if none is known.

    They are restated by the index's ``factors``, and by any ``revaluation``.
    """
    given = tables.options.get("floor")
    if given is None:
        floors = _stated_floor(listing, tables)
    elif isinstance(given, Real):
        floors = np.array([number("floor", given, least=0)])
    else:
        floors = _floors_by_year(listing.frame["amount"], tables)
    if revaluation is not None:
        floors = _assumed_floor(listing) if floors is None else floors
        by_year = np.array([revaluation.floors[year] for year in tables.calendar.tolist()])
        factors = factors * by_year[last_recorded(tables.is_recorded)]
    if floors is None:
        return None
    return Floors(floors, indexed_floors(floors, factors, listing.frame))


def _peaks(listing: Listing) -> pd.Series:
    """The most that each claim has reached."""
    amounts = listing.frame["amount"]
    if listing.valuations is None:
        return amounts
    return listing.valuations.groupby("claim")["amount"].max()[amounts.index]


def _assumed_floor(listing: Listing) -> Array:
    """The least that any claim reached. A revaluation needs a floor to restate, given or not."""
    peaks = _peaks(listing)
    floor = peaks[peaks > 0].min() if peaks.max() > 0 else 0.0
    listing.log.note(
        f"A revaluation restates the floors too, and no {option('floor')} is given. It is taken "
        f"as {figure(floor)}, the least that any claim reached.",
        "floor",
        code="revalued-floor-assumed",
    )
    return np.array([floor])


def _floors_by_year(amounts: pd.Series, tables: Tables) -> Array:
    """Read the user's table of floors, in the unit that suits the claims' amounts."""

    def suit_the_claims(floors: Array) -> bool:
        return bool(amounts.median() / _FAR_BELOW < floors.max() < amounts.max())

    return in_years("floor", tables.money("floor", suit_the_claims, least=0) or {}, tables.calendar)


def _stated_floor(listing: Listing, tables: Tables) -> Array | None:
    """Return the floor that a title states, but only if using it sets no claim aside."""
    amounts = listing.frame["amount"]
    peaks = _peaks(listing)
    if not peaks.max() > 0:
        return None
    stated = listing.titles.floor(peaks[peaks > 0].to_numpy(), tables.unit)
    if stated is None:
        return None
    log = listing.log
    log.proposed["floor"] = stated.size
    if amounts[amounts > 0].min() >= stated.size * (1 - ROUNDING):
        log.note(f"The floor is the title's: {figure(stated.size, 7)}.", TITLE, code="title-floor")
        return np.array([stated.size])
    remedy = Remedy({"floor": stated.size})
    text = (
        f"The file says {quoted(stated.line)}, and some claims now stand under that. To set them "
        f"aside, give {remedy}."
    )
    # Claims with a history do fall back under the floor, which is harmless without an index.
    if listing.valuations is not None and tables.options.get("index") is None:
        log.note(text, TITLE, code="under-title-floor", remedy=remedy)
    else:
        log.doubt(text, TITLE, code="under-title-floor", remedy=remedy)
    return None


def apply_floor(listing: Listing, floors: pd.Series, as_written: pd.Series | None = None) -> None:
    """Set aside the claims under their floors. The record shows their amounts ``as_written``."""
    amounts = listing.frame["amount"]
    shown = amounts if as_written is None else as_written[amounts.index]
    is_under = amounts < floors * (1 - ROUNDING)
    if is_under.all():
        raise InputError(
            f"Every claim is under the floor; the largest is {figure(shown.max())}. Give "
            f"{option('floor')} in the same unit of money as the amounts."
        )
    listing.frame = listing.frame.assign(amount=np.maximum(amounts, floors).mask(is_under, shown))
    listing.drop(is_under, UNDER_FLOOR)
