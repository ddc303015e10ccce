"""What a claim's policy adds to it: a limit, a deductible, and expenses beside the amount."""

from typing import Any

import numpy as np
import pandas as pd

#: The columns that every table of claims has.
COLUMNS = ["amount", "date", "year", "type", "censored"]
#: Those that it may have. A limit and a deductible are as written: no index moves them.
POLICY = ["policy_limit", "deductible", "expense_ratio"]
#: A floor allows for the deductibles of all but this share of the claims.
_RARE = 0.05


def kept(rows: pd.DataFrame) -> pd.DataFrame:
    """The columns that claims keep."""
    return rows.filter([*COLUMNS, *POLICY])


def indexed(amount: Any, factor: Any, deductible: Any) -> Any:
    """An amount that is net of a deductible grows from the ground up. A nil one stays nil."""
    return factor * amount + (factor - 1) * deductible * (amount > 0)


def as_listed(amount: Any, factor: Any, deductible: Any) -> Any:
    """The inverse of `indexed`."""
    return (amount - (factor - 1) * deductible * (amount > 0)) / factor


def indexed_floors(floors: Any, factors: Any, rows: pd.DataFrame) -> Any:
    """By year, the size from which claims are listed whatever their deductible."""
    if "deductible" not in rows:
        return floors * factors
    return np.maximum(*(indexed(floors, factors, end) for end in usual_deductibles(rows)))


def usual_deductibles(rows: pd.DataFrame) -> Any:
    """The least and the greatest, but for rare ones."""
    return np.quantile(rows.get("deductible", 0.0), [_RARE, 1 - _RARE], method="nearest")


def within_limits(rows: pd.DataFrame) -> pd.DataFrame:
    """Indexed claims, cut back to their limits. One that reaches its limit is known exactly."""
    if "policy_limit" not in rows:
        return rows
    is_under = rows["amount"] < rows["policy_limit"]
    return rows.assign(
        amount=rows["amount"].where(is_under, rows["policy_limit"]),
        censored=rows["censored"] & is_under,
    )
