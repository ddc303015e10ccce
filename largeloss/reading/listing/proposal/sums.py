"""Arithmetic between columns of money: which are the sums of which, on a sample of the rows."""

from collections.abc import Iterable, Sequence
from itertools import chain, combinations, permutations

import numpy as np

from largeloss._arguments import Array
from largeloss.reading.values.column_evidence import Evidence

#: The share of rows on which a relation between columns must hold.
NEARLY_ALL = 0.95
#: The hints in a name that rule a column out as the amount.
NOT_AMOUNT_HINTS = frozenset(
    {"other_money", "other_number", "id", "date", "year", "month", "cap", "currency", "type"}
)
#: The search grows quickly, so sums are sought among so many columns, in groups up to this size.
_MOST_COLUMNS = 14
_LARGEST_GROUP = 4
#: A split of the amount is sought among so many columns.
_MOST_COLUMNS_IN_SPLIT = 8
#: Three rounded parts may miss their total by this much.
_SPLIT_ROUNDING = 1.6
#: Whole numbers that are typically larger than this were rounded to units, and others to cents.
_ROUNDED_TO_UNITS = 200
_JUST_OVER_A_CENT = 0.011
#: However it was rounded, a sum may miss its total by no more than this share.
_MOST_MISSED = 0.01
#: A copy in another currency has a few exchange rates: at most one more for every so many rows.
_ROWS_PER_RATE = 10

#: The parts of each column that is a sum.
type Sums = dict[Evidence, list[Evidence]]


def money_kind(column: Evidence) -> str:
    """What a column's name makes it: "reserve", "paid", "total", "amount", or "" for none.

    A reserve is one whatever else its name says, as in "Total outstanding" or "Reserve amount".
    """
    kinds = ("reserve", "paid", "total", "amount")
    return next((kind for kind in kinds if kind in column.hints), "")


def could_be_amount(column: Evidence) -> bool:
    """Whether a column holds numbers that its name does not rule out as a claim's money."""
    against = column.hints & NOT_AMOUNT_HINTS
    if "unnamed" in column.name and not column.is_id_like:
        against -= {"other_number"}
    if not against:
        return column.is_numeric
    # A name such as "Paid this year" mentions a time, and is still of money.
    if against <= {"date", "year", "month"} and column.hints & {"total", "paid", "reserve"}:
        return column.is_numeric and column.is_money_like and not column.dates
    return False


def figures(column: Evidence) -> Array:
    """A column's sample as numbers, with 0 for each cell that has none."""
    return np.nan_to_num(column.numbers)


def added(columns: Iterable[Evidence]) -> Array:
    """The sum of some columns' samples, row by row."""
    return np.asarray(sum(map(figures, columns)))


def adds_up(total: Evidence, values: Array, parts: int) -> bool:
    """Whether a column nearly always equals ``values``, the sum of so many rounded ``parts``."""
    stated = total.numbers
    rows = np.isfinite(stated) & (stated != 0)
    is_whole = not (total.values % 1).any()
    in_units = is_whole and np.median(np.abs(stated[rows])) > _ROUNDED_TO_UNITS
    rounding = (1.0 if in_units else _JUST_OVER_A_CENT) * parts / 2
    allowed = np.minimum(rounding, _MOST_MISSED * np.abs(stated[rows]))
    is_close = np.abs(stated - values)[rows] <= allowed
    return bool(rows.sum() >= 2 and is_close.mean() >= NEARLY_ALL)


def find_sums(candidates: Sequence[Evidence], numeric: Sequence[Evidence]) -> Sums:
    """Find each candidate that is a sum of other ``numeric`` columns. Recoveries are taken off."""
    not_nil = [column for column in numeric if figures(column).any()]
    searched = sorted(not_nil, key=lambda column: column not in candidates)[:_MOST_COLUMNS]
    signed = {c: -np.abs(figures(c)) if "recovered" in c.hints else figures(c) for c in searched}
    sums = {}
    for total in searched:
        if total in candidates and (parts := _parts_of(total, signed)):
            sums[total] = parts
    return sums


def _parts_of(total: Evidence, signed: dict[Evidence, Array]) -> list[Evidence]:
    """Return the smallest group of the other ``signed`` columns that adds up to ``total``."""
    others = [column for column in signed if column is not total]
    small_groups = (combinations(others, size) for size in range(2, _LARGEST_GROUP + 1))
    every_part = [
        c for c in others if money_kind(c) in ("paid", "reserve") or "recovered" in c.hints
    ]
    large_groups = [every_part] if len(every_part) > _LARGEST_GROUP else []
    # Trying one row first rules out nearly every group quickly.
    row = int(np.argmax(np.abs(figures(total))))
    for group in chain(*small_groups, large_groups):
        on_row = sum(signed[column][row] for column in group)
        if abs(on_row - total.numbers[row]) > 2 + 1e-6 * abs(on_row):
            continue
        if adds_up(total, np.asarray(sum(signed[column] for column in group)), len(group)):
            return list(group)
    return []


def _numeric(columns: Sequence[Evidence]) -> list[Evidence]:
    return [column for column in columns if column.is_numeric and not column.dates]


def _sums_of_money(numeric: Sequence[Evidence]) -> Sums:
    return find_sums(list(filter(could_be_amount, numeric)), numeric)


def without_expenses(
    candidates: Sequence[Evidence], costs: Sequence[Evidence], columns: Sequence[Evidence]
) -> list[Evidence]:
    """Return the candidates that are no ``costs``, nor sums with costs in them; or else all."""
    sums = _sums_of_money(_numeric(columns))
    with_costs = set(costs)
    # Each pass reaches one more level of sums of sums.
    for _ in sums:
        with_costs |= {total for total, parts in sums.items() if with_costs.intersection(parts)}
    return [column for column in candidates if column not in with_costs] or list(candidates)


def tied_to(amount: Sequence[Evidence], columns: Sequence[Evidence]) -> dict[Evidence, bool]:
    """Return the other columns that arithmetic ties to the sum of the ``amount`` columns.

    A column's value is True if the column is known to be included in that sum.
    """
    numeric = _numeric(columns)
    if len(numeric) <= len(amount):
        return {}
    sums = _sums_of_money(numeric)
    is_included = dict.fromkeys(amount, True)
    # Each pass reaches one more level of sums of sums.
    for _ in sums:
        for total, parts in sums.items():
            if is_included.get(total) or all(map(is_included.get, parts)):
                is_included |= dict.fromkeys([total, *parts], True)
            elif total in is_included:
                is_included = dict.fromkeys(parts, False) | is_included
    whole = added(amount)
    others = [column for column in numeric if column not in amount and figures(column).any()]
    for split in _splits_of(whole, others[:_MOST_COLUMNS_IN_SPLIT]):
        is_included = dict.fromkeys(split, False) | is_included
    for column in numeric:
        if _is_multiple_of(whole, column):
            is_included.setdefault(column, False)
    return {column: value for column, value in is_included.items() if column not in amount}


def _splits_of(whole: Array, columns: Sequence[Evidence]) -> list[list[Evidence]]:
    """Return the groups of two or three columns that make up ``whole``. One may be taken off."""
    splits = []
    for size in (2, 3):
        for *group, last in permutations(columns, size):
            rest = added(group)
            results = (rest + figures(last), rest - figures(last))
            if any(np.allclose(result, whole, atol=_SPLIT_ROUNDING) for result in results):
                splits.append([*group, last])
    return splits


def _is_multiple_of(whole: Array, column: Evidence) -> bool:
    """Whether a column holds the same amounts again, perhaps in another currency or unit."""
    ratios = figures(column)[whole != 0] / whole[whole != 0]
    if not len(ratios):
        return False
    rates = np.unique(np.round(ratios / (np.median(ratios) or 1), 3))
    return len(rates) <= 1 + len(ratios) // _ROWS_PER_RATE
