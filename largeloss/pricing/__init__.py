"""Premiums, the comparison of programmes, and ruin."""

from largeloss.pricing.burning_costs import burning_cost
from largeloss.pricing.comparison import compare_programmes
from largeloss.pricing.decisions import Decision, lowest_attachment
from largeloss.pricing.prices import price
from largeloss.pricing.quote import Quote
from largeloss.pricing.ruin import ruin_probability

__all__ = [
    "Decision",
    "Quote",
    "burning_cost",
    "compare_programmes",
    "lowest_attachment",
    "price",
    "ruin_probability",
]
