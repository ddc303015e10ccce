"""The options that every way of reading claims takes."""

from typing import Any, TypedDict


class ReadOptions(TypedDict, total=False):
    """See `read_claims`."""

    amount: str | None
    date: str | None
    type: str | None
    period: Any
