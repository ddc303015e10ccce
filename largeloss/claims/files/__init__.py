"""Reading: from a file to cells, and by a `Layout` from cells to columns of values."""
