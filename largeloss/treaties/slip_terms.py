"""The names of the terms of a casualty slip."""

CHECKS = dict.fromkeys(
    ("expenses", "corridor", "swing", "commission", "profit_commission", "payments")
)
