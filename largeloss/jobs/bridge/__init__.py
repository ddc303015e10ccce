"""The bridge between two renewals. ``bridging.py`` leads through it."""
