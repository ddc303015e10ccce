"""The report's sections, each of which turns figures into text, tables and pictures."""
