"""Amounts as a board reads them: in one unit throughout the page, and to few digits."""

import math
from dataclasses import dataclass
from typing import Self

import pandas as pd

from largeloss._display import figure
from largeloss.losses.company.common_basis import claims_by_line
from largeloss.losses.company.declaration import Company
from largeloss.reporting.rounding import rounded

#: Each unit with its suffix and its name, the largest first.
_UNITS = ((1e9, "bn", "billion"), (1e6, "m", "million"))
#: A unit is used if the typical amount is at least so many of it.
_LEAST_UNITS = 2
#: No amount is shown more finely than this digit of the typical amount.
_FINEST_DIGIT = 4


@dataclass(frozen=True)
class Money:
    """Writes a company's amounts. Call it with an amount, and perhaps its numerical error."""

    currency: str = ""
    #: What an amount of 1 in the claims' files stands for, such as 1,000.
    scale: float = 1.0
    unit: float = 1.0
    suffix: str = ""
    unit_name: str = ""
    #: The finest step that is shown, in ``unit``.
    step: float = 0.0

    @classmethod
    def of(cls, company: Company, typical: float) -> Self:
        """The money of a company's claims, in the unit that suits a ``typical`` amount."""
        claims = claims_by_line({name: line.forecast for name, line in company.lines.items()})
        origins = [each.origin for each in claims.values()]
        currency = next((origin.currency for origin in origins if origin.currency), "")
        scale = origins[0].scale if origins else 1.0
        size = typical * scale
        if not 0 < size < math.inf:
            return cls(currency, scale)
        suitable = (each for each in _UNITS if size >= _LEAST_UNITS * each[0])
        unit, suffix, name = next(suitable, (1.0, "", ""))
        return cls(currency, scale, unit, suffix, name, size / unit / 10 ** (_FINEST_DIGIT - 1))

    def __call__(self, amount: float, error: float = 0.0) -> str:
        if math.isnan(amount):
            return "n/a"
        if math.isinf(amount):
            return "no limit"
        in_units = amount * self.scale / self.unit
        if abs(in_units) < self.step / 100:
            return "0"
        noise = error * self.scale / self.unit if math.isfinite(error) else 0.0
        # An error never takes a figure's second digit, so that two options can be told apart.
        noise = min(noise, abs(in_units) / 10)
        return rounded(in_units, max(noise, self.step)) + self.suffix

    def named(self, amount: float, error: float = 0.0) -> str:
        """An amount with its currency, as in "CHF 175m"."""
        text = self(amount, error)
        return f"{self.currency} {text}".strip() if math.isfinite(amount) else text

    def exactly(self, amount: float) -> str:
        """An amount that the user stated, such as a limit, without trailing zeros."""
        return figure(amount * self.scale / self.unit) + self.suffix if amount else "0"

    def column(self, table: pd.DataFrame, name: str, error: str = "") -> list[str]:
        """A table's column of amounts. ``error`` names the column of their numerical errors."""
        errors = table[error] if error else [0.0] * len(table)
        return list(map(self, table[name], errors))

    def scaled(self, table: pd.DataFrame, *columns: str) -> pd.DataFrame:
        """A table with these columns in whole units of the currency, for a picture."""
        return table.assign(**{column: table[column] * self.scale for column in columns})

    def on_page(self) -> str:
        """A sentence on the amounts of the page."""
        currency = self.currency or "the currency of the claims"
        unit = f", and “{self.suffix}” is {self.unit_name}" if self.suffix else ""
        return f"Amounts are in {currency}{unit}."

    def in_files(self) -> str:
        """A sentence on the amounts of the workbook, the CSV files and the treaties' terms."""
        currency = self.currency or "the currency of the claims"
        if self.scale == 1:
            return f"Amounts are in {currency}."
        return f"Amounts are in units of {self.scale:,.0f} of {currency}, as the claims are."
