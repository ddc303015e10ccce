"""The closing check on a listing's columns: every figure is accounted for.

A column with any numbers in it is used, or is tied to a used column by arithmetic, or is known to
be harmless. All the others share one doubt. How much it takes to be harmless depends on how sure it
is that the amount is the whole claim.
"""

import re
from enum import Enum, auto

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.errors import comma_list
from largeloss.findings import Remedy
from largeloss.notation.currencies import currency_in
from largeloss.reading.listing.audit.money import MATERIAL, is_policy_term
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.proposal.contents import (
    are_round,
    holds_money,
    is_written_as_money,
    typical_size,
)
from largeloss.reading.listing.proposal.money import RESTATED, is_earlier
from largeloss.reading.listing.proposal.sums import (
    Tied,
    added,
    could_be_amount,
    figures,
    fits_inside,
    money_kind,
    nearly_always,
    tied_to,
)
from largeloss.reading.listing.vocabulary import MONEY_HINTS, PART_HINTS
from largeloss.reading.values.column_evidence import TELLING, Evidence
from largeloss.reading.values.names import wording

#: Money that belongs to a claim, though its name has no word for an amount.
_OF_THE_CLAIM = re.compile(r"\b(insured (loss|losses|claims?|damages?)|ibne?r|supplement\w*)\b")
#: Money that measures the risk, and not the loss.
_OF_THE_RISK = re.compile(
    r"""\b
    ( \w+\ values? | values?\ of | worth | assets | coverage | assured | pml | eml | mpl | mfl
    | payroll | turnover | revenue | sales | income | salary | wages? | exposure | gdp | budget
    | valeur\ \w+ | capitaux | umsatz
    ) \b""",
    re.VERBOSE,
)
#: A reserve or a payment that is not a part of the claim as it now stands.
_NOT_A_PART = re.compile(r"\b(premium\w*|original|opening|first|highest|peak|max\w*|layers?)\b")
#: The hints of money that is not the gross claim's, or that has a check of its own.
_SEEN_TO = frozenset({"ceded", "recovered", "retention", "cap", "prior", "movement"})
#: A figure that is not read as a number, such as "250k" or "about 1.2 million".
_FIGURE_IN_WORDS = r"(?i)\d ?(k|m|mn|mio|mln|bn|thousand|million)\b|\d{1,3}[,.]\d{3}\b"
#: A column is compared with so many of a triangle's figures, to within this much rounding.
_MOST_COMPARED = 20_000
_ROUNDING_IN_UNITS = 1.5
#: Sums insured are round on this share of rows, and are typically this multiple of the claims.
_MOSTLY_ROUND = 0.9
_FAR_ABOVE = 2
_ROUND_SUM_INSURED = 1000
#: A total equals what is paid on the settled claims, which are more than this share of all.
_SOME_SETTLED = 0.1
#: Among so many numbers, long codes show by repeating the row above on this share of rows, and by
#: being this multiple of the claims.
_MANY_LABELS = 50
_OFTEN_AS_ABOVE = 0.3
_OTHER_SCALE = 30


class _Standing(Enum):
    """How sure it is that the amount is the whole of each claim."""

    #: The user named it.
    NAMED = auto()
    #: Arithmetic shows it to be the total of other columns.
    TOTAL = auto()
    #: Only its name or its contents speak for it.
    LIKELY = auto()
    #: Its name makes it a part of a claim, such as what is paid, and no other part was seen.
    PART = auto()


def audit_unexplained(choice: ColumnChoice, tied: Tied, frame: pd.DataFrame) -> None:
    """Doubt, all together, the unused columns of money that nothing accounts for."""
    if choice.expenses:
        tied = {**tied_to(choice.amount_columns + choice.expense_columns, choice.columns), **tied}
    standing = _standing(choice, tied)
    is_claim = np.isin(choice.columns[0].sample.rows, frame["row"])
    columns = [
        column
        for column in choice.free
        if _has_money(choice, column, is_claim, standing)
        and not _is_accounted_for(choice, column, tied, standing, frame)
    ]
    # The doubt offers to ignore its first column, which answers it for all of them.
    names = [column.name for column in columns[:1]]
    names += [column.name for column in columns[1:] if not choice.log.ignores(column.name)]
    if not names:
        return
    is_missing_reserve = standing is _Standing.PART and len(columns) == 1
    if is_missing_reserve and "reserve" in columns[0].hints and columns[0].is_numeric:
        remedy = Remedy({"amount": [*choice.amount_names, *names]})
        advice = f"If it is a part of the amount, give {remedy}."
    else:
        remedy = Remedy({"amount": None})
        which = "it" if len(names) == 1 else "any"
        advice = f"If {which} is the amount or a part of it, name the columns with {remedy}."
    subject = f"The column {names[0]!r} holds"
    if len(names) > 1:
        subject = f"The columns {comma_list(names)} hold"
    choice.log.doubt(
        f"{subject} money that is not in the amount, {' + '.join(choice.amount_names)!r}. {advice}",
        *names,
        code="unused-money",
        remedy=remedy,
    )


def _standing(choice: ColumnChoice, tied: Tied) -> _Standing:
    if choice.is_named("amount"):
        return _Standing.NAMED
    kinds = {money_kind(column) for column in choice.amount_columns}
    are_expenses = all("expenses" in column.hints for column in choice.amount_columns)
    if kinds in ({"paid"}, {"reserve"}) or (are_expenses and not any(tied.values())):
        return _Standing.PART
    return _Standing.TOTAL if any(tied.values()) else _Standing.LIKELY


def _has_money(
    choice: ColumnChoice, column: Evidence, is_claim: Array, standing: _Standing
) -> bool:
    """Whether a column has money on the claims' rows of the sample, enough to move a price."""
    if column.dates:
        return False
    if standing is _Standing.PART and _has_figures_in_words(column):
        return True
    amounts = added(choice.amount_columns)[is_claim]
    sizes = np.abs(figures(column)[is_claim])
    if not sizes.any() or not holds_money(column, typical_size(amounts)):
        return False
    if _are_labels(choice, column):
        return False
    if max(len(amounts), len(column.values)) < TELLING:
        # So few numbers do not show whether they are money.
        is_called_money = column.hints & MONEY_HINTS or is_written_as_money(column)
        is_unsure = standing is _Standing.PART or not choice.amount_hints & MONEY_HINTS
        return bool(is_called_money) and is_unsure and standing is not _Standing.NAMED
    if standing is _Standing.PART or column.hints & PART_HINTS:
        return True
    return bool(sizes.sum() > MATERIAL * amounts.sum() or sizes.max() > typical_size(amounts))


def _are_labels(choice: ColumnChoice, column: Evidence) -> bool:
    """Whether whole numbers with no name for money recur as the codes of roads or towns do."""
    values = column.values
    if column.hints or len(values) < _MANY_LABELS or is_written_as_money(column):
        return False
    if column.is_recurring_code:
        return True
    if (values % 1).any() or (values <= 0).any():
        return False
    # A claim's valuations may well repeat its reserve.
    is_in_runs = np.mean(np.diff(column.numbers) == 0) > _OFTEN_AS_ABOVE
    is_far_above = np.median(values) > _OTHER_SCALE * typical_size(added(choice.amount_columns))
    return bool(is_in_runs and is_far_above and "valued" not in choice.roles)


def _has_figures_in_words(column: Evidence) -> bool:
    """Whether a column that may be a reserve has figures such as "250k", which are not read."""
    words = column.words[column.words.str.contains("[0-9]")]
    if words.empty:
        return False
    is_short = words.str.count(" ").median() <= 2
    return bool(is_short and words.str.count(_FIGURE_IN_WORDS).gt(0).mean() > 0.5)


def _is_accounted_for(
    choice: ColumnChoice, column: Evidence, tied: Tied, standing: _Standing, frame: pd.DataFrame
) -> bool:
    """Whether arithmetic, its contents or its name explain why a column of money is not used."""
    name = wording(column.name)
    has_own_check = "expenses" in column.hints and column.is_numeric
    if has_own_check or column.hints & _SEEN_TO - choice.amount_hints:
        return True
    if "sought" in column.hints - choice.amount_hints:
        # Beside payments alone, an insurer's "Amount claimed" may be its estimate of the claim.
        return standing is not _Standing.PART or "claimed" not in name
    if standing is _Standing.PART and "reserve" in column.hints:
        return bool(_NOT_A_PART.search(name))
    amounts = added(choice.amount_columns)
    if standing is _Standing.PART and _may_be_larger_total(column, amounts):
        # With few open claims, the total seems to be a mere copy of what is paid.
        return False
    if column in tied or "net" in column.hints or _is_in_other_currency(choice, column):
        return True
    is_whole = standing is _Standing.TOTAL or (len(choice.amount) > 1 and "total" in column.hints)
    if is_whole and is_earlier(column, choice.amount_columns[0]):
        return True
    if column.hints & PART_HINTS:
        return bool(_NOT_A_PART.search(name)) or _is_part_of_amount(choice, column, tied)
    if standing is _Standing.NAMED or re.search(f"{RESTATED}|layer", name):
        return True
    if choice.is_triangle and _repeats_a_valuation(column, frame):
        return True
    if _OF_THE_CLAIM.search(name):
        return False
    if "other_money" in column.hints or (_OF_THE_RISK.search(name) and "claim" not in column.hints):
        return True
    if column.hints & MONEY_HINTS or not len(column.values):
        return False
    if standing is _Standing.TOTAL:
        return not _may_be_larger_total(column, amounts)
    return _may_be_sums_insured(column, amounts) or is_policy_term(column)


def _is_in_other_currency(choice: ColumnChoice, column: Evidence) -> bool:
    """Whether a column may be the amount before or after it was converted, row by row."""
    if "currency" not in choice.roles:
        return False
    return currency_in([column.name]) != currency_in([choice.amount_name])


def _is_part_of_amount(choice: ColumnChoice, part: Evidence, tied: Tied) -> bool:
    """Whether a column of what is paid or outstanding can be taken to be in the amount already."""
    columns = choice.amount_columns
    if len(columns) == 1 and columns[0].hints & PART_HINTS:
        # Such as "Paid in year", beside all that is paid.
        return not could_be_amount(part) and fits_inside(part, added(columns))
    if choice.is_triangle:
        return True
    if len(columns) > 1 and could_be_amount(part):
        return False
    included = [*columns, *(column for column in tied if tied[column])]
    if alike := [column for column in included if money_kind(column) == money_kind(part)]:
        return fits_inside(part, added(alike))
    is_filled = figures(part) != 0
    return bool(np.mean((figures(part) <= added(columns) + 1)[is_filled]) > 0.5)


def _repeats_a_valuation(column: Evidence, frame: pd.DataFrame) -> bool:
    """Whether most figures in a column beside a triangle are in the triangle too."""
    valuations = np.unique(frame["amount"])[:_MOST_COMPARED]
    is_match = np.abs(column.values[:, None] - valuations[None, :]) < _ROUNDING_IN_UNITS
    return bool(is_match.any(axis=1).mean() > 0.5)


def _may_be_larger_total(column: Evidence, amounts: Array) -> bool:
    """Whether a column is the amount on some rows, and more than the amount on the others."""
    is_equal = np.isclose(figures(column), amounts)[amounts != 0]
    is_often_equal = _SOME_SETTLED < is_equal.mean() < 1
    return bool(is_often_equal and nearly_always(figures(column) >= amounts - 1))


def _may_be_sums_insured(column: Evidence, amounts: Array) -> bool:
    """Whether a column's figures are round, are seldom missing, and are far above the claims."""
    values = column.values
    have_few_digits = np.mean([float(f"{x:.4g}") == x for x in values]) > _MOSTLY_ROUND
    is_rounder = are_round(values, _ROUND_SUM_INSURED) and not are_round(amounts)
    are_far_above = np.median(figures(column)) > _FAR_ABOVE * typical_size(amounts)
    return bool((have_few_digits or is_rounder) and are_far_above)
