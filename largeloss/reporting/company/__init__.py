"""The report for the board of a company."""
