"""The present value of a recovery that is paid over some years."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array, share
from largeloss._spelling import option
from largeloss.errors import InputError, comma_list
from largeloss.findings import Finding, Remedy, note
from largeloss.treaties.programme import Programme, as_layer

#: A higher rate is a percentage written as a whole number.
_HIGHEST_RATE = 0.5


class Discounting(NamedTuple):
    """The rate as a number, each treaty's present value of 1, and notes on what is left out."""

    rate: float | None
    factors: Array | float
    notes: list[Finding]


def discount_factors(programme: Programme, rate: float | str | None) -> Discounting:
    """Discount each treaty's payments at a yearly rate. With None, nothing is discounted."""
    layers = [as_layer(treaty) for treaty in programme.written]
    if rate is None:
        return Discounting(
            None, 1.0, _unused_discount_notes([layer.name for layer in layers if layer.payments])
        )
    yearly = share("discount (4% is 0.04)", rate, above=-_HIGHEST_RATE, most=_HIGHEST_RATE)
    lacking = [layer.name for layer in layers if layer.pattern is None]
    if len(lacking) == len(layers) and yearly:
        raise InputError(
            f"{option('discount')} needs to know when recoveries are paid. Give each layer its "
            "payments, such as [0.4, 0.6] for years 1 and 2."
        )
    notes = []
    if lacking and yearly:
        text = f"Not discounted, for want of payments: {comma_list(lacking)}."
        notes.append(note(text, *lacking, code="not-discounted"))
    factors = np.array([_present_value(layer.pattern, yearly) for layer in layers])
    return Discounting(yearly, factors, notes)


def _unused_discount_notes(names: list[str]) -> list[Finding]:
    """A note that these layers have payments, though no rate was given."""
    if not names:
        return []
    remedy = Remedy({"discount": None})
    text = f"The payments of {comma_list(names)} count only with {remedy}."
    return [note(text, *names, code="payments-unused", remedy=remedy)]


def _present_value(payments: Sequence[float] | None, rate: float) -> float:
    """The value of 1 that is paid in these shares, each in the middle of its year."""
    if payments is None:
        return 1.0
    return np.average((1 + rate) ** -(np.arange(len(payments)) + 0.5), weights=payments)
