"""A company: several lines, the dependence between them, and their years added up."""
