"""Policy limits with their shares of the claims, as a user writes them."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from largeloss._arguments import number, share
from largeloss._spelling import option
from largeloss._toml import dotted
from largeloss.errors import InputError
from largeloss.notation.amounts import as_amount

#: The shares may miss 1 by this much, for their rounding.
_ROUNDED = 0.02


def checked_shares(given: Any) -> dict[float, float]:
    """Check a mix of limits, and return it scaled to 1 and sorted by limit."""
    if not isinstance(given, Mapping | pd.Series) or not len(given):
        raise InputError(
            f'{option("policy_limits")} takes "listed", or each limit\'s share of the large '
            f"claims, such as 0.4 for 1m and 0.6 for 5m; not {given!r}."
        )
    shares: dict[float, float] = {}
    for written, given_share in dotted(dict(given)):
        limit = number("A policy limit", as_amount(written), above=0, infinite=True)
        part = share(f"The share of the limit {written}", given_share, least=0)
        shares[limit] = shares.get(limit, 0.0) + part
    total = sum(shares.values())
    if abs(total - 1) > _ROUNDED:
        raise InputError(
            f"The shares of {option('policy_limits')} add up to {total:g}. Make them add up to 1; "
            "give policies without a limit as inf."
        )
    return {limit: part / total for limit, part in sorted(shares.items()) if part}
