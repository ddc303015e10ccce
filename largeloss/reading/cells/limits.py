"""The limits on a file, and what its readers share of the options."""

from typing import Any

from largeloss._spelling import option
from largeloss.errors import InputError
from largeloss.options.tables import ReadOptions

MAX_ROWS = 5_000_000
MAX_BYTES = 10**9
MAX_TYPES = 500
#: A run of so many spaces in a cell is read as one. It is only padding, and slows each search.
LONGEST_BLANK = 64


def too_large(name: str, limit: str) -> InputError:
    """The error for a file past a limit."""
    return InputError(
        f"{name} is over the limit of {limit}. Keep only the columns that are needed, or only the "
        f"claims over some amount, and give that amount as {option('floor')}."
    )


def amount_name(options: ReadOptions) -> str | None:
    """A name that the header is known to hold: that of the amount, or of its first part."""
    amount: Any = options.get("amount")
    return amount[0] if isinstance(amount, list | tuple) and amount else amount
