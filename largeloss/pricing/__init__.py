"""Premiums, the comparison of programmes, and ruin."""

from largeloss.pricing.burning_costs import burning_cost
from largeloss.pricing.decisions import (
    Decision,
    compare_programmes,
    lowest_attachment,
    ruin_probability,
)
from largeloss.pricing.prices import price
from largeloss.pricing.quote import Quote

__all__ = [
    "Decision",
    "Quote",
    "burning_cost",
    "compare_programmes",
    "lowest_attachment",
    "price",
    "ruin_probability",
]
