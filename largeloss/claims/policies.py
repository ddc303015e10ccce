"""What a claim's policy adds to it: a limit, a deductible, and expenses beside the amount."""

from typing import Any

import numpy as np
import pandas as pd

#: The columns that every table of claims has.
COLUMNS = ["amount", "date", "year", "type", "censored"]
#: The columns that it may have too. A limit and a deductible are as written: no index moves them.
POLICY = ["policy_limit", "deductible", "expense_ratio"]
#: A floor allows for the deductibles of all but this share of the claims.
_RARE = 0.05


def kept(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with only the columns that a table of claims keeps."""
    return rows.filter([*COLUMNS, *POLICY, "revaluation"])


def indexed(amount: Any, factor: Any, deductible: Any) -> Any:
    """Restate amounts that are net of a ``deductible`` by an index ``factor``.

    The loss grows from the ground up, and the deductible stays as it was written. A nil amount
    stays nil.
    """
    return factor * amount + _growth_of_deductible(amount, factor, deductible)


def as_listed(amount: Any, factor: Any, deductible: Any) -> Any:
    """Undo `indexed`: from restated amounts, those that the listing showed."""
    return (amount - _growth_of_deductible(amount, factor, deductible)) / factor


def _growth_of_deductible(amount: Any, factor: Any, deductible: Any) -> Any:
    """The index's growth on the part of each loss that is under its deductible; 0 if it is nil."""
    # The product, unlike np.where, keeps a Series a Series and a number a number.
    return (factor - 1) * deductible * (amount > 0)


def indexed_floors(floors: Any, factors: Any, rows: pd.DataFrame) -> Any:
    """By year, the restated size from which claims are listed whatever their deductible."""
    if "deductible" not in rows:
        return floors * factors
    return np.maximum(*(indexed(floors, factors, end) for end in usual_deductibles(rows)))


def usual_deductibles(rows: pd.DataFrame) -> Any:
    """The least and the greatest deductible of the claims, rare ones aside."""
    return np.quantile(rows.get("deductible", 0.0), [_RARE, 1 - _RARE], method="nearest")


def within_limits(rows: pd.DataFrame) -> pd.DataFrame:
    """Cut restated claims back to their policy limits.

    A claim that reaches its limit costs exactly that limit, so it is no longer censored.
    """
    if "policy_limit" not in rows:
        return rows
    is_under = rows["amount"] < rows["policy_limit"]
    return rows.assign(
        amount=rows["amount"].where(is_under, rows["policy_limit"]),
        censored=rows["censored"] & is_under,
    )
