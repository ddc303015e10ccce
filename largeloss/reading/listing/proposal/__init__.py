"""Proposing a listing's layout and the role of each column, from contents and names."""
