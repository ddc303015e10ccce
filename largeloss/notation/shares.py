"""Shares and rates, written as 0.1 or as "10%"."""

from typing import Any

from largeloss.notation.layers import as_number


def as_shares(given: Any) -> Any:
    """Text such as ``"10%"`` as its number, also inside a list or a tuple.

    Anything else stays as it is, for the caller to check.
    """
    if isinstance(given, list | tuple):
        return type(given)(as_shares(each) for each in given)
    return as_number(given)
