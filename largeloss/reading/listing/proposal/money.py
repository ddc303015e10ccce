"""Which columns are the amount and the reserve."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from largeloss._spelling import option
from largeloss.errors import InputError, comma_list
from largeloss.reading.listing.proposal.contents import holds_money, typical_size
from largeloss.reading.listing.proposal.offers import (
    is_code_or_measure,
    named_as_ids,
    no_amount,
    undecided,
)
from largeloss.reading.listing.proposal.sums import (
    NEARLY_ALL,
    NOT_AMOUNT_HINTS,
    Sums,
    added,
    adds_up,
    could_be_amount,
    figures,
    find_sums,
    groups_making,
    is_movement,
    money_kind,
    signed,
)
from largeloss.reading.values.column_evidence import TELLING, Evidence
from largeloss.reading.values.names import wording

#: The words for one head of a claim.
_HEADS = re.compile(
    r"""\b
    ( md | pd | tppd | od | ad | damage | property | sach     # material damage
    | buildings? | contents | stock | hull | cargo            # what was damaged
    | bi | tpbi | bodily | injury | medical | personen        # injury
    | lop | interruption | bu | indemnity                     # loss of profits, and indemnity
    ) \b""",
    re.VERBOSE,
)
#: A physical unit, as in "Net loss (barrels)".
_QUANTITY = r"\b(barrels|bbls?|gallons|lit(re|er)s|tons|tonnes|kg|acres|hectares|[kmg]wh)\b"
#: The words in a name for an amount that includes expenses, and for one that is already indexed.
#: "Fees and costs" is expenses alone.
WITH_COSTS = (
    r"\b(incl\w*|with|(?<!\bfees )(?<!\blegal )(?<!\bcosts )(?<!\bexpenses )(and|plus)) "
    r"(alae|lae|dcc|expenses?|costs|defen[cs]e)\b"
)
#: An amount that is no longer in the money of its day, as in "Indexed incurred".
RESTATED = r"(?<!\bnot )(?<!\bnon )(?<!\bun )\b({})\b".format(
    "|".join(
        [
            r"indexed|(re)?trended|inflated|as if|revalued|on level\w*|normali[sz]ed|uprated",
            r"(cpi|rpi|inflation|price|wage) (adj\w*|corrected)|(adj\w*|corrected) for inflation",
            r"(19|20)\d\d (prices|money|dollars|euros|pounds|terms|levels?)",  # in 2021 prices
            r"(in|at) (19|20)\d\d (values?|usd|us|eur|gbp|aud|cad|nzd|chf)",
            r"(constant|real|today s|todays) (prices|money|dollars|euros|terms|values?|usd|eur)",
            r"indexiert\w*|inflationsbereinigt\w*|preisbereinigt\w*|geindexeerd\w*",
            r"revalorisee?s?|actualisee?s?|indexee?s?|constante?s",  # French
            r"(actualizad|atualizad|indexad|rivalutat|indicizzat)[oaie]s?",
        ]
    )
)
#: The year in a name such as "Incurred 2025", "Incurred @ 30.09.25" or "Incurred Sep-25".
_YEAR_IN_NAME = re.compile(
    r"\b(?:19|20|\d\d? \d\d? |(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]* )(\d\d)$"
    r"|\b(?:19|20)(\d\d)\b"
)
#: A reserve is 0 on more than this share of rows. So is a count of deaths, but that stays small.
_OFTEN_NIL = 0.15
_LARGEST_COUNT = 20
#: Figures are on another column's scale if the largest is within this factor of its median.
_SAME_SCALE = 10
#: A settled claim's total equals what is paid. That on this share of rows marks the two columns,
#: and a smaller share is enough to cast a named column into question.
_OFTEN_SETTLED = 0.2
_SOMETIMES_SETTLED = 0.1
#: A column in which more than this share of the cells are 0 may be a reserve of few open claims.
_MOSTLY_NIL = 0.5
_LIST_IS_ADDED = "A list of columns is added up. "


class MoneyColumns(NamedTuple):
    """The columns to add up, and why. ``paid`` serves where there is no ``reserve``."""

    parts: list[Evidence]
    reason: str
    reserve: Evidence | None = None
    paid: Evidence | None = None


def choose_amount(free: Sequence[Evidence], every_name: Sequence[str]) -> MoneyColumns:
    """Choose the amount among the ``free`` columns, or raise an error that says why none will do.

    Arithmetic comes first, then names that the contents bear out, and then the contents alone.
    """
    called_money = [c for c in free if money_kind(c) and not c.hints & NOT_AMOUNT_HINTS]
    for column in called_money:
        if column.is_unstored and money_kind(column) in ("total", "amount"):
            # Reading it will raise the error that explains formulas without values.
            return MoneyColumns([column], "")
    free = _without_sought(_before_reinsurance(_as_written(_without_quantities(free))))
    candidates = list(filter(could_be_amount, free))
    if not candidates:
        if len(called_money) == 1 and not _is_prose(called_money[0]):
            return MoneyColumns(called_money, "its name")
        raise no_amount(every_name)
    if money := _by_sums(
        _without_counts(candidates), [column for column in free if column.is_numeric]
    ):
        return money
    named = _without_named_expenses([column for column in candidates if money_kind(column)])
    named = _without_earlier_totals(_without_heads(named))
    unnamed = [column for column in candidates if not money_kind(column)]
    if not named:
        return _by_contents(unnamed, named_as_ids(free), every_name)
    money = _by_names(named)
    if rivals := [c for c in unnamed if "expenses" not in c.hints and _contradicts(c, money)]:
        raise undecided([*money.parts, rivals[0]])
    return money


def _is_prose(column: Evidence) -> bool:
    """Whether most cells are words without a figure, as under "Nature of case"."""
    are_words = column.text[column.filled].str.fullmatch(r"[^0-9#]*[A-Za-z]{3}[^0-9#]*")
    return bool(not column.is_unstored and are_words.mean() > 0.5)


def _without_sought(free: Sequence[Evidence]) -> Sequence[Evidence]:
    """Leave out what was claimed or demanded, if what the claims cost is there too."""
    others = [column for column in free if "sought" not in column.hints]
    costs = filter(could_be_amount, _of_kind(others, "total", "amount", "paid"))
    return others if any("expenses" not in c.hints and c.values.any() for c in costs) else free


def _without_quantities(free: Sequence[Evidence]) -> Sequence[Evidence]:
    """Leave out the columns in a physical unit, if another is named as money."""
    others = [column for column in free if not re.search(_QUANTITY, wording(column.name))]
    return others if any(money_kind(c) and could_be_amount(c) for c in others) else free


def _without_counts(candidates: Sequence[Evidence]) -> Sequence[Evidence]:
    """Leave out small codes and counts, which add up by chance, if money is there too."""

    def is_count(column: Evidence) -> bool:
        sizes = np.abs(column.values[column.values != 0])
        if money_kind(column) or not len(sizes) or (sizes % 1).any():
            return False
        return bool(np.median(sizes) < _LARGEST_COUNT)

    others = [column for column in candidates if not is_count(column)]
    return others if any(column.is_money_like for column in others) else candidates


def _of_kind(columns: Sequence[Evidence], *kinds: str) -> list[Evidence]:
    return [column for column in columns if money_kind(column) in kinds]


def _as_written(free: Sequence[Evidence]) -> Sequence[Evidence]:
    """Leave out the columns that are indexed or cut to a layer, if the plain claim is there too."""
    as_written = [c for c in free if not re.search(rf"{RESTATED}|\blayers?\b", wording(c.name))]
    return as_written if any(money_kind(c) and could_be_amount(c) for c in as_written) else free


def _before_reinsurance(free: Sequence[Evidence]) -> list[Evidence]:
    """Leave out what is ceded, and what is net of that, if the whole claim is there too."""
    numeric = [column for column in free if column.is_numeric]
    money = list(filter(could_be_amount, free))
    ceded = [c for c in numeric if "ceded" in c.hints and "gross" not in c.hints]
    # Where nothing is ceded, "net" may be net of salvage or of a deductible.
    if not ceded and any("retention" in column.hints for column in numeric):
        return list(free)
    is_net_of_salvage = not ceded and any("recovered" in column.hints for column in numeric)
    net = [] if is_net_of_salvage else [column for column in money if "net" in column.hints]
    gross = [column for column in money if column not in (*ceded, *net) and money_kind(column)]
    if not gross:
        return list(free)
    net += [column for column in money if _is_net_of_cession(column, gross, ceded)]
    return [column for column in free if column not in (*ceded, *net)]


def _is_net_of_cession(
    column: Evidence, gross: Sequence[Evidence], ceded: Sequence[Evidence]
) -> bool:
    """Whether a column and one of the ``ceded`` columns add up to one of the ``gross`` ones."""
    if money_kind(column) in ("paid", "reserve"):
        return False
    return any(
        adds_up(whole, figures(column) + np.abs(figures(cession)), parts=2)
        for cession in ceded
        if figures(cession).any()
        for whole in gross
        if whole is not column
    )


def _without_named_expenses(named: list[Evidence]) -> list[Evidence]:
    """Leave out the columns of expenses that cannot be a part of the amount."""
    if any("expenses" not in column.hints for column in named) and not _are_by_head(named):
        named = [c for c in named if "expenses" not in c.hints or money_kind(c) != "amount"]
    if any("expenses" not in column.hints for column in _of_kind(named, "total")):
        named = [
            c for c in named if "expenses" not in c.hints or re.search(WITH_COSTS, wording(c.name))
        ]
    return named


def _without_heads(named: list[Evidence]) -> list[Evidence]:
    """Leave out the heads of a claim if one column adds up all that is paid, and one the rest."""
    sums = find_sums(named, named)
    in_a_sum = {part for parts in sums.values() for part in parts}
    tops = [column for column in named if column not in in_a_sum]
    return tops if sorted(map(money_kind, tops)) == ["paid", "reserve"] else named


def _without_earlier_totals(named: list[Evidence]) -> list[Evidence]:
    """Leave out dated totals that lack the newest claims, beside what is now paid and reserved."""
    present = [column for column in named if _year_in_name(column) is None]
    if sorted(map(money_kind, present)) != ["paid", "reserve"]:
        return named
    has_claim = added(present) != 0
    are_earlier = all(
        money_kind(column) == "total"
        and (figures(column)[has_claim] == 0).any()
        and all(is_earlier(column, part) for part in _of_kind(present, "paid"))
        for column in named
        if column not in present
    )
    return present if are_earlier else named


def _by_sums(candidates: Sequence[Evidence], numeric: Sequence[Evidence]) -> MoneyColumns | None:
    """Choose the column that is a sum of others, and is itself a part of no sum; if any is."""
    # Where a movement is last year's less this year's, last year's amount is a sum too.
    sums = {
        total: parts
        for total, parts in find_sums(candidates, numeric).items()
        if not (any(map(is_movement, parts)) and _is_earlier_than_a_part(total, parts))
    }
    in_a_sum = {part for parts in sums.values() for part in parts}
    grand_totals = [
        total
        for total in sums
        if total not in in_a_sum and money_kind(total) not in ("paid", "reserve")
    ]
    if not grand_totals:
        return None
    present = [c for c in grand_totals if not any(is_earlier(c, other) for other in grand_totals)]
    total, *rivals = present or grand_totals
    parts = sums[total]
    rivals += [c for c in _of_kind(candidates, "total") if c not in (*in_a_sum, *grand_totals)]
    if rivals:
        other_parts = _in_other_splits(total, numeric)
        rivals = [c for c in rivals if c not in other_parts and not is_earlier(c, total)]
    candidates = [c for c in candidates if c in parts or not is_earlier(c, total)]
    if any(map(is_movement, parts)):
        # Either of the two valuations may be the later, and the one with its parts usually is.
        rivals += [c for c in parts if c in sums and not is_earlier(c, total)]
    if any("other_money" in c.hints and not c.hints & {"recovered", "prior"} for c in parts):
        # One part is such as a deductible. Ground-up or net of that is the user's choice.
        rivals += _of_kind(parts, "total", "amount")
    rivals = [rival for rival in rivals if not np.array_equal(figures(rival), figures(total))]
    if rivals:
        raise undecided([total, *rivals])
    reason = f"it is the sum of {comma_list(part.name for part in parts)}"
    return MoneyColumns([total], reason, _reserve_in(parts, candidates, sums))


def _is_earlier_than_a_part(total: Evidence, parts: Sequence[Evidence]) -> bool:
    return any(is_earlier(total, part) for part in parts if not is_movement(part))


def _in_other_splits(total: Evidence, numeric: Sequence[Evidence]) -> set[Evidence]:
    """Return the columns that add up to a total in any way, as last year's and the movement do."""
    terms = signed(c for c in numeric if c is not total and could_be_amount(c))
    return {column for group in groups_making(figures(total), terms) for column in group}


def _year_in_name(column: Evidence) -> int | None:
    """Return the last two digits of the year that a column's name gives, if it gives one."""
    match = _YEAR_IN_NAME.search(wording(column.name))
    return int(match[1] or match[2]) if match else None


def is_earlier(column: Evidence, total: Evidence) -> bool:
    """Whether a column is of an earlier valuation than a total, or of the movement since then."""
    if column.hints & {"prior", "movement"}:
        return not total.hints & {"prior", "movement"}
    year = _year_in_name(column)
    totals_year = _year_in_name(total)
    if year is None or totals_year is not None:
        return year is not None and totals_year is not None and year < totals_year
    # The later of two valuations has the new claims, which the earlier one lacks.
    only_here = np.count_nonzero((figures(column) != 0) & (figures(total) == 0))
    only_in_total = np.count_nonzero((figures(column) == 0) & (figures(total) != 0))
    return bool(only_here <= only_in_total) and not total.hints & {"prior", "movement"}


def _reserve_in(
    parts: Sequence[Evidence], candidates: Sequence[Evidence], sums: Sums
) -> Evidence | None:
    """Return the whole reserve that goes with a total of these ``parts``, if it can be told."""
    reserves = _of_kind(candidates, "reserve")
    if len(reserves) > 1:
        totals = [column for column in reserves if column in sums]
        return totals[0] if len(totals) == 1 else None
    if reserves:
        return reserves[0]
    if len(parts) != 2 or any(money_kind(part) not in ("", "paid") for part in parts):
        return None
    paid, other = sorted(parts, key=lambda part: (money_kind(part) != "paid", part.zero_share))
    is_often_nil = other.zero_share > max(_OFTEN_NIL, paid.zero_share)
    return other if is_often_nil and other.values.min() >= 0 and other in candidates else None


def _is_at_least(larger: Evidence, smaller: Evidence, rows: int) -> bool:
    """Whether one column is nearly always at least another, on no fewer than so many rows."""
    is_filled = np.isfinite(larger.numbers)
    holds = figures(larger)[is_filled] >= figures(smaller)[is_filled]
    return bool(is_filled.sum() >= rows and holds.mean() >= NEARLY_ALL)


def _by_names(named: Sequence[Evidence]) -> MoneyColumns:
    """Choose among columns that are named as money: one whole claim, or paid plus outstanding."""
    paid = _of_kind(named, "paid")
    reserves = _of_kind(named, "reserve")
    wholes = _of_kind(named, "total") + _of_kind(named, "amount")
    if len(wholes) > 1:
        wholes = [column for column in wholes if column.values.any()] or wholes
        wholes = [column for column in wholes if not column.is_id_like] or wholes
    if len(named) == 1 and reserves:
        raise InputError(
            f"The only column of money, {reserves[0].name!r}, looks like a reserve, which is only "
            f"part of a claim. If it is the whole, name it with {option('amount')}."
        )
    if len(named) == 1:
        return MoneyColumns(list(named), "its name, and no other column of claim amounts")
    if len(wholes) == 1 and _holds_its_parts(wholes[0], paid, reserves):
        reason = "its name, and it is never less than its part" if paid or reserves else "its name"
        return MoneyColumns(wholes, reason, next(iter(reserves), None), next(iter(paid), None))
    if not wholes and len(paid) == len(reserves):
        reason = "a claim is what is paid plus what is outstanding"
        if len(paid) == 1:
            return MoneyColumns(paid + reserves, reason, reserves[0])
        if _are_by_head(paid + reserves):
            parts = [column for column in named if "expenses" not in column.hints]
            return MoneyColumns(parts, f"{reason}, before any expenses")
    raise undecided(named, _LIST_IS_ADDED)


def _holds_its_parts(whole: Evidence, paid: list[Evidence], reserves: list[Evidence]) -> bool:
    """Whether the figures bear out that a column is the whole of what is paid and outstanding."""
    if len(paid) > 1 or len(reserves) > 1:
        return False
    is_called_total = money_kind(whole) == "total"
    if paid and reserves and not is_called_total:
        # The two do not add up to it, or arithmetic would have chosen it.
        return False
    rows = 2 if is_called_total else TELLING
    return all(_is_at_least(whole, part, rows) for part in paid + reserves)


def _are_by_head(columns: Sequence[Evidence]) -> bool:
    """Whether the columns are heads of a claim, such as damage and injury, paid and outstanding."""
    losses = [column for column in columns if "expenses" not in column.hints]
    paid = _of_kind(losses, "paid")
    reserves = _of_kind(losses, "reserve")
    if not paid or len(paid) != len(reserves) or _of_kind(columns, "total", "amount"):
        return False
    # Several pairs that name no heads may be the same money on two bases.
    return len(paid) == 1 or all(_HEADS.search(wording(c.name)) for c in paid + reserves)


def _may_be_reserve(column: Evidence, amount: Evidence) -> bool:
    """Whether a column is often 0, and is otherwise on the scale of the amounts."""
    sizes = np.abs(column.values[column.values != 0])
    if column is amount or not len(sizes) or column.zero_share < _OFTEN_NIL:
        return False
    return bool(sizes.max() > max(np.median(np.abs(amount.values)) / _SAME_SCALE, _LARGEST_COUNT))


def _by_contents(
    unnamed: Sequence[Evidence], also_offered: Sequence[Evidence], every_name: Sequence[str]
) -> MoneyColumns:
    """Choose among columns of numbers whose names do not help."""
    plausible = [c for c in unnamed if not c.is_id_like and not c.may_be_day_numbers]
    money_like = [column for column in unnamed if column.is_money_like]
    hinted = [column for column in plausible if "perhaps_amount" in column.hints]
    if len(unnamed) == 1:
        is_too_short_to_judge = len(unnamed[0].values) < TELLING
        if plausible or len(every_name) == 1 or is_too_short_to_judge:
            return MoneyColumns(list(unnamed), "it is the only column of numbers that could be")
    if len(money_like) == 1 and not any(_may_be_reserve(c, money_like[0]) for c in plausible):
        return MoneyColumns(
            money_like, "it is the only column whose numbers are spread as amounts are"
        )
    if len(money_like) == 2:
        part, whole = sorted(money_like, key=lambda column: column.values.sum())
        is_often_equal = np.mean(whole.numbers == part.numbers) > _OFTEN_SETTLED
        if is_often_equal and _is_at_least(whole, part, TELLING):
            return MoneyColumns(
                [whole], f"it often equals {part.name!r}, and is never less", paid=part
            )
    if len(hinted) == 1 and not money_like:
        return MoneyColumns(hinted, "its name")
    if len(unnamed) == 1:
        raise InputError(
            f"The only numbers, in {unnamed[0].name!r}, look like claim numbers. If they are the "
            f"amounts, say so with {option('amount')}."
        )
    # A column that is mostly 0 shows too little to look like money, but it may be the reserve.
    sparse = [c for c in unnamed if c not in money_like and c.zero_share > _MOSTLY_NIL]
    offered = [*money_like, *sparse] if len(money_like) == 1 else money_like or unnamed
    raise undecided([*also_offered, *offered], _LIST_IS_ADDED, every_name)


def _contradicts(rival: Evidence, money: MoneyColumns) -> bool:
    """Whether a column without a known name could be the total, or a missing part of the amount."""
    if len(money.parts) > 1 or is_code_or_measure(rival):
        return False
    (chosen,) = money.parts
    if rival.is_money_like and not chosen.is_money_like and len(chosen.values) >= TELLING:
        return True
    amounts = figures(chosen)
    others = figures(rival)
    if np.array_equal(amounts, others) or rival.is_id_like:
        return False
    is_never_less = np.mean(others >= amounts) >= NEARLY_ALL
    if is_never_less and np.mean((others == amounts)[amounts != 0]) > _SOMETIMES_SETTLED:
        return True
    if rival.zero_share < _OFTEN_NIL and not holds_money(rival, typical_size(amounts)):
        return False
    is_on_same_scale = np.abs(others).max() > np.median(np.abs(amounts)) / _SAME_SCALE
    return bool(money_kind(chosen) == "paid" and is_on_same_scale and len(set(others)) > 1)
