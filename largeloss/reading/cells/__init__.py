"""From a file to its cells, and by a `Layout` from cells to named columns."""
