"""The index clause, which shares the inflation of a slowly paid claim between the two parties."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from largeloss._arguments import number, numbers
from largeloss.errors import InputError, unknown

_KINDS = ("full", "franchise", "severe")


@dataclass(frozen=True)
class IndexClause:
    """Multiplies a layer's attachment and limit by ``sum(payments) / sum(payments / deflator)``.

    With the index ``I`` and the margin ``m``, the deflator is ``I`` for a full clause; ``I`` if it
    is over ``1 + m`` and else 1 for a franchise; and ``max(I / (1 + m), 1)`` for a severe one.

    Parameters
    ----------
    payments
        What is paid of a claim in year 0, year 1 and so on, as shares or amounts.
    growth, index
        The index of year ``k`` is ``(1 + growth) ** k``; or give it for each payment, with 1 at the
        treaty's base date.
    kind, margin
        ``"full"``, or ``"franchise"`` or ``"severe"`` with a margin such as 0.1.

    Examples
    --------
    >>> round(ll.IndexClause(payments=[0.5, 0.5], growth=0.1).factor, 4)
    1.0476
    """

    payments: Sequence[float]
    growth: float | None = None
    index: Sequence[float] | None = None
    kind: Literal["full", "franchise", "severe"] = "full"
    margin: float = 0.0

    def __post_init__(self) -> None:
        payments = np.ravel(numbers("payments", self.payments, least=0))
        if not payments.any():
            raise InputError("The payments of an index clause are all 0. Give each year's share.")
        if self.kind not in _KINDS:
            raise unknown("kind of index clause", self.kind, _KINDS)
        if (self.growth is None) == (self.index is None):
            raise InputError("An index clause needs growth= or index=, and not both.")
        self.__dict__["payments"] = tuple(payments.tolist())
        self.__dict__["margin"] = number("margin (10% is 0.1)", self.margin, least=0, most=1)
        if self.growth is not None:
            self.__dict__["growth"] = number("growth (3% is 0.03)", self.growth, above=-1, most=1)
        else:
            index = np.ravel(numbers("index", self.index, above=0))  # type: ignore[arg-type]
            if len(index) != len(payments) or index[0] > 10:
                raise InputError(
                    f"The index of a clause needs a value for each of the {len(payments)} "
                    "payments, with 1 at the base date: write 103 as 1.03."
                )
            self.__dict__["index"] = tuple(index.tolist())
        if (self.kind == "full") != (self.margin == 0):
            raise InputError(
                "A full index clause has no margin=, and the other kinds need one. Change kind= or "
                "margin=."
            )

    @property
    def factor(self) -> float:
        """What the attachment and the limit are multiplied by."""
        payments = np.array(self.payments)
        index = np.array(self.index or (1 + (self.growth or 0.0)) ** np.arange(len(payments)))
        deflator = {
            "full": index,
            "franchise": np.where(index > (1 + self.margin) * (1 + 1e-12), index, 1.0),
            "severe": np.maximum(index / (1 + self.margin), 1.0),
        }[self.kind]
        return float(payments.sum() / (payments / deflator).sum())
