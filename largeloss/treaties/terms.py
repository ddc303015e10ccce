"""Reinsurance treaties and their terms. A limit is a width, and ``inf`` is unlimited."""

import copy
import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np

from largeloss._arguments import Array, number
from largeloss._display import figure
from largeloss._rounding import ROUNDING
from largeloss._spelling import option
from largeloss.errors import InputError, unknown
from largeloss.notation.layers import read_amount, read_layer, read_reinstatements
from largeloss.treaties.index_clause import IndexClause
from largeloss.treaties.schedule import Schedule
from largeloss.treaties.slip_terms import CHECKS

#: A dearer reinstatement, in initial premiums, is a percentage written as a whole number.
_DEAREST = 10


@dataclass(frozen=True, repr=False)
class Treaty:
    """What all treaties share. ``name`` labels the treaty in results."""

    _: KW_ONLY
    name: str = ""

    def __new__(cls, *terms: Any, **named: Any) -> Self:
        valid = [field.name for field in dataclasses.fields(cls)]
        if unexpected := named.keys() - set(valid):
            raise unknown(f"term of {cls.__name__}:", min(unexpected), valid)
        return super().__new__(cls)

    def _check(self, term: str, **bounds: Any) -> None:
        given = getattr(self, term)
        if isinstance(given, str) and not given.strip().replace(".", "").isdecimal():
            given = read_amount(given) or given
        self.__dict__[term] = number(f"{term} of {type(self).__name__}", given, **bounds)

    def _check_layer(self) -> None:
        if getattr(self, "limit", None) == 0:
            raise InputError("A limit of 0 pays nothing. For unlimited cover, write limit=inf.")
        self._check("limit", above=0, infinite=True)
        self._check("attachment", least=0)
        self._check("share", above=0, most=1)

    def _call_it(self, default: str) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"The name of a treaty must be text, not {self.name!r}.")
        self.__dict__["name"] = self.name.strip() or default

    def __repr__(self) -> str:
        fields = sorted(dataclasses.fields(self), key=lambda field: field.kw_only is True)
        given = (
            f"{f.name}={getattr(self, f.name)!r}"
            for f in fields
            if getattr(self, f.name) != f.default
        )
        return f"{type(self).__name__}({', '.join(given)})"


def just_reaching(amount: Any) -> Any:
    """The level that a claim exceeds if it is of this amount or more, rounding allowed for."""
    return amount * (1 - ROUNDING / 1000)


def _xs(limit: float, attachment: float) -> str:
    return f"{figure(limit, 7) if limit < math.inf else 'unlimited'} xs {figure(attachment, 7)}"


@dataclass(frozen=True, repr=False)
class ExcessOfLoss(Treaty):
    """A layer that pays ``min(max(claim - attachment, 0), limit)`` of each claim.

    The year's payments bear the aggregate deductible first, then the aggregate limit, and the
    result is multiplied by ``share``. All amounts are stated for the whole layer.

    Parameters
    ----------
    limit
        The layer's width; ``inf`` is unlimited. Text such as ``"5m"`` is read too.
    attachment
        Where it starts.
    name
        What results call it.
    share
        The part placed.
    aggregate_deductible
        What the year's losses to the layer must pass before it pays.
    aggregate_limit
        The most that it pays in a year.
    franchise
        A claim under this amount recovers nothing; one at or over it recovers in full.
    reinstatements
        The price of each, as a multiple of the initial premium, pro rata to amount. ``[]`` is
        none; None is unlimited and free. ``"1@50%, 2@100%"`` is ``[0.5, 1, 1]``.
    types
        The claim types covered; by default all.
    index_clause
        An `IndexClause`. It moves the attachment, the limit and any franchise; an aggregate
        deductible, an aggregate limit and a corridor stay as written.
    brokerage
        The share of every premium that goes to the broker.
    premium
        An offered initial premium for the whole layer, which `Quote.offers` judges. Beside a
        swing rate it is the provisional one.
    expenses
        ``"excluded"``; ``"pro_rata"``, in addition to the limit; or ``"included"`` in the claim.
    corridor
        ``(start, end)``. The insurer keeps this part of the year's recovery, after the aggregate
        terms and before the share.
    swing
        ``(factor, least, most)``. The premium is the factor times the year's recovery, between
        those two amounts.
    commission
        A share of the premium; or one for each of some loss ratios, as ``{0.35: 0.4, 0.65: 0.2}``,
        joined by lines and flat outside.
    profit_commission
        ``(share, expenses)``. That share of the premium less recoveries, commission, and the
        reinsurer's expenses as a share of the premium.
    payments
        The shares of a recovery that are paid in the middle of years 1, 2 and so on, for
        discounting. By default they are the index clause's.

    Examples
    --------
    >>> ll.ExcessOfLoss("5m", "3m", reinstatements="1@50%, 1@100%").cover
    15000000.0
    """

    limit: float
    attachment: float
    _: KW_ONLY
    share: float = 1.0
    aggregate_deductible: float = 0.0
    aggregate_limit: float | None = None
    franchise: float = 0.0
    reinstatements: Sequence[float] | None = None
    types: Sequence[str] | None = None
    index_clause: IndexClause | None = None
    brokerage: float = 0.0
    premium: float | None = None
    expenses: str = "excluded"
    corridor: Sequence[float] | None = None
    swing: Sequence[float] | None = None
    commission: float | Mapping[float, float] = 0.0
    profit_commission: Sequence[float] | None = None
    payments: Sequence[float] | None = None

    def __post_init__(self) -> None:
        self._check_layer()
        self._check("aggregate_deductible", least=0)
        self._check("franchise", least=0)
        self._call_it(_xs(self.limit, self.attachment))
        if 0 < self.franchise <= self.attachment:
            raise InputError(
                f"The franchise of {self.name!r} would change nothing: it is a size of claim, and "
                "is not above the attachment. Raise it, or leave it out."
            )
        if self.aggregate_limit is not None:
            self._check("aggregate_limit", above=0, infinite=True)
        if self.types is not None:
            types = [self.types] if isinstance(self.types, str) else self.types
            if not isinstance(types, list | tuple) or not types:
                raise InputError(
                    f"types of {self.name!r} must list claim types. Leave it out for all."
                )
            self.__dict__["types"] = tuple(map(str, types))
        if isinstance(self.reinstatements, str):
            self.__dict__["reinstatements"] = read_reinstatements(self.reinstatements)
        if self.reinstatements is not None:
            self._check_reinstatements(self.reinstatements)
        if not isinstance(self.index_clause, IndexClause | None):
            raise InputError(f"index_clause of {self.name!r} takes an IndexClause(...).")
        self._check("brokerage", least=0)
        if self.brokerage >= 1:
            raise InputError(
                f"The brokerage of {self.name!r} is {self.brokerage:g}. Write 10% as 0.1."
            )
        if self.premium is not None:
            self._check("premium", above=0)
        for term, checked in CHECKS.items():
            if (given := getattr(self, term)) is not None:
                self.__dict__[term] = checked(given, self.name)
        self._check_together()

    def _check_together(self) -> None:
        if self.swing is not None and any(self.reinstatements or ()):
            raise InputError(
                f"{self.name!r} has a swing rate and paid reinstatements, but a swing's premium "
                "follows the losses already. Make the reinstatements free, or leave one out."
            )
        if self.corridor is not None and self.expenses != "pro_rata":
            start, end = self.corridor
            if start >= self.cover or (start == 0 and end >= self.cover):
                raise InputError(
                    f"The corridor of {self.name!r} takes {'none' if start else 'all'} of its "
                    f"cover, {figure(self.cover, 7)}. Give it as a part of the year's recovery."
                )
        rates = (
            self.commission.values() if isinstance(self.commission, Mapping) else [self.commission]
        )
        if self.brokerage + max(rates) >= 1:
            raise InputError(
                f"The commission and brokerage of {self.name!r} take the whole premium. Lower one."
            )

    def check_expenses(self, are_known: bool) -> None:
        """Refuse to cover the expenses of claims that have none."""
        if self.expenses != "excluded" and not are_known:
            raise InputError(
                f"{self.name!r} covers expenses, but the claims have none. Read them with "
                f"{option('expenses')}. If they are in the amounts already, or you are pricing "
                "from a profile or known parameters, leave the term out."
            )

    def _check_reinstatements(self, given: Any) -> None:
        if not isinstance(given, list | tuple | np.ndarray):
            raise InputError(
                f"reinstatements of {self.name!r} takes a list of prices, not {given!r}: [1.0] is "
                "one at 100%, [0, 0] two free ones, and [] none."
            )
        prices = tuple(number("A price in reinstatements", price, least=0) for price in given)
        if max(prices, default=0) > _DEAREST:
            raise InputError(
                f"A reinstatement of {self.name!r} costs {max(prices):g} times the premium. "
                "Write 100% as 1.0."
            )
        self.__dict__["reinstatements"] = prices
        if math.isinf(self.limit):
            raise InputError(f"{self.name!r} is unlimited, so it can have no reinstatements term.")
        if self.aggregate_limit is not None and not math.isclose(self.aggregate_limit, self.cover):
            raise InputError(
                f"The aggregate_limit of {self.name!r} is {self.aggregate_limit:g}, but its "
                f"reinstatements make it {self.cover:g}. Give one of them, or make them agree."
            )

    @classmethod
    def parse(cls, text: str) -> Self:
        """A layer from text such as ``"5m xs 3m"`` or ``"unlimited xs 1,000,000"``."""
        return cls(*read_layer(text))

    @property
    def indexed(self) -> Self:
        """The layer without an index clause that pays the same."""
        if self.index_clause is None:
            return self
        factor = self.index_clause.factor
        moved = {
            term: factor * getattr(self, term) for term in ("limit", "attachment", "franchise")
        }
        # A written aggregate limit no longer has to agree with the reinstatements.
        layer = copy.copy(self)
        layer.__dict__.update(moved, index_clause=None, payments=self.pattern)
        return layer

    @property
    def cover(self) -> float:
        """The most that the whole layer pays in a year."""
        cover = math.inf if self.aggregate_limit is None else self.aggregate_limit
        if self.reinstatements is None:
            return cover
        return min(cover, self.limit * (1 + len(self.reinstatements)))

    @property
    def reinstatement_ends(self) -> Array:
        """0, then the year's use of the layer that each reinstatement has restored in all."""
        if not self.reinstatements:
            return np.zeros(1)
        ends = self.limit * np.arange(len(self.reinstatements) + 1)
        return np.minimum(ends, max(self.cover - self.limit, 0.0))

    @property
    def has_aggregate_terms(self) -> bool:
        return self.aggregate_deductible > 0 or self.cover < math.inf

    @property
    def has_annual_terms(self) -> bool:
        return self.has_aggregate_terms or self.corridor is not None

    @property
    def has_offer(self) -> bool:
        return self.premium is not None or self.swing is not None

    @property
    def has_sliding_terms(self) -> bool:
        """Whether the premium or the commission follows the losses, reinstatements aside."""
        return bool(self.swing or self.profit_commission or isinstance(self.commission, Mapping))

    @property
    def pattern(self) -> Sequence[float] | None:
        """Its own payments, or else its index clause's."""
        return self.payments or (self.index_clause.payments if self.index_clause else None)

    @property
    def least_claim(self) -> float:
        """A smaller claim recovers nothing."""
        return max(self.attachment, self.franchise)

    def covers(self, claim_type: str) -> bool:
        return self.types is None or claim_type.casefold() in [
            t.strip().casefold() for t in self.types
        ]

    def of_claims(self, amounts: Array) -> Array:
        excess = np.clip(amounts - self.attachment, 0, self.limit)
        return np.where(amounts >= self.franchise * (1 - ROUNDING), excess, 0.0)

    def parts(self, amounts: Array, ratios: Array | float) -> tuple[Array, Array]:
        """What claims put into the layer of their amounts, and of their expenses."""
        if self.expenses == "included":
            loss = self.of_claims(amounts * (1 + ratios)) / (1 + ratios)
        else:
            loss = self.of_claims(amounts)
        return loss, loss * ratios * (self.expenses != "excluded")

    def with_expenses(self, amounts: Array, ratios: Array | float) -> Array:
        """The sum of the `parts`."""
        return np.add(*self.parts(amounts, ratios))

    # These three take the losses of some years, or a `Schedule`.

    def of_year(self, layer_loss: Any) -> Any:
        """What the aggregate terms leave."""
        used = (layer_loss - self.aggregate_deductible).clip(0, self.cover)
        if isinstance(used, Schedule):
            return used
        return np.where(used > min(ROUNDING * self.aggregate_deductible, self.cover / 2), used, 0.0)

    def after_corridor(self, recovery: Any) -> Any:
        if self.corridor is None:
            return recovery
        start, end = self.corridor
        return recovery.clip(0, start) + (recovery - end).clip(0, math.inf)

    def reinstated(self, used: Any) -> Any:
        """Reinstatement premiums for a year's use of the whole layer, in initial premiums."""
        steps = zip(self.reinstatements or (), pairwise(self.reinstatement_ends), strict=True)
        return sum(
            ((used.clip(*ends) - ends[0]) * (price / self.limit) for price, ends in steps if price),
            used.clip(0, 0),
        )


@dataclass(frozen=True, repr=False)
class QuotaShare(Treaty):
    """Pays the share ``ceded`` of every claim.

    Parameters
    ----------
    ceded
        From 0 to 1.
    name
        What results call it.

    Examples
    --------
    >>> ll.QuotaShare(0.2).name
    'quota share 20%'
    """

    ceded: float

    def __post_init__(self) -> None:
        self._check("ceded", above=0, most=1)
        self._call_it(f"quota share {figure(100 * self.ceded)}%")


@dataclass(frozen=True, repr=False)
class StopLoss(Treaty):
    """Pays ``share`` of ``min(max(year's total - attachment, 0), limit)``.

    Parameters
    ----------
    limit
        The most that it pays in a year.
    attachment
        The year's total from which it pays.
    name
        What results call it.
    share
        The part placed.

    Examples
    --------
    >>> ll.StopLoss(limit=500, attachment=800).name
    'stop loss 500 xs 800'
    """

    limit: float
    attachment: float
    _: KW_ONLY
    share: float = 1.0

    def __post_init__(self) -> None:
        self._check_layer()
        self._call_it(f"stop loss {_xs(self.limit, self.attachment)}")
