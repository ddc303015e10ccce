"""The present value of a recovery that is paid over some years."""

import numpy as np

from largeloss._arguments import Array, number
from largeloss._spelling import option
from largeloss.errors import InputError, comma_list
from largeloss.treaties.programme import Programme

#: A higher rate is a percentage written as a whole number.
_HIGHEST = 0.5


def discount_factors(programme: Programme, rate: float | None) -> tuple[Array | float, list[str]]:
    """Each treaty's present value of 1, and notes on what is not discounted."""
    patterns = {t.name: getattr(t, "pattern", None) for t in programme.written}
    if rate is None:
        unused = [t.name for t in programme.written if getattr(t, "payments", None)]
        said = f"The payments of {comma_list(unused)} count only with {option('discount')}."
        return 1.0, [said] if unused else []
    rate = number("discount (4% is 0.04)", rate, above=-_HIGHEST, most=_HIGHEST)
    lacking = [name for name, pattern in patterns.items() if pattern is None]
    if len(lacking) == len(patterns) and rate:
        raise InputError(
            f"{option('discount')} needs to know when recoveries are paid. Give each layer its "
            "payments, such as [0.4, 0.6] for years 1 and 2."
        )
    factors = [
        1.0
        if paid is None
        else np.average((1 + rate) ** -(np.arange(len(paid)) + 0.5), weights=paid)
        for paid in patterns.values()
    ]
    said = f"Not discounted, for want of payments: {comma_list(lacking)}."
    return np.array(factors), [said] if lacking and rate else []
