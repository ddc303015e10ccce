"""The unit of money and the currency in which a listing is written."""

import re
from typing import NamedTuple

from largeloss._display import figure
from largeloss.errors import comma_list
from largeloss.findings import Remedy, has_code
from largeloss.notation.currencies import currency_in, distinct_currencies
from largeloss.notation.units import MILLION
from largeloss.reading.cells.grid import Column
from largeloss.reading.cells.shown import PLAIN, Style, number_styles
from largeloss.reading.listing.audit.cells import audit_cells
from largeloss.reading.listing.record import Listing
from largeloss.reading.log import TITLE
from largeloss.reading.values.titles import Unit, unit_in, unit_size_in

#: Claims of so many millions each are seen in no currency. Such figures are written in full.
_WRITTEN_IN_FULL = 250_000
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
    """Find the unit in the user's layout, or else in the amounts' formats, names and titles."""
    audit_cells(listing)
    choice = listing.choice
    names = [choice.grid.full_name(position) for position in choice.amount]
    styles = [_styles_in(choice.grid[position]) for position in choice.amount]
    currency = _read_currency(listing, names, set().union(*styles))
    if choice.layout.unit is not None:
        return MoneyUnit(choice.layout.unit, currency, f"units of {figure(choice.layout.unit)}")
    on_cover = [line for line in listing.titles.cover if re.search(_OF_THE_CLAIMS, line)]
    stated = unit_in([*names, *listing.titles.on_sheet, *on_cover])
    _audit_parts(listing, names, styles, stated)
    scaled = [style for of_column in styles for style in of_column if style.is_scaled]
    if scaled:
        return _unit_of_format(listing, min(scaled), stated, currency)
    if stated is None:
        return MoneyUnit(1.0, currency)
    _audit_size(listing, stated)
    return MoneyUnit(stated.size, currency, stated.wording)


def _styles_in(column: Column) -> set[Style]:
    """The styles of a column's numbers. Only a workbook's cells have any."""
    return number_styles(column.cells.tolist()) if column.cells.dtype == object else set()


def _read_currency(listing: Listing, names: list[str], styles: set[Style]) -> str:
    """The currency that the names or titles give, or else the one in the amounts' own cells."""
    stated = currency_in([*names, *listing.titles.lines])
    if any(has_code(each, "converted") for each in listing.log.notes):
        return stated
    choice = listing.choice
    shown = distinct_currencies(style.currency for style in styles)
    is_doubted = any(has_code(each, "mixed-currencies") for each in listing.log.doubts)
    if len(shown) > 1 and not is_doubted and "currency" not in choice.roles:
        listing.log.doubt(
            f"The files show their amounts in different currencies ({comma_list(shown)}), which "
            "are not converted. Read each by itself, or add a column of currencies.",
            choice.amount_name,
            code="files-in-different-currencies",
        )
    in_cells = currency_in([" ".join(shown)]) if len(shown) == 1 else ""
    if stated and in_cells and stated != in_cells:
        listing.log.doubt(
            f"The file speaks of {stated}, but shows the amounts in {choice.amount_name!r} in "
            f"{in_cells}. They are taken to be in {stated}.",
            TITLE,
            code="currency-of-format-differs",
        )
    return stated or in_cells


def _audit_parts(
    listing: Listing, names: list[str], styles: list[set[Style]], stated: Unit | None
) -> None:
    """Doubt amounts that are added up or listed together, though their units differ."""
    scales = set()
    for name, of_column in zip(names, styles, strict=True):
        of_name = unit_size_in([name])
        of_heading = of_name or (stated.size if stated else None)
        if of_name is not None or any(style.is_scaled for style in of_column):
            scales |= {style.stored_unit(of_heading) for style in of_column or [PLAIN]}
    if len(scales - {None}) > 1:
        listing.log.doubt(
            f"The amounts in {comma_list(names)} are taken together, but their units differ.",
            names[0],
            code="parts-in-different-units",
        )


def _unit_of_format(
    listing: Listing, style: Style, stated: Unit | None, currency: str
) -> MoneyUnit:
    """The unit of amounts whose format has a scale. A ``stated`` unit is that of what is shown."""
    scale = style.stored_unit(stated.size if stated else None) or 1.0
    if scale > 1:
        return MoneyUnit(scale, currency, f"units of {figure(scale)}, by the cells' format")
    listing.log.note(
        f"The format of {listing.choice.amount_name!r} shows the amounts in units of "
        f"{figure(style.divisor)}. They are stored in full, and are read so.",
        listing.choice.amount_name,
        code="stored-in-full",
    )
    return MoneyUnit(1.0, currency)


def _audit_size(listing: Listing, stated: Unit) -> None:
    """Doubt a unit that would make the usual claim larger than any has been."""
    if stated.size < MILLION:
        return
    usual = listing.frame["amount"].median()
    if usual >= _WRITTEN_IN_FULL:
        remedy = Remedy({"layout": {"claims": {"unit": 1}}})
        listing.log.doubt(
            f"{stated.wording!r} is taken to give the unit of money, but the usual claim is "
            f"{figure(usual)} such units. If the amounts are written in full, give {remedy}.",
            TITLE,
            code="unit-too-large",
            remedy=remedy,
        )
