"""The names that the modules of the listing share."""

from collections.abc import Iterable, Mapping
from typing import Any

from largeloss._spelling import option
from largeloss.errors import InputError, comma_list
from largeloss.findings import Remedy

#: The user's reading options, by name.
type Options = Mapping[str, Any]

#: The hints in a column's name that suggest a claim's money, and those that suggest only a part.
MONEY_HINTS = frozenset({"amount", "total", "paid", "reserve"})
PART_HINTS = frozenset({"paid", "reserve"})

# Why a row is set aside, as the user sees it in ``claims.set_aside["reason"]``.
SUMMARY = "summary"
TOTAL_ROW = "total row"
REPEATED_HEADER = "repeated header"
MISSING_AMOUNT = "missing amount"
ERROR_CELL = "error cell"
ZERO_AMOUNT = "zero amount"
NEGATIVE_AMOUNT = "negative amount"
DUPLICATE_ROW = "duplicate row"
AFTER_AS_AT = "after the as-at date"
OUTSIDE_PERIOD = "outside the period"
UNDER_FLOOR = "under the floor"
EXCLUDED = "excluded"

_SHOWN = 5


def first_few(items: Iterable[object]) -> str:
    """The first few rows or ranges for a message, followed by the number of the others."""
    return comma_list(items, _SHOWN)


def as_list(given: Any) -> list[Any]:
    """An option's values as a list, whether the user gave one or several."""
    return [given] if isinstance(given, str) or not hasattr(given, "__iter__") else list(given)


def every_claim_excluded() -> InputError:
    """The refusal of an ``exclude`` that leaves no claim."""
    return InputError(f"{option('exclude')} takes out every claim. Name only those to take out.")


def leaving_out(rows: Iterable[int], options: Options) -> Remedy:
    """The value of ``exclude`` that adds some rows to the rows and ids that it has already."""
    given = options.get("exclude")
    kept = dict(given) if isinstance(given, Mapping) else {}
    every_row = {*as_list(kept.get("rows", [])), *rows}
    return Remedy({"exclude": kept | {"rows": sorted(map(int, every_row))}})
