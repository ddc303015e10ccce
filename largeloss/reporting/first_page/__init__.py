"""The first page of a report: what an underwriter needs, on one A4 sheet."""
