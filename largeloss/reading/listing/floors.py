"""A listing's reporting floors: given, or stated in a title."""

from numbers import Real

import numpy as np
import pandas as pd

from largeloss._arguments import Array, number
from largeloss._display import figure
from largeloss._rounding import ROUNDING
from largeloss._spelling import option
from largeloss.claims.yearly import in_years
from largeloss.errors import InputError
from largeloss.reading.by_year.tables import Tables
from largeloss.reading.listing.listing import Listing
from largeloss.reading.log import TITLE


def read_floors(found: Listing, tables: Tables) -> Array | None:
    """In the money of their day."""
    given = tables.options.get("floor")
    if isinstance(given, Real):
        return np.array([number("floor", given, least=0)])
    amounts = found.frame["amount"]
    if given is None:
        return _stated_floor(found, tables)

    def is_near(floors: Array) -> bool:
        return bool(amounts.median() / 100 < floors.max() < amounts.max())

    return in_years("floor", tables.money("floor", is_near, least=0) or {}, tables.calendar)


def _stated_floor(found: Listing, tables: Tables) -> Array | None:
    """A title's floor is used if that sets no claim aside."""
    amounts = found.frame["amount"]
    peaks = amounts
    if found.valuations is not None:
        peaks = found.valuations.groupby("claim")["amount"].max()[amounts.index]
    stated = (
        found.titles.floor(peaks[peaks > 0].to_numpy(), tables.unit) if peaks.max() > 0 else None
    )
    if stated is None:
        return None
    floor, line = stated
    log = tables.log
    log.proposed["floor"] = floor
    if amounts[amounts > 0].min() >= floor * (1 - ROUNDING):
        log.notes.append(f"The floor is the title's: {figure(floor, 7)}.")
        return np.array([floor])
    said = (
        f"The file says {line[:120]!r}, and some claims now stand under that. To set them aside, "
        f"give {option('floor', floor)}."
    )
    if found.valuations is not None and tables.options.get("index") is None:
        log.notes.append(said)
    else:
        log.doubt(said, TITLE)
    return None


def apply_floor(found: Listing, floors: pd.Series, as_written: pd.Series | None = None) -> None:
    """Set aside the claims under their floors, with their amounts ``as_written``."""
    amounts = found.frame["amount"]
    shown = amounts if as_written is None else as_written[amounts.index]
    under = amounts < floors * (1 - ROUNDING)
    if under.all():
        raise InputError(
            f"Every claim is under the floor; the largest is {figure(shown.max())}. Give "
            f"{option('floor')} in the same unit of money as the amounts."
        )
    found.frame = found.frame.assign(amount=np.maximum(amounts, floors).mask(under, shown))
    found.drop(under, "under the floor")
