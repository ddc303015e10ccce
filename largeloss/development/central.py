"""The central completion, from which the threshold and the priors are set. No seed changes it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from largeloss._arguments import Array

#: The central completion is the middle one of so many, which are made with this seed.
STANDARD_COMPLETIONS = 100
STANDARD_SEED = 1


def by_weight(completions: pd.DataFrame) -> Array:
    """The numbers of the completions in a table of them, from the lightest to the heaviest.

    A completion's weight is the sum of its claims' log ratios to the median claim, where they
    exceed it. No single claim decides that.
    """
    amounts = completions["amount"].to_numpy()
    weight = np.log(np.maximum(amounts / np.median(amounts), 1))
    return np.argsort(np.bincount(completions["completion"], weight), kind="stable")


@dataclass(frozen=True, eq=False, repr=False)
class Central:
    """The completion of median weight among some ``candidates``.

    They are a table of completions, or a function that makes one when it is first needed.
    """

    candidates: pd.DataFrame | Callable[[], pd.DataFrame]

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The completion's rows, as a table of completions in which it has the number 0."""
        table = self.candidates if isinstance(self.candidates, pd.DataFrame) else self.candidates()
        ranked = by_weight(table)
        middle = table[table["completion"] == ranked[len(ranked) // 2]]
        return middle.assign(completion=0).reset_index(drop=True)
