"""The Claims table, with its period, history, basis and policies."""

from importlib import import_module
from typing import Any

from largeloss.claims.claims_table import Claims
from largeloss.claims.period import Period

__all__ = ["Claims", "Period", "datasets", "read_claims"]


def __getattr__(name: str) -> Any:
    """Load the two released names that read files only when they are asked for."""
    if name == "datasets":
        return import_module("largeloss.datasets")
    if name == "read_claims":
        return import_module("largeloss.reading.entry").read_claims
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
