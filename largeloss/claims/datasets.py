"""The bundled data sets. Each carries its credit in ``claims.origin.credit``."""

from dataclasses import replace
from pathlib import Path

from largeloss.claims.reading import read_claims
from largeloss.claims.table import Claims

__all__ = ["danish", "synthetic_portfolio", "wind"]


def _bundled(file: str, period: tuple[int, int], name: str, credit: str) -> Claims:
    claims = read_claims(Path(__file__).parent / "data" / file, period=period)
    return replace(claims, origin=replace(claims.origin, name=name, credit=credit))


def danish() -> Claims:
    """2,167 Danish fire losses of 1980 to 1990, in millions of 1985 kroner.

    ``type`` is derived: whichever of the loss's building, contents and profits parts is largest.
    The early years lack some small claims: the least is 1.4 in 1980 and 1.0 from 1984 on.
    """
    return _bundled(
        "danish.csv",
        (1980, 1990),
        "Danish fire losses (millions of 1985 kroner)",
        "collected at Copenhagen Re and made public by A. J. McNeil; figures from danishmulti "
        "in the R package fitdistrplus.",
    )


def wind() -> Claims:
    """40 US wind catastrophes of 1977, to the nearest million dollars, without dates."""
    return _bundled(
        "wind-1977.csv",
        (1977, 1977),
        "US wind catastrophes of 1977 (millions of dollars)",
        "Hogg and Klugman (1984), as printed in Pang et al. (2007).",
    )


def synthetic_portfolio() -> Claims:
    """393 synthetic claims of 7 types over 15 years, with invented dates."""
    return _bundled(
        "synthetic-portfolio.csv",
        (2001, 2015),
        "Synthetic portfolio",
        "synthetic, made by this project to match the summaries that Smith and Goodman (2000) "
        "print for their confidential data.",
    )
