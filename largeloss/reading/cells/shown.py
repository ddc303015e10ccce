"""Cells that remember how a workbook shows them. They are numbers and text like any others."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

from largeloss.notation.units import MILLION, THOUSAND

#: A spreadsheet keeps 15 digits. Rounding to them drops the noise of 0.07 * 100.
_DIGITS = ".15g"
_LETTERS = {THOUSAND: "k", MILLION: "m", THOUSAND * MILLION: "bn"}


class Style(NamedTuple):
    """What a cell's format adds to its stored value. The defaults add nothing."""

    #: A code such as "EUR", or a sign that several currencies share, such as "$".
    currency: str = ""
    #: The stored number that is shown as 100%: 1 for the format 0%, and 100 for 0"%".
    hundred_per_cent: int = 0
    #: The number is shown divided by this: 1,000 for the format #,##0, with its last comma.
    divisor: int = 1
    #: The size of the unit that is written after the number: 1,000 for the format 0"k".
    suffix: int = 0
    is_struck: bool = False

    @property
    def is_scaled(self) -> bool:
        """Whether the number is shown in thousands, millions or the like."""
        return bool(self.suffix) or self.divisor > 1

    def stored_unit(self, of_heading: float | None) -> float | None:
        """What a stored 1 stands for, or None if neither the format nor a heading gives a unit.

        A heading's unit is that of the figures as they are shown.
        """
        shown_unit = self.suffix or of_heading
        return None if shown_unit is None else max(shown_unit / self.divisor, 1.0)


PLAIN = Style()


class Shown(float):
    """A number with its `Style`."""

    __slots__ = ("style",)
    style: Style

    @classmethod
    def of(cls, stored: float, style: Style) -> "Shown":
        """The cell that has this stored value and this style."""
        whole = style.hundred_per_cent
        cell = Percentage(stored / whole) if whole else Shown(stored)
        cell.style = style
        return cell

    def with_unit(self) -> str:
        """The text of a scaled amount, such as "5m"; otherwise empty."""
        letter = _LETTERS.get(self.style.suffix or self.style.divisor)
        return f"{digits(self / self.style.divisor)}{letter}" if letter and self else ""


class Percentage(Shown):
    """A number whose text has a per cent sign: 2.6 gives "260%"."""

    __slots__ = ()

    def __str__(self) -> str:
        return f"{digits(100 * self)}%"

    def with_unit(self) -> str:
        """The text with its per cent sign."""
        return str(self)


class ShownText(str):
    """Text with its `Style`: words that are struck through, or an amount with its currency."""

    __slots__ = ("style",)
    style: Style

    @classmethod
    def of(cls, text: str, style: Style) -> Self:
        """The cell that has this text and this style."""
        cell = cls(text)
        cell.style = style
        return cell


def digits(number: float) -> str:
    """A number as text whose point cannot be taken to part thousands: 1.125 gives "1.1250"."""
    text = format(number, _DIGITS)
    return f"{text}0" if text[-4:-3] == "." else text


def style_of(cell: Any) -> Style:
    """The style of any cell."""
    return cell.style if isinstance(cell, Shown | ShownText) else PLAIN


def number_styles(cells: Iterable[Any]) -> set[Style]:
    """The styles of the numbers among some cells. Zeros and gaps, which fit any unit, have none."""
    return {
        style_of(cell)
        for cell in cells
        if (isinstance(cell, float) and abs(cell) > 0) or style_of(cell).currency
    }


def stored_unit(cells: Iterable[Any], of_heading: float | None) -> float | None:
    """What a stored 1 stands for in a column, whose heading or title may give a unit.

    If the cells differ, those that their format scales decide.
    """
    scaled = [style for style in number_styles(cells) if style.is_scaled]
    return min(scaled, default=PLAIN).stored_unit(of_heading)
