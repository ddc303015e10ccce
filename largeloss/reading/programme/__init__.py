"""The programme sheet: a row or a column for each layer, with its terms."""
