"""From a file to named columns of cells, and from those to a role for each column."""
