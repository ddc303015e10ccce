"""The refusals that offer columns as the amount, and which columns they offer."""

import re
from collections.abc import Sequence

import numpy as np

from largeloss._spelling import option
from largeloss.errors import InputError, comma_list
from largeloss.reading.listing.proposal.contents import are_round
from largeloss.reading.listing.proposal.sums import NOT_AMOUNT_HINTS, money_kind
from largeloss.reading.values.column_evidence import Evidence
from largeloss.reading.values.names import ambiguous_columns, wording

#: The names of times, places and physical measures.
_NO_MONEY = re.compile(
    r"""\b
    ( time | hours? | minutes? | lat | latitude | lon | lng | longitude | fips | azimuth | miles?
    | magnitude | range | distance | length | width | height | depth | speed | weights?
    ) \b""",
    re.VERBOSE,
)
#: Numbers that are typically between this and 0 are logarithms or scores, and no payments.
_LOWEST_SCORE = -20


def no_amount(every_name: Sequence[str]) -> InputError:
    """Return the error for a table in which no column can be offered."""
    return InputError(
        f"No column looks like the amount: {comma_list(every_name)}. Name one with "
        f"{option('amount')}."
    )


def named_as_ids(free: Sequence[Evidence]) -> list[Evidence]:
    """Return the columns of round sums that only a word such as "num" rules out as the amount."""
    ids = [c for c in free if c.hints & NOT_AMOUNT_HINTS == {"id"} and c.is_numeric]
    return [c for c in ids if c.is_money_like and are_round(c.values[c.values != 0])]


def undecided(
    columns: Sequence[Evidence], why: str = "", every_name: Sequence[str] = ()
) -> InputError:
    """Return the error that offers the plausible ones of some columns, the likeliest first.

    If none is plausible, the error lists ``every_name``, where that is given.
    """

    def unlikeliness(column: Evidence) -> tuple[bool, ...]:
        is_whole = money_kind(column) in ("total", "amount")
        is_called_money = bool(money_kind(column) or "perhaps_amount" in column.hints)
        is_expense = "expenses" in column.hints
        return _is_implausible(column), is_expense, not is_called_money, not is_whole

    ranked = sorted(columns, key=unlikeliness)
    offered = [column for column in ranked if not _is_implausible(column)]
    if not offered and every_name:
        return no_amount(every_name)
    offered = offered or ranked
    if len(offered) == 1:
        return InputError(
            f"The amount may be {offered[0].name!r}, but the other columns do not bear that out. "
            f"If it is, give {option('amount', offered[0].name)}."
        )
    return ambiguous_columns([column.name for column in offered], "amount", why)


def _is_implausible(column: Evidence) -> bool:
    """Whether a column is all 0, or is a running number or a measure with no name for money."""
    if not column.values.any():
        return True
    if money_kind(column):
        return False
    is_score = _LOWEST_SCORE < np.median(column.values) < 0
    return bool(column.is_running_number or is_score or is_code_or_measure(column))


def is_code_or_measure(column: Evidence) -> bool:
    """Whether a column holds recurring codes, or is named as a time, a place or a measure."""
    return column.is_recurring_code or bool(_NO_MONEY.search(wording(column.name)))
