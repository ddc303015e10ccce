"""Which columns are the amount and the reserve."""

import re
from collections.abc import Sequence
from itertools import chain, combinations, permutations
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.errors import InputError, comma_list
from largeloss.notation.words import plain
from largeloss.reading.values.column_evidence import TELLING, Evidence
from largeloss.reading.values.names import ambiguous_columns

_NAMES_MONEY = {"total", "paid", "reserve", "amount"}
_NEVER = {"other_money", "other_number", "id", "date", "year", "month", "cap", "currency", "type"}
_HEADS = (
    r"\b(md|pd|bi|tpbi|tppd|od|ad|lop|damage|property|bodily|injury|interruption|indemnity|medical"
    r"|buildings?|contents|stock|hull|cargo|sach|bu|personen)\b"
)
WITH_COSTS = r"\b(incl\w*|with|and|plus) (alae|lae|dcc|expenses?|costs|defen[cs]e)\b"
RESTATED = r"\b(indexed|trended|inflated|as if|revalued|revalorised?|indexiert|on level\w*)\b"
#: Sums are sought among at most so many columns.
_MOST_COLUMNS = 14
#: The share of rows on which a relation between columns must hold.
_NEARLY_ALL = 0.95
#: A reserve is 0 on more than this share of rows. So is a count of deaths, but that stays small.
_OFTEN, _LARGEST_COUNT = 0.15, 20


class Money(NamedTuple):
    """The columns to add up, and why. ``paid`` serves where there is no ``reserve``."""

    parts: list[Evidence]
    reason: str
    reserve: Evidence | None = None
    paid: Evidence | None = None


def _kind(column: Evidence) -> str:
    """A reserve is one whatever else its name says: "Total outstanding", "Reserve amount"."""
    return next((k for k in ("reserve", "paid", "total", "amount") if k in column.hints), "")


def could_be_amount(column: Evidence) -> bool:
    """Numbers that the name does not rule out."""
    never = column.hints & _NEVER
    if "unnamed" in column.name and not column.is_id_like:
        never -= {"other_number"}
    if never and never <= {"date", "year", "month"} and column.hints & {"total", "paid", "reserve"}:
        return column.is_numeric and column.is_money_like and not column.dates
    return column.is_numeric and not never


def choose_amount(free: Sequence[Evidence], every_name: Sequence[str]) -> Money:
    """By arithmetic if that settles it, and else by names that the contents bear out."""
    named = [c for c in free if _kind(c) and not c.hints & _NEVER]
    for column in named:
        if column.is_unstored and _kind(column) in ("total", "amount"):
            return Money([column], "")
    as_written = [c for c in free if not re.search(rf"{RESTATED}|\blayers?\b", plain(c.name))]
    if any(_kind(c) and could_be_amount(c) for c in as_written):
        free = as_written
    free = _before_reinsurance(free)
    candidates = list(filter(could_be_amount, free))
    if not candidates:
        if len(named) == 1:
            return Money(named, "its name")
        raise InputError(
            f"No column looks like the amount: {comma_list(every_name)}. Name one with "
            f"{option('amount')}."
        )
    if found := _by_sums(candidates, [c for c in free if c.is_numeric]):
        return found
    named = [c for c in candidates if _kind(c)]
    if any("expenses" not in c.hints for c in named) and not _are_by_head(named):
        named = [
            c for c in named if not {"expenses"} & c.hints or c.hints & {"paid", "reserve", "total"}
        ]
    if any(_kind(c) == "total" and "expenses" not in c.hints for c in named):
        named = [
            c for c in named if "expenses" not in c.hints or re.search(WITH_COSTS, plain(c.name))
        ]
    others = [c for c in candidates if not _kind(c) and not (named and "expenses" in c.hints)]
    found = _by_names(named) if named else _by_contents(others, len(every_name))
    if rivals := [rival for rival in others if named and _contradicts(rival, found)]:
        raise ambiguous_columns([c.name for c in (*found.parts, rivals[0])], "amount")
    return found


def _before_reinsurance(free: Sequence[Evidence]) -> list[Evidence]:
    """Without what is ceded, or is net of it, where the whole claim is there too."""
    money = list(filter(could_be_amount, free))
    ceded = [c for c in free if c.is_numeric and "ceded" in c.hints and "gross" not in c.hints]
    is_salvaged = any("recovered" in c.hints and c not in ceded for c in free if c.is_numeric)
    net = [c for c in money if "net" in c.hints and (ceded or not is_salvaged)]
    wholes = [c for c in money if c not in (*ceded, *net) and _kind(c)]
    is_net_of_terms = any("retention" in c.hints for c in free if c.is_numeric) and not ceded
    if not wholes or is_net_of_terms:
        return list(free)
    for cession in ceded:
        net += [
            column
            for column in money
            for whole in wholes
            if column is not whole
            and _adds_up(whole, _filled(column) + np.abs(_filled(cession)), 2)
            if _filled(cession).any() and _kind(column) not in ("paid", "reserve")
        ]
    return [column for column in free if column not in (*ceded, *net)]


def without_expenses(
    candidates: Sequence[Evidence], costs: Sequence[Evidence], columns: Sequence[Evidence]
) -> list[Evidence]:
    """The candidates that are neither among the ``costs``, nor a sum with one of them in it."""
    numeric = [c for c in columns if c.is_numeric and not c.dates]
    sums = _sums(list(filter(could_be_amount, numeric)), numeric)
    holding = set(costs)
    for _ in sums:
        holding |= {total for total, parts in sums.items() if holding.intersection(parts)}
    return [c for c in candidates if c not in holding] or list(candidates)


def explained_by(amount: Sequence[Evidence], columns: Sequence[Evidence]) -> dict[Evidence, bool]:
    """The columns that arithmetic ties to the amount's, and whether each is a part of them."""
    numeric = [c for c in columns if c.is_numeric and not c.dates]
    if len(numeric) <= len(amount):
        return {}
    sums = _sums(list(filter(could_be_amount, numeric)), numeric)
    found = dict.fromkeys(amount, True)
    for _ in sums:
        for total, parts in sums.items():
            if found.get(total) or all(map(found.get, parts)):
                found |= dict.fromkeys([total, *parts], True)
            elif any(column in found for column in (total, *parts)) and total in found:
                found = dict.fromkeys(parts, False) | found
    whole = sum(map(_filled, amount))
    others = [c for c in numeric if c not in amount and _filled(c).any()][:8]
    for size in (2, 3):
        for *group, last in permutations(others, size):
            # The amount is split between them, less perhaps a recovery.
            added = sum(map(_filled, group))
            if any(np.allclose(added + sign * _filled(last), whole, atol=1.6) for sign in (1, -1)):
                found = dict.fromkeys([*group, last], False) | found
    for column in numeric:
        # The same amounts again, or in another currency or unit.
        ratio = _filled(column)[whole != 0] / whole[whole != 0]  # type: ignore[index]
        if (
            len(ratio)
            and len(np.unique(np.round(ratio / (np.median(ratio) or 1), 3))) <= 1 + len(ratio) // 10
        ):
            found.setdefault(column, False)
    return {column: inside for column, inside in found.items() if column not in amount}


def _filled(column: Evidence) -> Array:
    return np.nan_to_num(column.numbers)


def _adds_up(total: Evidence, value: Array, parts: int) -> bool:
    own = total.numbers
    rows = np.isfinite(own) & (own != 0)
    unit = 1.0 if not (total.values % 1).any() and np.median(np.abs(own[rows])) > 200 else 0.011
    close = np.abs(own - value)[rows] <= np.minimum(unit * parts / 2, 0.01 * np.abs(own[rows]))
    return bool(rows.sum() >= 2 and close.mean() >= _NEARLY_ALL)


def _sums(
    candidates: Sequence[Evidence], numeric: Sequence[Evidence]
) -> dict[Evidence, list[Evidence]]:
    """Each column that is the sum of two to four others or of all parts, less any recoveries."""
    parts = sorted((c for c in numeric if _filled(c).any()), key=lambda c: c not in candidates)
    parts = parts[:_MOST_COLUMNS]
    signed = {c: -np.abs(_filled(c)) if "recovered" in c.hints else _filled(c) for c in parts}
    found = {}
    for total in (c for c in parts if c in candidates):
        others = [c for c in parts if c is not total]
        row = int(np.argmax(np.abs(_filled(total))))
        of_all = [c for c in others if _kind(c) in ("paid", "reserve") or "recovered" in c.hints]
        groups = (group for size in (2, 3, 4) for group in combinations(others, size))
        for group in chain(groups, [of_all] if len(of_all) > 4 else []):
            at_row = sum(signed[c][row] for c in group)
            if abs(at_row - total.numbers[row]) > 2 + 1e-6 * abs(at_row):
                continue
            if _adds_up(total, sum(signed[c] for c in group), len(group)):  # type: ignore[arg-type]
                found[total] = list(group)
                break
    return found


def _by_sums(candidates: Sequence[Evidence], numeric: Sequence[Evidence]) -> Money | None:
    sums = _sums(candidates, numeric)
    used = {part for parts in sums.values() for part in parts}
    tops = [
        total for total in sums if total not in used and _kind(total) not in ("paid", "reserve")
    ]
    if not tops:
        return None
    rivals = [c for c in candidates if _kind(c) == "total" and c not in used and c not in tops]
    # Ground-up or net of the deductible is the user's choice.
    rivals += [
        c for c in sums[tops[0]] if _kind(c) in ("total", "amount") and _before_terms(sums[tops[0]])
    ]
    rivals = [c for c in (*tops[1:], *rivals) if not np.array_equal(_filled(c), _filled(tops[0]))]
    if rivals:
        raise ambiguous_columns([c.name for c in (tops[0], *rivals)], "amount")
    total = tops[0]
    parts = sums[total]
    reason = f"it is the sum of {comma_list(part.name for part in parts)}"
    reserves = [c for c in candidates if _kind(c) == "reserve"]
    if len(reserves) > 1:
        reserves = [c for c in reserves if c in sums]
    elif not reserves and len(parts) == 2 and all(_kind(c) in ("", "paid") for c in parts):
        paid, other = sorted(parts, key=lambda c: (_kind(c) != "paid", c.zero_share))
        often_nil = other.zero_share > _OFTEN and other.values.min() >= 0
        if often_nil and other in candidates and paid.zero_share < other.zero_share:
            reserves = [other]
    return Money([total], reason, reserves[0] if len(reserves) == 1 else None)


def _before_terms(parts: Sequence[Evidence]) -> bool:
    return any("other_money" in c.hints and not c.hints & {"recovered", "prior"} for c in parts)


def _at_least(larger: Evidence, smaller: Evidence, rows: int) -> bool:
    seen = np.isfinite(larger.numbers)
    holds = _filled(larger)[seen] >= _filled(smaller)[seen]
    return bool(seen.sum() >= rows and holds.mean() >= _NEARLY_ALL)


def _by_names(named: Sequence[Evidence]) -> Money:
    kinds = {k: [c for c in named if _kind(c) == k] for k in ("total", "amount", "paid", "reserve")}
    paid = kinds["paid"]
    reserve = kinds["reserve"]
    wholes = kinds["total"] + kinds["amount"]
    if len(wholes) > 1:
        wholes = [c for c in wholes if not c.is_id_like] or wholes
    if len(named) == 1 and reserve:
        raise InputError(
            f"The only column of money, {reserve[0].name!r}, looks like a reserve, which is only "
            f"part of a claim. If it is the whole, name it with {option('amount')}."
        )
    if len(named) == 1:
        return Money(list(named), "its name, and no other column of claim amounts")
    if len(wholes) == 1 and len(paid) <= 1 and len(reserve) <= 1:
        (whole,) = wholes
        rows = 2 if _kind(whole) == "total" else TELLING
        unrelated_parts = bool(paid and reserve) and _kind(whole) != "total"
        if all(_at_least(whole, part, rows) for part in paid + reserve) and not unrelated_parts:
            reason = (
                "its name, and it is never less than its part" if paid + reserve else "its name"
            )
            return Money(wholes, reason, *(part[0] if part else None for part in (reserve, paid)))
    if not wholes and len(paid) == len(reserve) == 1:
        return Money(paid + reserve, "a claim is what is paid plus what is outstanding", reserve[0])
    if not wholes and len(paid) == len(reserve) > 1 and _are_by_head(paid + reserve):
        parts = [column for column in named if "expenses" not in column.hints]
        return Money(parts, "a claim is what is paid plus what is outstanding, before any expenses")
    raise ambiguous_columns([c.name for c in named], "amount", "A list of columns is added up. ")


def _are_by_head(columns: Sequence[Evidence]) -> bool:
    """Whether they are heads of a claim, such as damage and expenses, each paid and outstanding."""
    heads = [
        [c for c in columns if _kind(c) == kind and "expenses" not in c.hints]
        for kind in ("paid", "reserve")
    ]
    if len(heads[0]) != len(heads[1]) or any(_kind(c) in ("total", "amount") for c in columns):
        return False
    # Otherwise they may be the same money on two bases.
    is_named = all(re.search(_HEADS, plain(c.name)) for own in heads for c in own)
    return len(heads[0]) == 1 or (len(heads[0]) > 1 and is_named)


def _may_be_reserve(column: Evidence, amount: Evidence) -> bool:
    """Often 0, and otherwise on the amounts' scale."""
    sizes = np.abs(column.values[column.values != 0])
    if column is amount or not len(sizes) or column.zero_share < _OFTEN:
        return False
    return bool(sizes.max() > max(np.median(np.abs(amount.values)) / 10, _LARGEST_COUNT))


def _by_contents(unnamed: Sequence[Evidence], width: int) -> Money:
    plausible = [c for c in unnamed if not c.is_id_like and not c.may_be_day_numbers]
    money_like = [c for c in unnamed if c.is_money_like]
    hinted = [c for c in plausible if "perhaps_amount" in c.hints]
    if len(unnamed) == 1 and (plausible or width == 1 or len(unnamed[0].values) < TELLING):
        return Money(list(unnamed), "it is the only column of numbers that could be")
    if len(money_like) == 1 and not any(_may_be_reserve(c, money_like[0]) for c in plausible):
        return Money(money_like, "it is the only column whose numbers are spread as amounts are")
    if len(money_like) == 2:
        part, whole = sorted(money_like, key=lambda c: c.values.sum())
        if _at_least(whole, part, TELLING) and np.mean(whole.numbers == part.numbers) > 0.2:
            return Money([whole], f"it often equals {part.name!r}, and is never less", paid=part)
    if len(hinted) == 1 and not money_like:
        return Money(hinted, "its name")
    if len(unnamed) == 1:
        raise InputError(
            f"The only numbers, in {unnamed[0].name!r}, look like claim numbers. If they are the "
            f"amounts, say so with {option('amount')}."
        )
    raise ambiguous_columns(
        [c.name for c in money_like or unnamed], "amount", "A list of columns is added up. "
    )


def _contradicts(rival: Evidence, found: Money) -> bool:
    """Whether a column without a known name could be the total, or the missing part of it."""
    if len(found.parts) > 1:
        return False
    (chosen,) = found.parts
    own = _filled(chosen)
    other = _filled(rival)
    if rival.is_money_like and not chosen.is_money_like and len(chosen.values) >= TELLING:
        return True
    if np.array_equal(own, other) or rival.is_id_like:
        return False
    contains = np.mean(other >= own) >= _NEARLY_ALL and np.mean((other == own)[own != 0]) > 0.1
    on_its_scale = np.abs(other).max() > np.median(np.abs(own)) / 10
    return bool(contains or (_kind(chosen) == "paid" and on_its_scale and len(set(other)) > 1))
