"""Arithmetic between columns of money: which are the sums of which, on a sample of the rows."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import combinations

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
_MOST_COLUMNS = 24
_LARGEST_GROUP = 4
#: A sum is tried on so many rows first, which rules out nearly every group quickly.
_PROBES = 7
#: In a short listing a sum may fail on so many rows, if they are at most this share of all.
_FEW_ROWS = 2
_FEW_OF_SHORT = 0.2
#: Whole numbers that are typically larger than this were rounded to units, and others to cents.
_ROUNDED_TO_UNITS = 200
_JUST_OVER_A_CENT = 0.011
#: However it was rounded, a sum may miss its total by no more than this share.
_MOST_MISSED = 0.01
#: Among movements, rises and falls each make up more than this share.
_OFTEN_EITHER_WAY = 0.15
#: A copy in another currency has a few exchange rates: at most one more for every so many rows.
_ROWS_PER_RATE = 10

#: Some columns' samples, each with the sign with which it would enter a sum.
type Terms = Mapping[Evidence, Array]
#: The parts of each column that is a sum.
type Sums = dict[Evidence, list[Evidence]]
#: The columns that arithmetic ties to the amount, and whether each is included in it.
type Tied = Mapping[Evidence, bool]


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


def is_movement(column: Evidence) -> bool:
    """Whether a column holds changes: by its name, or because its figures often have each sign."""
    rises = np.count_nonzero(column.values > 0)
    falls = np.count_nonzero(column.values < 0)
    goes_either_way = min(rises, falls) > max(_FEW_ROWS, _OFTEN_EITHER_WAY * (rises + falls))
    return "movement" in column.hints or bool(goes_either_way and not money_kind(column))


def added(columns: Iterable[Evidence]) -> Array:
    """The sum of some columns' samples, row by row."""
    return np.asarray(sum(map(figures, columns)))


def nearly_always(holds: Array) -> bool:
    """Whether something holds on all rows but a few, such as a total or a mistyped claim."""
    tolerated = max((1 - NEARLY_ALL) * len(holds), min(_FEW_ROWS, _FEW_OF_SHORT * len(holds)))
    return bool(len(holds) >= 2 and np.count_nonzero(~holds) <= tolerated)


def _agree(stated: Array, values: Array, parts: int) -> Array:
    """Mark the rows on which a stated figure is the sum of so many rounded ``parts``."""
    are_whole = not (stated % 1).any() or not (values % 1).any()
    in_units = are_whole and np.median(np.abs(stated)) > _ROUNDED_TO_UNITS
    rounding = (1.0 if in_units else _JUST_OVER_A_CENT) * parts / 2
    return np.asarray(np.abs(stated - values) <= np.minimum(rounding, _MOST_MISSED * abs(stated)))


def adds_up(total: Evidence, values: Array, parts: int) -> bool:
    """Whether a column nearly always equals ``values``, the sum of so many rounded ``parts``."""
    stated = figures(total)
    rows = stated != 0
    return bool(rows.any()) and nearly_always(_agree(stated[rows], values[rows], parts))


@cache
def _memberships(columns: int, smallest: int, largest: int) -> Array:
    """Return a row for each group of columns in a range of sizes, with 1 for each member."""
    blocks = [np.zeros((0, columns))]
    for size in range(smallest, min(largest, columns) + 1):
        members = np.array(list(combinations(range(columns), size)))
        block = np.zeros((len(members), columns))
        np.put_along_axis(block, members, 1, axis=1)
        blocks.append(block)
    return np.vstack(blocks)


def groups_making(
    whole: Array, terms: Terms, smallest: int = 2, largest: int = _LARGEST_GROUP
) -> list[list[Evidence]]:
    """Return the groups of columns that add up to ``whole``: the most exact and smallest first."""
    columns = [column for column in terms if terms[column].any()][:_MOST_COLUMNS]
    if len(columns) < smallest:
        return []
    table = np.array([terms[column] for column in columns])
    # A row that has a figure in no other column, such as a total at the foot, shows nothing.
    rows = (whole != 0) & table.any(axis=0)
    if rows.sum() < max(2, np.count_nonzero(whole) / 2):
        return []
    whole, table = whole[rows], table[:, rows]
    groups = _memberships(len(columns), smallest, largest)
    if largest == _LARGEST_GROUP:
        groups = np.vstack([groups, *_large_groups(columns)])
    probes = np.unique(np.linspace(0, len(whole) - 1, _PROBES).astype(int))
    misses = np.abs(groups @ table[:, probes] - whole[probes])
    is_near = misses <= np.minimum(len(columns), _MOST_MISSED * np.abs(whole[probes]))
    ranked = []
    for is_member in groups[is_near.mean(axis=1) > 0.5].astype(bool):
        parts = table[is_member]
        holds = _agree(whole, parts.sum(axis=0), len(parts) + 1)
        # A column that is nearly always 0 would otherwise fit into any sum.
        if nearly_always(holds) and all(_counts_in_sum(part, holds) for part in parts):
            group = [column for column, is_in in zip(columns, is_member, strict=True) if is_in]
            ranked.append((np.count_nonzero(~holds), group))
    return [group for _, group in sorted(ranked, key=lambda each: (each[0], len(each[1])))]


def _counts_in_sum(part: Array, holds: Array) -> bool:
    """Whether a sum holds on most of the rows on which one of its parts is not 0."""
    return bool(part.any() and holds[part != 0].mean() > 0.5)


def _large_groups(columns: Sequence[Evidence]) -> list[Array]:
    """Return the likely groups that are too large to search for, as rows of 1 and 0.

    They are all that is paid, outstanding or recovered, and each run of neighbouring columns.
    """
    is_part = np.array([bool(c.hints & {"paid", "reserve", "recovered"}) for c in columns])
    is_total = np.array(["total" in column.hints for column in columns])
    groups = [is_part, is_part & ~is_total]
    places = np.argsort(np.argsort([column.position for column in columns]))
    for first, last in combinations(range(len(columns)), 2):
        groups.append((places >= first) & (places <= last))
    return [group.astype(float) for group in groups if group.sum() > _LARGEST_GROUP]


def signed(columns: Iterable[Evidence]) -> dict[Evidence, Array]:
    """Return the columns' samples as they would enter a total, with recoveries taken off."""
    return {c: -np.abs(figures(c)) if "recovered" in c.hints else figures(c) for c in columns}


def likeliest_first(columns: Iterable[Evidence]) -> list[Evidence]:
    """Sort columns by how likely each is to be a part of a claim's present amount."""

    def unlikeliness(column: Evidence) -> tuple[bool, bool, bool]:
        is_of_change = bool(column.hints & {"prior", "movement"})
        is_named = bool(money_kind(column) or column.hints & {"expenses", "recovered"})
        return not is_named and not column.is_money_like, not could_be_amount(column), is_of_change

    return sorted(columns, key=unlikeliness)


def find_sums(candidates: Sequence[Evidence], numeric: Sequence[Evidence]) -> Sums:
    """Find each candidate that is a sum of other ``numeric`` columns. Recoveries are taken off."""
    terms = signed(likeliest_first(numeric))
    sums = {}
    for total in [column for column in terms if column in candidates][:_MOST_COLUMNS]:
        others = {column: terms[column] for column in terms if column is not total}
        if groups := groups_making(figures(total), others):
            # Last year's amount and the movement add up to it too, but are not its parts.
            of_parts = (g for g in groups if not any(map(is_movement, g)))
            sums[total] = sorted(next(of_parts, groups[0]), key=lambda column: column.position)
    return sums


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
    whole = added(amount)
    others = likeliest_first(column for column in numeric if column not in amount)
    is_included = dict.fromkeys(amount, True)
    for group in groups_making(whole, signed(others)):
        is_included |= dict.fromkeys(group, True)
    for column in [*_differences_making(whole, others), *_multiples_of(whole, others)]:
        is_included.setdefault(column, False)
    # Each pass reaches one more level of sums of sums.
    for _ in sums:
        for total, parts in sums.items():
            if is_included.get(total) or all(map(is_included.get, parts)):
                is_included |= dict.fromkeys([total, *parts], True)
            elif total in is_included:
                is_included = dict.fromkeys(parts, False) | is_included
    return {column: value for column, value in is_included.items() if column not in amount}


def _differences_making(whole: Array, columns: Sequence[Evidence]) -> list[Evidence]:
    """Return the columns of which one or two, less another, make up ``whole``."""
    in_a_difference = []
    for taken_off in columns[:_MOST_COLUMNS]:
        if not figures(taken_off).any():
            continue
        terms = {column: figures(column) for column in columns if column is not taken_off}
        larger = whole + figures(taken_off)
        for group in groups_making(larger, terms, smallest=1, largest=2):
            if _counts_in_sum(figures(taken_off), np.isclose(added(group), larger, atol=2)):
                in_a_difference += [*group, taken_off]
    return in_a_difference


def _multiples_of(whole: Array, columns: Sequence[Evidence]) -> list[Evidence]:
    """Return the columns that hold the same amounts again, perhaps in another currency or unit."""
    multiples = []
    for column in columns:
        ratios = figures(column)[whole != 0] / whole[whole != 0]
        if nearly_always(ratios != 0):
            rates = np.unique(np.round(ratios / (np.median(ratios) or 1), 3))
            if len(rates) <= 1 + len(ratios) // _ROWS_PER_RATE:
                multiples.append(column)
    return multiples


def fits_inside(part: Evidence, whole: Array) -> bool:
    """Whether a column is nearly never more than ``whole``, on the rows on which it is not 0."""
    fits = (figures(part) <= whole + 1)[figures(part) != 0]
    return bool(fits.all()) or nearly_always(fits)
