"""The terms of a casualty slip, each checked and put in its standard form."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from largeloss._arguments import number, numbers
from largeloss._frozen_dict import FrozenDict
from largeloss._toml import dotted
from largeloss.errors import InputError, unknown
from largeloss.notation.layers import as_number

EXPENSES = ("excluded", "pro_rata", "included")
#: A higher factor on the losses, or loss ratio, is a percentage written as a whole number.
_HIGHEST = 5
#: The shares of a payment pattern may miss 1 by this much, for their rounding.
_ROUNDED = 0.02


def expenses(given: Any, name: str) -> str:
    """One of `EXPENSES`."""
    word = "_".join(str(given).lower().replace("-", " ").split())
    if word not in EXPENSES:
        raise unknown(f"expenses of {name!r}:", str(given), EXPENSES)
    return word


def _several(given: Any, term: str, example: str) -> list[float]:
    """As many numbers as the example has."""
    if not isinstance(given, list | tuple | np.ndarray) or len(given) != example.count(",") + 1:
        raise InputError(f"{term} takes ({example}), not {given!r}.")
    return [number(term, as_number(each), least=0, infinite=True) for each in given]


def corridor(given: Any, name: str) -> tuple[float, ...]:
    """Where it starts and ends."""
    start, end = _several(given, f"corridor of {name!r}", "start, end")
    if start >= end:
        raise InputError(
            f"The corridor of {name!r} must end above its start. Give both as amounts of the "
            "year's recovery: 1m xs 2m is (2m, 3m)."
        )
    if np.isinf(end):
        raise InputError(f"The corridor of {name!r} has no end. Give aggregate_limit in its place.")
    return start, end


def swing(given: Any, name: str) -> tuple[float, ...]:
    """The factor on the recovery, and the least and the most premium."""
    factor, least, most = _several(given, f"swing of {name!r}", "factor, least, most")
    if not 0 < factor <= _HIGHEST:
        raise InputError(f"The swing of {name!r} has the factor {factor:g}. Write 100/80 as 1.25.")
    if least > most or most == 0 or np.isinf(least):
        raise InputError(
            f"The swing of {name!r} runs from {least:g} to {most:g}. Give the least premium first."
        )
    return factor, least, most


def is_tiny(amounts: Any, limit: float) -> bool:
    """Whether a corridor or a swing ends so far under the limit that it must be in shares."""
    end = amounts[-1]
    return isinstance(end, int | float) and end <= 200 and 1e3 * end < limit < np.inf


def _rate(term: str, given: Any) -> float:
    rate = number(term, as_number(given), least=0)
    if rate >= 1:
        raise InputError(f"The {term} is {rate:g}. Write 25% as 0.25.")
    return rate


def commission(given: Any, name: str) -> float | Mapping[float, float]:
    """One rate; or a rate at each of some loss ratios, in their order."""
    term = f"commission of {name!r}"
    if not isinstance(given, Mapping):
        return _rate(term, given)
    pairs = sorted(
        (number(f"A loss ratio in the {term}", as_number(ratio), least=0), _rate(term, rate))
        for ratio, rate in dotted(given)
    )
    if len(pairs) < 2 or pairs[-1][0] > _HIGHEST or (np.diff(pairs, axis=0)[:, 1] > 0).any():
        raise InputError(
            f"A sliding {term} needs two or more loss ratios, each with a rate that is no higher "
            "than the one before, such as 0.40 at 0.35 and 0.20 at 0.65."
        )
    return FrozenDict(pairs)


def profit_commission(given: Any, name: str) -> tuple[float, ...]:
    """The share of the profit, and the reinsurer's expenses."""
    term = f"profit_commission of {name!r}"
    return tuple(_rate(term, each) for each in _several(given, term, "share, expenses"))


def payments(given: Any, name: str) -> tuple[float, ...]:
    """The share of a claim that is paid in each year."""
    paid = np.ravel(numbers(f"payments of {name!r}", given, least=0))
    is_whole = any(abs(paid.sum() / whole - 1) <= _ROUNDED for whole in (1, 100))
    is_cumulative = paid[-1] in (1, 100) and (np.diff(paid) >= 0).all()
    if not is_whole and (paid.max() <= 1 or is_cumulative):
        raise InputError(
            f"The payments of {name!r} add up to {paid.sum():g}. Give the share that is paid in "
            "each year, and not the share paid so far: [0.4, 0.6]."
        )
    return tuple(paid.tolist())


CHECKS = {
    check.__name__: check
    for check in (expenses, corridor, swing, commission, profit_commission, payments)
}
