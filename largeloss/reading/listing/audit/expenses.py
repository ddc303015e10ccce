"""Columns of expenses: are they left out, in the amount, or counted twice?

A remedy names columns only where arithmetic shows that they count each sum once.
"""

import re
from collections.abc import Sequence

import numpy as np

from largeloss._spelling import option
from largeloss.errors import comma_list
from largeloss.findings import Remedy
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.proposal.contents import holds_money, typical_size
from largeloss.reading.listing.proposal.money import WITH_COSTS, is_earlier
from largeloss.reading.listing.proposal.sums import (
    Tied,
    added,
    figures,
    find_sums,
    fits_inside,
    groups_making,
    likeliest_first,
    tied_to,
)
from largeloss.reading.listing.vocabulary import MONEY_HINTS, PART_HINTS
from largeloss.reading.values.column_evidence import Evidence
from largeloss.reading.values.names import hints, wording, words

#: Expenses with one of these hints are on another basis, unless the amount has that hint too.
_OTHER_BASES = frozenset({"recovered", "ceded", "prior", "movement"})
#: Where no reserves are shown, payments add up to the amount on the settled claims alone. This
#: share of the claims is enough to show that they do.
_SOME_SETTLED = 0.2
#: A loss and its expenses, each rounded to units, may miss their total by this much.
_ROUNDING = 1.6


def audit_expenses(choice: ColumnChoice, tied: Tied) -> None:
    """Doubt expenses that are counted twice, and then those that are not used."""
    if choice.expenses:
        _audit_double_expenses(choice, tied)
    if costs := _unused_costs(choice):
        _audit_unused_expenses(choice, costs, tied)


def _names(columns: Sequence[Evidence]) -> list[str]:
    return [column.name for column in columns]


def _is_named_with_costs(column: Evidence) -> bool:
    return bool(re.search(WITH_COSTS, wording(column.name)))


def _audit_double_expenses(choice: ColumnChoice, tied: Tied) -> None:
    """Doubt expenses that are kept beside the amount, and seem to be in the amount too."""
    costs = choice.expense_columns
    loss = _loss_without(costs, choice, tied)
    if not loss and not _seem_included(costs, choice, tied):
        return
    names = _names([column for column in costs if tied.get(column)] or costs)
    names += _names(list(filter(_is_named_with_costs, choice.amount_columns)))
    remedy = Remedy({"amount": _names(loss) or None})
    advice = f"Give {remedy}, which is without them."
    if not loss:
        advice = f"Leave that out, or name the amount without them with {remedy}."
    choice.log.doubt(
        f"The amount seems to include the expenses ({comma_list(names)}), which "
        f"{option('expenses')} then counts twice. {advice}",
        *names,
        code="expenses-twice",
        remedy=remedy,
    )


def _unused_costs(choice: ColumnChoice) -> list[Evidence]:
    """Return the free columns of the claims' present expenses, unless they repeat those in use."""
    typical = typical_size(added(choice.amount_columns))
    costs = [c for c in choice.free if "expenses" in c.hints and c.is_numeric and c.values.any()]
    costs = [c for c in costs if holds_money(c, typical) and not _is_named_with_costs(c)]
    costs = [c for c in costs if not c.hints & _OTHER_BASES - choice.amount_hints]
    in_use = choice.expense_columns
    if costs and in_use:
        tied_to_expenses = tied_to(in_use, choice.columns)
        new = _each_once([*in_use, *costs])
        return [c for c in costs if c not in tied_to_expenses and c in new]
    return costs


def _audit_unused_expenses(choice: ColumnChoice, costs: list[Evidence], tied: Tied) -> None:
    """Doubt all the unused columns of expenses together, and propose the options that use them."""
    log = choice.log
    names = _names(costs)
    expenses = _each_once([*choice.expense_columns, *costs])
    if loss := _loss_without(expenses, choice, tied):
        remedy = Remedy({"amount": _names(loss), "expenses": _names(expenses)})
        log.proposed |= remedy.options
        log.doubt(
            f"The amount includes the expenses in {comma_list(names)}. Unless every treaty counts "
            f"them so, give {remedy}.",
            *names,
            code="expenses-in-amount",
            remedy=remedy,
        )
    elif _seem_included(costs, choice, tied):
        log.doubt(
            f"The amount includes the expenses in {comma_list(names)}, and no columns add up to "
            "the claims without them. So every treaty will count them as a part of the loss.",
            *names,
            code="expenses-inseparable",
        )
    elif choice.is_named("amount") and not choice.expenses:
        log.proposed["expenses"] = _names(expenses)
        text = f"The expenses in {comma_list(names)} are not in the amount."
        log.note(text, *names, code="expenses-left-out")
    else:
        remedy = Remedy({"expenses": _names(expenses)})
        log.proposed |= remedy.options
        log.doubt(
            f"The expenses in {comma_list(names)} are not used. If a treaty covers them, give "
            f"{remedy}.",
            *names,
            code="unused-expenses",
            remedy=remedy,
        )


def _each_once(costs: Sequence[Evidence]) -> list[Evidence]:
    """Return those columns of expenses whose sum counts each expense once."""
    kept = [c for c in costs if not any(is_earlier(c, other) for other in costs if other is not c)]
    kept = kept or list(costs)
    sums = find_sums(kept, kept)
    in_a_sum = {part for parts in sums.values() for part in parts}
    kept = [column for column in kept if column not in in_a_sum]
    for whole in sorted(kept, key=lambda column: -figures(column).sum()):
        if whole in kept:
            kept = [c for c in kept if c is whole or not _is_within(c, whole, whole in sums)]
    return kept


def _is_within(part: Evidence, whole: Evidence, is_sum: bool) -> bool:
    """Whether one column of expenses is a copy of another, or is a part of it that fits inside."""
    if np.array_equal(figures(part), figures(whole)):
        return True
    kinds = whole.hints & PART_HINTS
    if kinds and not kinds & part.hints:
        return False
    is_same_head = bool(part.hints & PART_HINTS and not kinds and _head(part) <= _head(whole))
    return ("total" in whole.hints or is_sum or is_same_head) and fits_inside(part, figures(whole))


def _head(column: Evidence) -> set[str]:
    """Return the words of a name that say which expenses it holds, such as "legal"."""
    return {word for word in words(column.name) if not hints(word) & MONEY_HINTS}


def _loss_without(costs: Sequence[Evidence], choice: ColumnChoice, tied: Tied) -> list[Evidence]:
    """Return the columns that add up to the amount less its expenses; none if no columns do."""
    amount = choice.amount_columns
    others = [c for c in choice.columns if c.is_numeric and not c.dates and c not in costs]
    others = [c for c in others if "expenses" not in c.hints]
    others = [c for c in others if "movement" not in c.hints - choice.amount_hints]
    terms = {c: figures(c) for c in likeliest_first(others) if [c] != amount}
    # The amount may hold only some of the expenses.
    included = _each_once([c for c in tied if tied[c] and (c in costs or "expenses" in c.hints)])
    for expenses in filter(None, (costs, included)):
        for group in groups_making(added(amount) - added(expenses), terms, smallest=1):
            if _leaves_room_for(expenses, group, amount):
                return sorted(group, key=lambda column: column.position)
    return []


def _leaves_room_for(
    costs: Sequence[Evidence], loss: Sequence[Evidence], amount: Sequence[Evidence]
) -> bool:
    """Whether loss and costs make the amount on most of the rows that have costs, however few."""
    has_costs = added(costs) != 0
    agree = np.abs(added([*loss, *costs]) - added(amount)) <= _ROUNDING * len(loss)
    return bool(has_costs.any() and agree[has_costs].mean() > 0.5)


def _seem_included(costs: Sequence[Evidence], choice: ColumnChoice, tied: Tied) -> bool:
    """Whether the amount's name, a sum, or the settled claims show these expenses to be in it."""
    if any(map(tied.get, costs)) or any(map(_is_named_with_costs, choice.amount_columns)):
        return True
    expenses = added(_each_once(costs))
    has_costs = expenses > _ROUNDING
    rest = added(choice.amount_columns) - expenses
    return bool(has_costs.any()) and any(
        np.mean(np.abs(figures(column) - rest)[has_costs] <= _ROUNDING) > _SOME_SETTLED
        for column in choice.columns
        if "paid" in column.hints and column.is_numeric and column not in costs
    )
