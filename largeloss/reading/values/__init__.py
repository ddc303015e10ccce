"""From a column's cells to values: amounts, dates, years and labels."""
