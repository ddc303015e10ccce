"""An insurer's funds from year to year, and the premiums for reinsurance that they pay."""

from functools import partial
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from largeloss._arguments import Array, number
from largeloss._display import figure
from largeloss.distributions import Compound
from largeloss.distributions.streams import all_arrays, by_year
from largeloss.errors import InputError, comma_list
from largeloss.findings import Finding, note
from largeloss.losses.outlook import Outlook
from largeloss.notation.shares import as_shares
from largeloss.pricing.costs import QUOTED, UNLIMITED, Costed, treaties_on, unlimited_cost

_WITHOUT_EXPENSES = note(
    "The funds neither pay the claims' expenses nor recover them. The price of the reinsurance "
    "does include its cover of expenses.",
    code="ruin-without-expenses",
)


class Funds(NamedTuple):
    """The capital at the start, each year's premium, and the factor by which funds grow in it."""

    capital: float
    income: Array
    growth: Array

    @classmethod
    def of(
        cls, capital: float, premium: ArrayLike, investment_return: ArrayLike, years: int
    ) -> Self:
        """Check the arguments of `ruin_probability` that describe the funds."""
        start = number("capital", capital, least=0)
        income = by_year("premium", premium, years, least=0).ravel()
        returns = by_year("investment_return", as_shares(investment_return), years, above=-1)
        return cls(
            start, np.broadcast_to(income, years), 1 + np.broadcast_to(returns.ravel(), years)
        )

    def has_failed(self, outgo: Array, initial: Array) -> Array:
        """Whether the funds have yet been under 0 at a year's end, by ``(year, run)``.

        ``outgo`` is the net claims and the cost of reinsurance by ``(run, year)``. Of that,
        ``initial`` is paid at the start of each year, and the rest at its end.
        """
        funds = np.full(len(outgo), self.capital)
        is_negative = []
        for year, of_year in enumerate(outgo.T):
            invested = funds + (self.income[year] - initial[year])
            funds = invested * self.growth[year] - (of_year - initial[year])
            is_negative.append(funds < 0)
        return np.logical_or.accumulate(is_negative)


def outlooks_by_year(outlook: Outlook) -> list[Outlook]:
    """The claims of each year of a forecast; or only of the first, if all years are alike."""
    parameters = [array for future in outlook.futures for array in all_arrays(future.streams)]
    are_alike = all(by_draw_and_year.shape[1] == 1 for by_draw_and_year in parameters)
    years = range(1 if are_alike else outlook.n_years)
    return [outlook.mapped(partial(Compound.of_year, year=year)) for year in years]


def check_limited(costed: Costed) -> None:
    """Refuse a programme whose cost is unlimited, since no funds can pay it."""
    if unlimited := treaties_on(UNLIMITED, costed.table):
        raise InputError(unlimited_cost(unlimited))


def premium_notes(
    prices: pd.DataFrame, initial: float, years: int, covers_expenses: bool
) -> list[Finding]:
    """What the first year's reinsurance costs at its start, and what the funds leave out."""
    text = f"The first year's reinsurance premium is {figure(initial)}."
    notes = [note(text, code="reinsurance-premium")]
    if quoted := treaties_on(QUOTED, prices):
        text = f"The quoted premium of {comma_list(quoted)} is paid, with no further loading."
        if years > 1:
            text += " It is the same in every year, whatever the volume and the inflation."
        notes.append(note(text, *quoted, code="quoted-premium-paid"))
    if covers_expenses:
        notes.append(_WITHOUT_EXPENSES)
    return notes
