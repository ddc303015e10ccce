"""The result of a decision about reinsurance, and the choice of an attachment."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from largeloss._arguments import number
from largeloss._display import Block, Shown, figure
from largeloss.errors import InputError
from largeloss.losses.forecast import outlook_of, repeat_warnings
from largeloss.losses.questions import amount_with_mean_count
from largeloss.losses.sources import Source
from largeloss.options.tables import Scenario

#: The columns of `Decision.prices` that are printed.
_SHOWN_PRICES = ["expected_recovery", "price", "quoted_premium", "cost", "cost_basis"]


@dataclass(frozen=True, eq=False, repr=False)
class Decision(Shown):
    """The result of `compare_programmes` or `ruin_probability`.

    The figures are in ``table``. ``basis`` gives their year, money and volume, and ``notes`` has
    what their reader must know. A comparison also has ``prices``, with a row for each option and
    treaty; for ruin that is None.
    """

    title: str
    table: pd.DataFrame
    notes: tuple[str, ...]
    basis: str
    prices: pd.DataFrame | None = None

    def blocks(self) -> list[Block]:
        if self.prices is None:
            return [self.title, self.basis, self.table, *self.notes]
        results = in_words(self.table).rename_axis(None).T
        prices = in_words(self.prices[_SHOWN_PRICES])
        return [self.title, self.basis, results, prices, *self.notes]


def in_words(table: pd.DataFrame) -> pd.DataFrame:
    """A table's cells as they are printed."""
    return table.map(_cell)


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if np.isinf(value):
        return "unlimited" if value > 0 else "unlimited gain"
    return "-" if np.isnan(value) else figure(value)


def lowest_attachment(fit: Source, years: float, **scenario: Unpack[Scenario]) -> float:
    """The lowest attachment that claims exceed at most once in ``years`` years, on average.

    This is McNeil's (1997) problem, with the count averaged over the posterior. `return_level`
    gives the answer under each draw.

    Parameters
    ----------
    fit
        A `Fit`, an `average` of fits, or a `Compound` of known parameters.
    years
        The return period.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    float
        The attachment, in the money of the claims.

    See Also
    --------
    return_level : The claim that comes once in so many years, under each draw.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> round(ll.lowest_attachment(known, years=10))
    136
    """
    outlook = outlook_of(fit, scenario)
    rate = 1 / number("years", years, above=0)
    if outlook.mean(lambda future: future.count_over(-np.inf)) < rate:
        raise InputError(
            f"Even claims from {figure(outlook.counts_from)} up, the smallest modelled, come less "
            f"than once in {years:g} years. Ask for more years."
        )
    repeat_warnings(fit)
    attachment = amount_with_mean_count(outlook, rate)
    if attachment < outlook.complete_from:
        outlook.require_same_claims(f"the claims over {figure(attachment)}")
    return attachment
