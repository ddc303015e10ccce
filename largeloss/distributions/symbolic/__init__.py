"""The distributions in PyMC, on the same formulas. Importing any of these imports PyMC."""
