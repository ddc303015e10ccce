"""Text to numbers, once: amounts, shares, currencies, layers and reinstatements."""
