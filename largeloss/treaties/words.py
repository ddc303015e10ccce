"""Amounts and shares as the name or the description of a treaty writes them."""

import math
from collections.abc import Sequence

from largeloss._display import figure


def amount(value: float) -> str:
    """Such as ``2,500,000`` or ``unlimited``."""
    return figure(value, 7) if value < math.inf else "unlimited"


def percent(share: float) -> str:
    """Such as ``12.5%``."""
    return f"{figure(100 * share)}%"


def xs(limit: float, attachment: float) -> str:
    """Such as ``150 xs 50``."""
    return f"{amount(limit)} xs {amount(attachment)}"


def pattern(payments: Sequence[float]) -> str:
    """Each payment's share of them all, such as ``40%, 60%``."""
    return ", ".join(percent(paid / sum(payments)) for paid in payments)
