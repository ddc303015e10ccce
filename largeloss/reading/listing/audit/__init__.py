"""Auditing a listing: each sheet, column and title is used, is harmless, or is a doubt."""
