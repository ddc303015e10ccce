"""The treaties, and the arithmetic of a layer's recovery.

A limit is a width, and ``inf`` is unlimited. A layer's terms are declared in `layer_terms`, which
says how to add one.
"""

import copy
import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss._rounding import ROUNDING
from largeloss._spelling import option
from largeloss.errors import InputError, comma_list
from largeloss.notation.layers import read_layer
from largeloss.treaties.account import ACCOUNTED
from largeloss.treaties.declaring import (
    Holds,
    Stage,
    a_share,
    declare,
    declared_terms,
)
from largeloss.treaties.layer_terms import LayerTerms
from largeloss.treaties.schedule import Schedule
from largeloss.treaties.treaty import Treaty
from largeloss.treaties.words import amount, percent, xs

#: The stages that decide what a treaty pays.
RECOVERY = (Stage.CLAIM, Stage.YEAR, Stage.PLACEMENT)
#: The annual terms that only deduct from the year's total or cap it, and the price of that cover.
#: They are priced by FFT, through a `Schedule`. A term that makes the recovery jump is not one.
AGGREGATE_TERMS = ("aggregate_deductible", "aggregate_limit", "reinstatements")
#: A corridor or a swing that ends under this figure, and this many times under the layer's limit,
#: was written in shares or percentages, and not in amounts.
_HIGHEST_PERCENTAGE, _FAR_UNDER = 200, 1e3


def just_reaching(amount: Any) -> Any:
    """The level that a claim exceeds if it is of this amount or more, rounding allowed for."""
    return amount * (1 - ROUNDING / 1000)


def looks_like_shares(figures: Sequence[Any], limit: float) -> bool:
    """Whether a term's figures end so far under the layer's limit that they cannot be amounts."""
    end = figures[-1]
    if not isinstance(end, int | float):
        return False
    return end <= _HIGHEST_PERCENTAGE and _FAR_UNDER * end < limit < np.inf


class ClaimParts(NamedTuple):
    """What each claim puts into a layer: of its amount, and of its expenses."""

    loss: Array
    expenses: Array


def _check_our_share(treaty: "ExcessOfLoss | StopLoss") -> None:
    """Refuse to write more of a treaty than is placed."""
    if treaty.our_share is not None and treaty.our_share > treaty.share * (1 + ROUNDING):
        of_whole = treaty.our_share * treaty.share
        raise InputError(
            f"The our_share of {treaty.name!r} is {percent(treaty.our_share)}, but only "
            f"{percent(treaty.share)} is placed. Give it as a part of the whole: "
            f"{percent(treaty.our_share)} of the placed share is {percent(of_whole)}."
        )


def _with_help[T: type](treaty_class: T) -> T:
    """Put the help of each term in place of ``{terms}`` in a class's docstring."""
    entries = [
        f"{name}\n{textwrap.indent(textwrap.fill(term.help, 92), '    ')}"
        for name, term in declared_terms(treaty_class).items()
    ]
    summary, _, rest = (treaty_class.__doc__ or "").partition("\n")
    rest = textwrap.dedent(rest).replace("{terms}", "\n".join(entries))
    treaty_class.__doc__ = f"{summary}\n{rest}"
    return treaty_class


@_with_help
@dataclass(frozen=True, repr=False)
class ExcessOfLoss(LayerTerms, Treaty):
    """A layer that pays ``min(max(claim - attachment, 0), limit)`` of each claim.

    The year's payments bear the aggregate deductible first, then the aggregate limit, and the
    result is multiplied by ``share``. All amounts are stated for the whole layer.

    Parameters
    ----------
    {terms}
    name
        What results call the layer.

    See Also
    --------
    price : The layer's expected recovery and premium.
    Programme : Several treaties, in the order in which they apply.

    Examples
    --------
    >>> ll.ExcessOfLoss("5m", "3m", reinstatements="1@50%, 1@100%").cover
    15000000.0
    """

    #: The terms of the recovery that have arithmetic, which simulation and the burning cost use. A
    #: term of each claim belongs in `of_claims`, and an annual term in `of_year` or `recovered`.
    #: Keep `least_claim` and `cover` true of it.
    APPLIED: ClassVar[frozenset[str]] = frozenset(
        {"limit", "attachment", "franchise", "types", "index_clause", "expenses", "share"}
        | {*AGGREGATE_TERMS, "corridor"}
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if lacking := self.terms_beyond(self.APPLIED | ACCOUNTED | {"our_share"}):
            raise NotImplementedError(
                f"The term {comma_list(lacking)} is declared, but has no arithmetic. See "
                "largeloss/treaties/layer_terms.py."
            )
        self._check_franchise()
        self._check_reinstatements()
        self._check_corridor()
        self._check_deductions()
        _check_our_share(self)

    def _default_name(self) -> str:
        return xs(self.limit, self.attachment)

    # These checks are of terms that must agree with one another.

    def _check_franchise(self) -> None:
        if 0 < self.franchise <= self.attachment:
            raise InputError(
                f"The franchise of {self.name!r} would change nothing: it is a size of claim, and "
                "is not above the attachment. Raise it, or leave it out."
            )

    def _check_reinstatements(self) -> None:
        if self.reinstatements is None:
            return
        if math.isinf(self.limit):
            raise InputError(f"{self.name!r} is unlimited, so it can have no reinstatements term.")
        if self.aggregate_limit is not None and not math.isclose(self.aggregate_limit, self.cover):
            raise InputError(
                f"The aggregate_limit of {self.name!r} is {self.aggregate_limit:g}, but its "
                f"reinstatements make it {self.cover:g}. Give one of them, or make them agree."
            )
        if self.swing is not None and any(self.reinstatements):
            raise InputError(
                f"{self.name!r} has a swing rate and paid reinstatements, but a swing's premium "
                "follows the losses already. Make the reinstatements free, or leave one out."
            )

    def _check_corridor(self) -> None:
        # Expenses in addition can take the year's recovery beyond the cover.
        if self.corridor is None or self.expenses == "pro_rata":
            return
        start, end = self.corridor
        takes_none = start >= self.cover
        takes_all = start == 0 and end >= self.cover
        if takes_none or takes_all:
            raise InputError(
                f"The corridor of {self.name!r} takes {'none' if takes_none else 'all'} of its "
                f"cover, {figure(self.cover, 7)}. Give it as a part of the year's recovery."
            )

    def _check_deductions(self) -> None:
        highest = self.commission
        if isinstance(highest, Mapping):
            highest = max(highest.values())
        if self.brokerage + highest >= 1:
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

    @classmethod
    def parse(cls, text: str) -> Self:
        """A layer from text such as ``"5m xs 3m"`` or ``"unlimited xs 1,000,000"``."""
        return cls(*read_layer(text))

    def _derived(self, changes: Mapping[str, Any]) -> Self:
        """A copy with some terms changed.

        Unlike ``dataclasses.replace``, this repeats no check, since those are of a slip as it was
        written. For example, an indexed limit need not agree with the written aggregate limit.
        """
        layer = copy.copy(self)
        for name, value in changes.items():
            object.__setattr__(layer, name, value)
        return layer

    def without(self, *names: str) -> Self:
        """The same layer with the named terms at their defaults."""
        terms = declared_terms(type(self))
        return self._derived({name: terms[name].default for name in names})

    def without_annual_terms(self) -> Self:
        """The layer that pays each claim's loss to this one, whatever else the year has held."""
        return self.without(*self.terms_set(Stage.YEAR))

    @property
    def indexed(self) -> Self:
        """The layer without an index clause that pays the same."""
        if self.index_clause is None:
            return self
        factor = self.index_clause.factor
        terms = declared_terms(type(self))
        moved = {
            name: factor * value
            for name, value in self.terms_set().items()
            if terms[name].is_indexed
        }
        return self._derived({**moved, "index_clause": None, "payments": self.pattern})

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
        """Whether the year's total bears a deductible or a limit."""
        return self.aggregate_deductible > 0 or self.cover < math.inf

    @property
    def has_annual_terms(self) -> bool:
        """Whether some term acts on the year's total. An infinite aggregate limit does not."""
        return any(value != math.inf for value in self.terms_set(Stage.YEAR).values())

    @property
    def has_offer(self) -> bool:
        """Whether the layer states its premium: as an amount, or as a swing rate."""
        return self.premium is not None or self.swing is not None

    @property
    def has_sliding_terms(self) -> bool:
        """Whether the premium or the commission may follow the losses, reinstatements aside."""
        flat = {"premium", "brokerage", "commission", "payments"}
        return isinstance(self.commission, Mapping) or bool(self.terms_beyond(flat, Stage.PREMIUM))

    @property
    def pattern(self) -> Sequence[float] | None:
        """The layer's own ``payments``, or else those of its index clause."""
        return self.payments or (self.index_clause.payments if self.index_clause else None)

    @property
    def least_claim(self) -> float:
        """The size under which a claim recovers nothing."""
        return max(self.attachment, self.franchise)

    def covers(self, claim_type: str) -> bool:
        """Whether the layer covers claims of a type."""
        if self.types is None:
            return True
        return claim_type.casefold() in [name.strip().casefold() for name in self.types]

    def of_claims(self, amounts: Array) -> Array:
        """What claims of these amounts put into the whole layer, before annual terms."""
        excess = np.clip(amounts - self.attachment, 0, self.limit)
        return np.where(amounts >= self.franchise * (1 - ROUNDING), excess, 0.0)

    def parts(self, amounts: Array, ratios: Array | float) -> ClaimParts:
        """What claims put into the layer, if their expenses are ``ratios`` of their amounts."""
        if self.expenses == "included":
            loss = self.of_claims(amounts * (1 + ratios)) / (1 + ratios)
        else:
            loss = self.of_claims(amounts)
        expenses = loss * ratios
        return ClaimParts(
            loss, np.zeros_like(expenses) if self.expenses == "excluded" else expenses
        )

    def with_expenses(self, amounts: Array, ratios: Array | float) -> Array:
        """What claims put into the layer of their amounts and their expenses together."""
        return np.add(*self.parts(amounts, ratios))

    # The next three methods take an amount for each of some years, or a `Schedule`. They get a
    # `Schedule` only from the exact routes, which never see a term that they do not list.

    def of_year(self, layer_loss: Any) -> Any:
        """The cover that a year's loss to the layer uses, after the aggregate terms."""
        used = (layer_loss - self.aggregate_deductible).clip(0, self.cover)
        if isinstance(used, Schedule):
            return used
        # A loss that passes the deductible only by rounding uses nothing.
        trace = min(ROUNDING * self.aggregate_deductible, self.cover / 2)
        return np.where(used > trace, used, 0.0)

    def recovered(self, used: Any) -> Any:
        """What the whole layer pays of the cover used, and of any expenses in addition."""
        if self.corridor is None:
            return used
        start, end = self.corridor
        return used.clip(0, start) + (used - end).clip(0, math.inf)

    def reinstated(self, used: Any) -> Any:
        """Reinstatement premiums for a year's use of the whole layer, in initial premiums."""
        premiums = used.clip(0, 0)
        steps = zip(self.reinstatements or (), pairwise(self.reinstatement_ends), strict=True)
        for price, (start, end) in steps:
            if price:
                premiums = premiums + (used.clip(start, end) - start) * (price / self.limit)
        return premiums


def _as_for_a_layer(name: str, **changes: Any) -> Any:
    """The field of a term that another treaty shares with a layer."""
    return declare(**vars(declared_terms(LayerTerms)[name]) | changes)


@dataclass(frozen=True, repr=False)
class QuotaShare(Treaty):
    """Pays the share ``ceded`` of every claim.

    Parameters
    ----------
    ceded
        From 0 to 1, or such as ``"20%"``.
    name
        What results call the treaty.
    our_share
        The part of the cession that we write. It changes no price.

    See Also
    --------
    Programme : Several treaties, in the order in which they apply.

    Examples
    --------
    >>> ll.QuotaShare(0.2).name
    'quota share 20%'
    """

    ceded: float = declare(
        holds=Holds.SHARE,
        stage=Stage.PLACEMENT,
        check=a_share(above=0, most=1),
        help="The share of every claim that is ceded.",
        words=lambda treaty: f"A quota share of {percent(treaty.ceded)}",
    )
    _: KW_ONLY
    our_share: float | None = _as_for_a_layer("our_share")

    def _default_name(self) -> str:
        return f"quota share {percent(self.ceded)}"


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
        What results call the treaty.
    share
        The part placed, as 0.6 or ``"60%"``.
    premium
        An offered premium for the whole treaty, which `Quote.offers` judges.
    our_share
        The part of the whole treaty that we write. It changes no price.

    See Also
    --------
    Programme : Several treaties, in the order in which they apply.

    Examples
    --------
    >>> ll.StopLoss(limit=500, attachment=800).name
    'stop loss 500 xs 800'
    """

    limit: float = _as_for_a_layer(
        "limit",
        stage=Stage.YEAR,
        words=lambda treaty: f"{xs(treaty.limit, treaty.attachment)} of the year's total",
    )
    attachment: float = _as_for_a_layer("attachment", stage=Stage.YEAR)
    _: KW_ONLY
    share: float = _as_for_a_layer("share")
    premium: float | None = _as_for_a_layer(
        "premium", words=lambda treaty: f"offered premium {amount(treaty.premium)} for the whole"
    )
    our_share: float | None = _as_for_a_layer("our_share")

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_our_share(self)

    def _default_name(self) -> str:
        return f"stop loss {xs(self.limit, self.attachment)}"
