"""The options that every way of reading claims takes, and the limits on a file."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict

from largeloss._files import PathLike
from largeloss.errors import InputError

MAX_ROWS = 5_000_000
MAX_BYTES = 10**9
MAX_TYPES = 500

type ByYear = Mapping[int, float] | PathLike


class ReadOptions(TypedDict, total=False):
    """See `read_claims`."""

    amount: str | Sequence[str] | None
    date: str | Literal[False] | None
    type: str | Literal[False] | None
    period: Any
    years: float | None
    floor: float | ByYear | None
    index: ByYear | None
    money_year: int | None
    exposure: ByYear | None
    censored: str | None
    limit: str | float | None
    merge: Literal["day"] | None
    event: str | None
    decimal: Literal[".", ","] | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    sheet: str | int | None
    encoding: str | None
    separator: str | None
    claim: str | Literal[False] | None
    valued: str | Literal[False] | None
    movements: bool | None
    outstanding: str | Literal[False] | None
    reported: str | Literal[False] | None
    as_at: Any
    currency: str | Literal[False] | None
    rates: Mapping[str, float] | None
    year_starts: int | None
    outside: Literal["drop", "error"] | None
    premium: ByYear | None
    premium_index: ByYear | None
    rate_change: ByYear | None


def too_large(name: str, limit: str) -> InputError:
    """The error for a file past a limit."""
    return InputError(
        f"{name} is over the limit of {limit}. Keep only the columns that are needed, or only the "
        "claims over some amount, and give that amount as floor=."
    )


def amount_name(options: ReadOptions) -> str | None:
    """A name that the header is known to hold: that of the amount, or of its first part."""
    amount: Any = options.get("amount")
    return amount[0] if isinstance(amount, list | tuple) and amount else amount
