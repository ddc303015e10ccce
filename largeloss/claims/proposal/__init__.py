"""Proposing: from contents and names, the layout of each table and the role of each column."""
