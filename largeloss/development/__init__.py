"""Completing a listing many times over: with its late claims, and its open claims' movement."""
