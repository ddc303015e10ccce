"""`Bridge`: the change in each treaty's price between two renewals, in steps that add up."""

import math
from dataclasses import dataclass

import pandas as pd

from largeloss._display import Block, Shown, figure, with_error

#: The steps in their order, each with its name on a page or a plot.
STEPS = {
    "old_claims": "Old claims",
    "new_claims": "New claims",
    "inflation": "Inflation",
    "volume": "Volume",
    "assumptions": "Assumptions",
    "terms": "Terms",
}


@dataclass(frozen=True, eq=False, repr=False)
class Bridge(Shown):
    """Why each treaty's price moved between two renewals. `bridge` makes it.

    Attributes
    ----------
    table
        By treaty, in expected recoveries: ``last``, the six steps ``old_claims``, ``new_claims``,
        ``inflation``, ``volume``, ``assumptions`` and ``terms``, and ``this``. A step that cannot
        be measured is NaN, and a caution says why.
    errors
        The numerical standard error of each figure in ``table``.
    prices
        By treaty: the ``last`` price, the change in the ``expected_recovery``, the change in the
        ``loading``, and ``this`` price. The loading is all that leads from the one to the other.
    changes
        By step, what changed, in words.
    matched
        By treaty, the name that it had last year.
    only_last, only_this
        The expected recoveries of the treaties that only one of the jobs prices.
    names, bases, seeds
        Last year's and this year's job file, basis and seed.
    converged
        Whether every fit converged.

    See Also
    --------
    bridge : Makes a bridge.
    plots.bridge : Draws one treaty's waterfall.
    """

    table: pd.DataFrame
    errors: pd.DataFrame
    prices: pd.DataFrame
    changes: pd.Series
    matched: pd.Series
    only_last: pd.Series
    only_this: pd.Series
    names: tuple[str, str]
    bases: tuple[str, str]
    seeds: tuple[int, int]
    converged: bool
    notes: tuple[str, ...]

    def in_words(self) -> pd.DataFrame:
        """The figures as text, with a row for each step and a column for each treaty."""
        return pd.DataFrame({treaty: self._column(treaty) for treaty in self.table.index})

    def _column(self, treaty: str) -> dict[str, str]:
        figures = self.table.loc[treaty]
        errors = self.errors.loc[treaty]
        prices = self.prices.loc[treaty]
        return {
            "Last expected recovery": _amount(figures["last"], errors["last"]),
            **{label: _change(figures[step], errors[step]) for step, label in STEPS.items()},
            "This expected recovery": _amount(figures["this"], errors["this"]),
            "Last price": _amount(prices["last"]),
            "Change in expected recovery": _change(prices["expected_recovery"]),
            "Change in loading": _change(prices["loading"]),
            "This price": _amount(prices["this"]),
        }

    def blocks(self) -> list[Block]:
        jobs = zip(self.names, self.seeds, self.bases, strict=True)
        return [
            "From {} to {}; ± is one numerical standard error.".format(*self.names),
            *(f"{name}, seed {seed}. {basis}" for name, seed, basis in jobs),
            self.in_words(),
            *(f"{STEPS[str(step)]}: {text}" for step, text in self.changes.items()),
            *self.notes,
        ]


def _amount(value: float, error: float = 0.0) -> str:
    if math.isnan(value):
        return "-"
    if math.isinf(value):
        return "unlimited"
    return with_error(value, error) if error > 0 else figure(value)


def _change(value: float, error: float = 0.0) -> str:
    text = _amount(value, error)
    return f"+{text}" if value > 0 else text
