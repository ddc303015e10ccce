"""Decisions for a whole company: the price of its cover, its options, and its chance of ruin."""
