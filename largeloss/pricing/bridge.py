"""`Bridge`: the change in each treaty's price between two renewals, in steps that add up."""

import math
from dataclasses import dataclass, field

import pandas as pd

from largeloss._display import Block, Shown, figure, with_error
from largeloss._rounding import ROUNDING

#: The steps in their order, each with its name on a page or a plot.
STEPS = {
    "old_claims": "Old claims",
    "new_claims": "New claims",
    "inflation": "Inflation",
    "volume": "Volume",
    "assumptions": "Assumptions",
    "terms": "Terms",
}
#: All that leads from the expected recovery to the price: its key, its name, and its parts.
LOADING = "loading"
LOADING_LABEL = "Loading, discount and costs"
LOADING_PARTS = {
    "reinstatement_premiums": "Reinstatement premiums",
    "discount": "Discount",
    "risk_loading": "Risk loading",
    "commission": "Commission",
    "brokerage": "Brokerage",
}
#: The ratios of a quote that are shown for last year and this.
RATIOS = {"rate_on_premium": "Rate on premium", "offer_over_price": "Offer, over the price"}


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
        By step, and then for the ``loading``, what changed, in words.
    loading_parts
        By treaty, the change in the loading as those in ``reinstatement_premiums``, ``discount``,
        ``risk_loading``, ``commission`` and ``brokerage``.
    ratios
        By treaty: ``last_rate_on_premium``, ``this_rate_on_premium``, ``last_offer_over_price`` and
        ``this_offer_over_price``. One is NaN where its job has no subject premium, or no offer.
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
    loading_parts: pd.DataFrame = field(default_factory=pd.DataFrame)
    ratios: pd.DataFrame = field(default_factory=pd.DataFrame)

    def in_words(self, *, parts: bool = False) -> pd.DataFrame:
        """The figures as text, with a row for each step and a column for each treaty.

        With ``parts``, each part of the loading that changed has a row too.
        """
        return pd.DataFrame({treaty: self._column(treaty, parts) for treaty in self.table.index})

    def explanations(self) -> dict[str, str]:
        """`changes`, by the name that each step has on a page."""
        labels = STEPS | {LOADING: LOADING_LABEL}
        return {labels[str(step)]: text for step, text in self.changes.items()}

    def _column(self, treaty: str, with_parts: bool) -> dict[str, str]:
        figures = self.table.loc[treaty]
        errors = self.errors.loc[treaty]
        prices = self.prices.loc[treaty]
        return {
            "Last expected recovery": _amount(figures["last"], errors["last"]),
            **{label: _change(figures[step], errors[step]) for step, label in STEPS.items()},
            "This expected recovery": _amount(figures["this"], errors["this"]),
            "Last price": _amount(prices["last"]),
            "Change in expected recovery": _change(prices["expected_recovery"]),
            f"Change in {LOADING_LABEL.lower()}": _change(prices[LOADING]),
            **(self._part_cells(treaty) if with_parts else {}),
            "This price": _amount(prices["this"]),
            **self._ratio_cells(treaty),
        }

    def _part_cells(self, treaty: str) -> dict[str, str]:
        return {
            f"of which {LOADING_PARTS[str(part)].lower()}": _change(changes[treaty])
            for part, changes in self.loading_parts.items()
            if changes.any()
        }

    def _ratio_cells(self, treaty: str) -> dict[str, str]:
        """Last year's and this year's value of each ratio that some treaty has."""
        cells = {}
        for ratio, label in RATIOS.items():
            both = self.ratios.filter([f"last_{ratio}", f"this_{ratio}"])
            if both.notna().any(axis=None):
                last, this = map(_percentage, both.loc[treaty])
                cells[label] = "-" if last == this == "none" else f"{last} to {this}"
        return cells

    def blocks(self) -> list[Block]:
        jobs = zip(self.names, self.seeds, self.bases, strict=True)
        return [
            "From {} to {}; ± is one numerical standard error.".format(*self.names),
            *(f"{name}, seed {seed}. {basis}" for name, seed, basis in jobs),
            self.in_words(),
            *(f"{label}: {text}" for label, text in self.explanations().items()),
            *self.notes,
        ]


def _amount(value: float, error: float = 0.0) -> str:
    if math.isnan(value):
        return "-"
    if math.isinf(value):
        return "unlimited"
    return with_error(value, error) if error > ROUNDING * abs(value) else figure(value)


def _percentage(share: float) -> str:
    if math.isnan(share):
        return "none"
    return "unlimited" if math.isinf(share) else f"{figure(100 * share, 3, zeros=True)}%"


def _change(value: float, error: float = 0.0) -> str:
    text = _amount(value, error)
    return f"+{text}" if value > 0 else text
