"""The index clause, which shares the inflation of a slowly paid claim between the two parties."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from largeloss._arguments import share, shares
from largeloss._display import figure
from largeloss.errors import InputError, unknown
from largeloss.treaties.words import pattern, percent

_KINDS = ("full", "franchise", "severe")
#: An index that starts higher than this was written with 100 at the base date.
_HIGHEST_START = 10
#: An index that passes the margin by less than this share of itself is at the margin.
_AT_MARGIN = 1e-12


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
        ``"full"``, or ``"franchise"`` or ``"severe"`` with a margin such as 0.1 or ``"10%"``.

    See Also
    --------
    ExcessOfLoss : Takes a clause as its ``index_clause``.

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
        payments = np.ravel(shares("payments", self.payments, least=0))
        if not payments.any():
            raise InputError("The payments of an index clause are all 0. Give each year's share.")
        if self.kind not in _KINDS:
            raise unknown("kind of index clause", self.kind, _KINDS)
        if (self.growth is None) == (self.index is None):
            raise InputError("An index clause needs growth= or index=, and not both.")
        self._store("payments", tuple(payments.tolist()))
        self._store("margin", share("margin (10% is 0.1)", self.margin, least=0, most=1))
        if self.growth is not None:
            self._store("growth", share("growth (3% is 0.03)", self.growth, above=-1, most=1))
        else:
            self._store("index", self._checked_index())
        if (self.kind == "full") != (self.margin == 0):
            raise InputError(
                "A full index clause has no margin=, and the other kinds need one. Change kind= or "
                "margin=."
            )

    def _store(self, name: str, value: Any) -> None:
        """Put an argument in its standard form, while this frozen clause is being made."""
        object.__setattr__(self, name, value)

    def _checked_index(self) -> tuple[float, ...]:
        index = np.ravel(shares("index", self.index, above=0))
        if len(index) != len(self.payments) or index[0] > _HIGHEST_START:
            raise InputError(
                f"The index of a clause needs a value for each of the {len(self.payments)} "
                "payments, with 1 at the base date: write 103 as 1.03."
            )
        return tuple(index.tolist())

    @property
    def factor(self) -> float:
        """What the attachment and the limit are multiplied by."""
        payments = np.array(self.payments)
        index = np.array(self.index or (1 + (self.growth or 0.0)) ** np.arange(len(payments)))
        deflator = {
            "full": index,
            "franchise": np.where(index > (1 + self.margin) * (1 + _AT_MARGIN), index, 1.0),
            "severe": np.maximum(index / (1 + self.margin), 1.0),
        }[self.kind]
        return float(payments.sum() / (payments / deflator).sum())


def clause_of_table(given: Any) -> Any:
    """A job file's table as an `IndexClause`. Anything else is returned for the layer to check."""
    if not isinstance(given, dict):
        return given
    valid = [field.name for field in dataclasses.fields(IndexClause)]
    if unexpected := given.keys() - set(valid):
        raise unknown("term of index_clause:", min(unexpected), valid)
    return IndexClause(**{"payments": [], **given})


def clause_in_words(clause: IndexClause) -> str:
    """A clause's part of the description of its layer."""
    margin = f" with a margin of {percent(clause.margin)}" if clause.margin else ""
    if clause.growth is None:
        index = f"index {', '.join(map(figure, clause.index or ()))}"
    else:
        index = f"growth of {percent(clause.growth)} a year"
    return (
        f"{clause.kind} index clause{margin}, on {index} and payments of "
        f"{pattern(clause.payments)}, which multiplies the layer by {figure(clause.factor, 5)}"
    )
