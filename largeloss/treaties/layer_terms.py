"""The terms of an excess of loss layer, each declared once.

A term's argument, its check, its lines in ``help()`` and in a description, its key in a job file,
and its column on the template and on a programme sheet all come from its field of `LayerTerms`.

To add a term:

1. Add its field at the end of `LayerTerms`, with a default that changes nothing. An amount or a
   share has a ready check; write any other check in this file.
2. Write its arithmetic, and add its name to the list of terms beside that arithmetic. For a term
   of the recovery, that is `ExcessOfLoss.APPLIED` in ``treaties/terms.py``. For a term of the
   premium alone, it is `ACCOUNTED` in ``treaties/account.py``.
3. Only if a broker's sheet has other headings or words for it than its label and a plain value,
   add those to ``reading/programme/slip_wording.py``.

Then add the new argument to ``tests/public-names.txt``. ``tests/treaties/test_new_terms.py`` has an
example of a term at each stage.

No term is ignored in silence. Until step 2 is done, a layer that sets the term is refused. After
it, the layer is simulated: each faster route lists the terms that it knows, and gives way to
simulation, or refuses, when `Treaty.terms_beyond` finds another.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import groupby
from typing import Any

import numpy as np

from largeloss._arguments import number, share, shares
from largeloss._display import figure
from largeloss._frozen_dict import FrozenDict
from largeloss._toml import dotted
from largeloss.errors import InputError, unknown
from largeloss.notation.reinstatements import read_reinstatements
from largeloss.notation.shares import as_number
from largeloss.treaties.declaring import Holds, Place, Stage, a_share, an_amount, declare
from largeloss.treaties.index_clause import IndexClause, clause_in_words, clause_of_table
from largeloss.treaties.words import amount, pattern, percent, xs

#: How a layer may treat the claims' expenses, with the words for each.
EXPENSES = {
    "excluded": "",
    "pro_rata": "expenses pro rata in addition",
    "included": "expenses included",
}
#: The shares of a payment pattern may miss their whole by this much, for their rounding.
PATTERN_ROUNDING = 0.02
#: A dearer reinstatement, in initial premiums, is a percentage written as a whole number.
_DEAREST_REINSTATEMENT = 10
#: So is a higher loss ratio, or a higher factor on the losses.
_HIGHEST_RATIO = 5


def _check_limit(given: Any, place: Place) -> float:
    if given == 0:
        raise InputError("A limit of 0 pays nothing. For unlimited cover, write limit=inf.")
    return an_amount(above=0, infinite=True)(given, place)


def _check_reinstatements(given: Any, place: Place) -> tuple[float, ...] | None:
    if isinstance(given, str):
        given = read_reinstatements(given)
        if given is None:
            return None
    if not isinstance(given, list | tuple | np.ndarray):
        raise InputError(
            f"{place.in_treaty} takes a list of prices, not {given!r}: [1.0] is one at 100%, "
            "[0, 0] two free ones, and [] none."
        )
    prices = tuple(share("A price in reinstatements", price, least=0) for price in given)
    if max(prices, default=0) > _DEAREST_REINSTATEMENT:
        raise InputError(
            f"A reinstatement of {place.treaty_name!r} costs {max(prices):g} times the premium. "
            "Write 100% as 1.0."
        )
    return prices


def _reinstatements_in_words(layer: "LayerTerms") -> str:
    if layer.reinstatements is None:
        is_endless = layer.limit < math.inf and layer.aggregate_limit in (None, math.inf)
        return "unlimited free reinstatements" if is_endless else ""
    runs = [
        f"{len(list(run))} {f'at {percent(price)}' if price else 'free'}"
        for price, run in groupby(layer.reinstatements)
    ]
    return f"reinstatements: {', '.join(runs)}" if runs else "no reinstatement"


def _reinstatements_to_file(prices: Sequence[float]) -> str:
    runs = [f"{len(list(run))}@{100 * price:.12g}%" for price, run in groupby(prices)]
    return ", ".join(runs) or "none"


def _check_types(given: Any, place: Place) -> tuple[str, ...]:
    types = [given] if isinstance(given, str) else given
    if not isinstance(types, list | tuple) or not types:
        raise InputError(f"{place.in_treaty} must list claim types. Leave it out for all.")
    return tuple(map(str, types))


def _check_clause(given: Any, place: Place) -> IndexClause:
    if not isinstance(given, IndexClause):
        raise InputError(f"{place.in_treaty} takes an IndexClause(...).")
    return given


def _clause_in_words(layer: Any) -> str:
    words = clause_in_words(layer.index_clause)
    if layer.aggregate_deductible or layer.aggregate_limit is not None:
        return f"{words}; aggregate terms not indexed"
    return words


def _clause_to_file(clause: IndexClause) -> dict[str, Any]:
    return {name: part for name, part in dataclasses.asdict(clause).items() if part is not None}


def _check_brokerage(given: Any, place: Place) -> float:
    rate = share(place.in_class, given, least=0)
    if rate >= 1:
        raise InputError(f"The {place.in_treaty} is {rate:g}. Write 10% as 0.1.")
    return rate


def _premium_in_words(layer: Any) -> str:
    role = "provisional" if layer.swing else "offered"
    return f"{role} premium {amount(layer.premium)} for the whole layer"


def _check_expenses(given: Any, place: Place) -> str:
    word = "_".join(str(given).lower().replace("-", " ").split())
    if word not in EXPENSES:
        raise unknown(f"{place.in_treaty}:", str(given), EXPENSES)
    return word


def _figures(given: Any, place: Place, *parts: str) -> list[float]:
    """One number, which is not negative, for each of the named parts of a term."""
    if not isinstance(given, list | tuple | np.ndarray) or len(given) != len(parts):
        raise InputError(f"{place.in_treaty} takes ({', '.join(parts)}), not {given!r}.")
    return [number(place.in_treaty, as_number(each), least=0, infinite=True) for each in given]


def _check_corridor(given: Any, place: Place) -> tuple[float, float]:
    start, end = _figures(given, place, "start", "end")
    if start >= end:
        raise InputError(
            f"The {place.in_treaty} must end above its start. Give both as amounts of the "
            "year's recovery: 1m xs 2m is (2m, 3m)."
        )
    if np.isinf(end):
        raise InputError(f"The {place.in_treaty} has no end. Give aggregate_limit in its place.")
    return start, end


def _check_swing(given: Any, place: Place) -> tuple[float, float, float]:
    factor, least, most = _figures(given, place, "factor", "least", "most")
    if not 0 < factor <= _HIGHEST_RATIO:
        raise InputError(f"The {place.in_treaty} has the factor {factor:g}. Write 100/80 as 1.25.")
    if least > most or most == 0 or np.isinf(least):
        raise InputError(
            f"The {place.in_treaty} runs from {least:g} to {most:g}. Give the least premium first."
        )
    return factor, least, most


def _swing_in_words(layer: Any) -> str:
    factor, least, most = layer.swing
    return f"swing of {figure(factor)} times the recovery, from {amount(least)} to {amount(most)}"


def _rate_under_1(given: Any, place: Place) -> float:
    rate = share(place.in_treaty, given, least=0)
    if rate >= 1:
        raise InputError(f"The {place.in_treaty} is {rate:g}. Write 25% as 0.25.")
    return rate


def _check_commission(given: Any, place: Place) -> float | Mapping[float, float]:
    """One rate; or a sliding scale, which has a rate at each loss ratio, by rising loss ratio."""
    if not isinstance(given, Mapping):
        return _rate_under_1(given, place)
    scale = sorted(
        (share(f"A loss ratio in the {place.in_treaty}", ratio, least=0), _rate_under_1(x, place))
        for ratio, x in dotted(given)
    )
    rates = [rate for _, rate in scale]
    has_whole_percentages = any(ratio > _HIGHEST_RATIO for ratio, _ in scale)
    if len(scale) < 2 or has_whole_percentages or rates != sorted(rates, reverse=True):
        raise InputError(
            f"A sliding {place.in_treaty} needs two or more loss ratios, each with a rate that is "
            "no higher than the one before, such as 0.40 at 0.35 and 0.20 at 0.65."
        )
    return FrozenDict(scale)


def _commission_in_words(layer: "LayerTerms") -> str:
    if not isinstance(layer.commission, Mapping):
        return f"commission {percent(layer.commission)}"
    points = (f"{percent(y)} at a loss ratio of {percent(x)}" for x, y in layer.commission.items())
    return f"sliding commission of {', '.join(points)}"


def _check_profit_commission(given: Any, place: Place) -> tuple[float, ...]:
    return tuple(_rate_under_1(each, place) for each in _figures(given, place, "share", "expenses"))


def _profit_commission_in_words(layer: Any) -> str:
    rate, expenses = layer.profit_commission
    return f"profit commission {percent(rate)} after expenses of {percent(expenses)}"


def _check_payments(given: Any, place: Place) -> tuple[float, ...]:
    """Each year's payment: as shares, as percentages, or as amounts."""
    paid = np.ravel(shares(place.in_treaty, given, least=0))
    is_whole = any(abs(paid.sum() / whole - 1) <= PATTERN_ROUNDING for whole in (1, 100))
    is_cumulative = paid[-1] in (1, 100) and (np.diff(paid) >= 0).all()
    if not is_whole and (paid.max() <= 1 or is_cumulative):
        raise InputError(
            f"The {place.in_treaty} add up to {paid.sum():g}. Give the share that is paid in "
            "each year, and not the share paid so far: [0.4, 0.6]."
        )
    return tuple(paid.tolist())


@dataclass(frozen=True, repr=False)
class LayerTerms:
    """The fields of `ExcessOfLoss`. Their names are part of the format of a saved fit."""

    limit: float = declare(
        holds=Holds.AMOUNT,
        stage=Stage.CLAIM,
        check=_check_limit,
        help='The layer\'s width; ``inf`` is unlimited. Text such as ``"5m"`` is read too.',
        words=lambda layer: f"{xs(layer.limit, layer.attachment)} each claim",
        is_indexed=True,
        is_in_blank_template=True,
    )
    attachment: float = declare(
        holds=Holds.AMOUNT,
        stage=Stage.CLAIM,
        check=an_amount(least=0),
        help="The size of claim at which the layer starts.",
        words=lambda layer: "",  # The limit's words include it.
        is_indexed=True,
        is_in_blank_template=True,
    )
    _: KW_ONLY
    share: float = declare(
        default=1.0,
        holds=Holds.SHARE,
        stage=Stage.PLACEMENT,
        check=a_share(above=0, most=1),
        help='The part placed, as 0.6 or ``"60%"``.',
        words=lambda layer: f"{percent(layer.share)} placed",
        is_always_described=True,
        is_in_blank_template=True,
    )
    aggregate_deductible: float = declare(
        default=0.0,
        holds=Holds.AMOUNT,
        stage=Stage.YEAR,
        check=an_amount(least=0),
        help="What the year's losses to the layer must pass before it pays.",
        words=lambda layer: f"annual aggregate deductible {amount(layer.aggregate_deductible)}",
        is_in_blank_template=True,
    )
    aggregate_limit: float | None = declare(
        default=None,
        holds=Holds.AMOUNT,
        stage=Stage.YEAR,
        check=an_amount(above=0, infinite=True),
        help="The most that the layer pays in a year.",
        words=lambda layer: f"annual aggregate limit {amount(layer.aggregate_limit)}",
        is_in_blank_template=True,
    )
    franchise: float = declare(
        default=0.0,
        holds=Holds.AMOUNT,
        stage=Stage.CLAIM,
        check=an_amount(least=0),
        help="A claim under this amount recovers nothing; one at or over it recovers in full.",
        words=lambda layer: f"franchise {amount(layer.franchise)}",
        is_indexed=True,
        is_in_blank_template=True,
    )
    reinstatements: Sequence[float] | None = declare(
        default=None,
        holds=Holds.FIGURES,
        stage=Stage.YEAR,
        check=_check_reinstatements,
        help="The price of each, as a multiple of the initial premium, pro rata to amount. ``[]`` "
        'is none; None is unlimited and free. ``"1@50%, 2@100%"`` is ``[0.5, 1, 1]``.',
        words=_reinstatements_in_words,
        is_always_described=True,
        is_in_blank_template=True,
        to_file=_reinstatements_to_file,
    )
    types: Sequence[str] | None = declare(
        default=None,
        holds=Holds.OTHER,
        stage=Stage.CLAIM,
        check=_check_types,
        help="The claim types covered; by default all.",
        words=lambda layer: f"types: {', '.join(layer.types)}",
        label="Claim types",
    )
    index_clause: IndexClause | None = declare(  # noqa: RUF009
        default=None,
        holds=Holds.OTHER,
        stage=Stage.CLAIM,
        check=_check_clause,
        help="An `IndexClause`. It moves the attachment, the limit and any franchise; an aggregate "
        "deductible, an aggregate limit and a corridor stay as written.",
        words=_clause_in_words,
        to_file=_clause_to_file,
        from_file=clause_of_table,
    )
    brokerage: float = declare(
        default=0.0,
        holds=Holds.SHARE,
        stage=Stage.PREMIUM,
        check=_check_brokerage,
        help="The share of every premium that goes to the broker.",
        words=lambda layer: f"brokerage {percent(layer.brokerage)}",
        is_in_blank_template=True,
    )
    premium: float | None = declare(
        default=None,
        holds=Holds.AMOUNT,
        stage=Stage.PREMIUM,
        check=an_amount(above=0),
        help="An offered initial premium for the whole layer, which `Quote.offers` judges. Beside "
        "a swing rate it is the provisional one.",
        words=_premium_in_words,
        is_in_blank_template=True,
    )
    expenses: str = declare(
        default="excluded",
        holds=Holds.OTHER,
        stage=Stage.CLAIM,
        check=_check_expenses,
        help='``"excluded"``; ``"pro_rata"``, in addition to the limit; or ``"included"`` in the '
        "claim.",
        words=lambda layer: EXPENSES[layer.expenses],
        is_in_blank_template=True,
    )
    corridor: Sequence[float] | None = declare(
        default=None,
        holds=Holds.FIGURES,
        stage=Stage.YEAR,
        check=_check_corridor,
        help="``(start, end)``. The insurer keeps this part of the year's recovery, after the "
        "aggregate terms and before the share.",
        words=lambda layer: "loss corridor from {} to {}".format(*map(amount, layer.corridor)),
        has_amounts=True,
    )
    swing: Sequence[float] | None = declare(
        default=None,
        holds=Holds.FIGURES,
        stage=Stage.PREMIUM,
        check=_check_swing,
        help="``(factor, least, most)``. The premium is the factor times the year's recovery, "
        "between those two amounts.",
        words=_swing_in_words,
        has_amounts=True,
    )
    commission: float | Mapping[float, float] = declare(
        default=0.0,
        holds=Holds.SHARE,
        stage=Stage.PREMIUM,
        check=_check_commission,
        help="A share of the premium; or one for each of some loss ratios, as "
        "``{0.35: 0.4, 0.65: 0.2}``, joined by lines and flat outside.",
        words=_commission_in_words,
    )
    profit_commission: Sequence[float] | None = declare(
        default=None,
        holds=Holds.FIGURES,
        stage=Stage.PREMIUM,
        check=_check_profit_commission,
        help="``(share, expenses)``. That share of the premium less recoveries, commission, and "
        "the reinsurer's expenses as a share of the premium.",
        words=_profit_commission_in_words,
    )
    payments: Sequence[float] | None = declare(
        default=None,
        holds=Holds.FIGURES,
        stage=Stage.PREMIUM,
        check=_check_payments,
        help="The shares of a recovery that are paid in the middle of years 1, 2 and so on, for "
        "discounting. By default they are the index clause's.",
        words=lambda layer: f"paid {pattern(layer.payments)} by year",
    )
    our_share: float | None = declare(
        default=None,
        holds=Holds.SHARE,
        stage=Stage.WRITING,
        check=a_share(above=0, most=1),
        help='The part that we write, as 0.125 or ``"12.5%"``. It is a part of the whole, and not '
        "of the placed ``share``. It changes no price and no rate.",
        words=lambda layer: f"our share {percent(layer.our_share)}",
        is_in_blank_template=True,
    )
