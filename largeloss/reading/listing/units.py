"""The unit of money and the currency in which a listing is written."""

import re
from typing import NamedTuple

from largeloss._display import figure
from largeloss.errors import comma_list
from largeloss.notation.currencies import currency_in
from largeloss.reading.listing.record import Listing
from largeloss.reading.values.titles import unit_in

#: A line on a cover that has one of these words speaks of the claims, and not of another sheet.
_OF_THE_CLAIMS = r"(?i)\b(all|amounts?|figures|values|claims|losses|units?|currency|alle)\b"


class MoneyUnit(NamedTuple):
    """What an amount of 1 stands for in a listing."""

    scale: float
    #: Empty if the file names no single currency.
    currency: str
    #: The words that give the scale, or None if the file gives none.
    wording: str | None = None


def read_unit(listing: Listing) -> MoneyUnit:
    """Find the unit in the user's layout, or else in the amount's name, the titles or a cover."""
    choice = listing.choice
    titles = listing.titles
    names = [choice.grid.full_name(position) for position in choice.amount]
    currency = currency_in([*names, *titles.lines])
    if choice.layout.unit is not None:
        return MoneyUnit(choice.layout.unit, currency, f"units of {figure(choice.layout.unit)}")
    scales = {unit.size for name in names if (unit := unit_in([name])) is not None}
    if len(scales) > 1:
        listing.log.doubt(
            f"{comma_list(names)} are added up, but their units differ.",
            names[0],
            code="parts-in-different-units",
        )
    on_cover = [line for line in titles.cover if re.search(_OF_THE_CLAIMS, line)]
    unit = unit_in([*names, *titles.on_sheet, *on_cover])
    if unit is None:
        return MoneyUnit(1.0, currency)
    return MoneyUnit(unit.size, currency, unit.wording)
