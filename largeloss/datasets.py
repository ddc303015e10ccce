"""The bundled data sets. Each carries its credit in ``claims.origin.credit``."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from largeloss.claims.claims_table import Claims
from largeloss.claims.origin import SET_ASIDE
from largeloss.findings import has_code, warn, with_findings
from largeloss.reading.entry import read_claims

__all__ = ["danish", "renewal", "synthetic_portfolio", "wind"]

_DATA = Path(__file__).parent / "claims" / "data"
RENEWAL = _DATA / "renewal.xlsx"


def _bundled(file: str, period: tuple[int, int], name: str, credit: str) -> Claims:
    """Read one of the package's own files, and give the claims a name and a credit."""
    claims = read_claims(_DATA / file, period=period)
    return replace(claims, origin=replace(claims.origin, name=name, credit=credit))


def danish() -> Claims:
    """2,167 Danish fire losses of 1980 to 1990, in millions of 1985 kroner.

    ``type`` is derived: whichever of the loss's building, contents and profits parts is largest.
    The early years lack some small claims: the least is 1.4 in 1980 and 1.0 from 1984 on.

    Returns
    -------
    Claims
        With their credit in ``origin.credit``.

    See Also
    --------
    read_claims : Read your own claims.

    Examples
    --------
    >>> len(ll.datasets.danish())
    2167
    """
    return _bundled(
        "danish.csv",
        (1980, 1990),
        "Danish fire losses (millions of 1985 kroner)",
        "collected at Copenhagen Re and made public by A. J. McNeil; figures from danishmulti "
        "in the R package fitdistrplus.",
    )


def wind() -> Claims:
    """40 US wind catastrophes of 1977, to the nearest million dollars, without dates.

    Returns
    -------
    Claims
        With their credit in ``origin.credit``.

    See Also
    --------
    read_claims : Read your own claims.

    Examples
    --------
    >>> len(ll.datasets.wind())
    40
    """
    return _bundled(
        "wind-1977.csv",
        (1977, 1977),
        "US wind catastrophes of 1977 (millions of dollars)",
        "Hogg and Klugman (1984), as printed in Pang et al. (2007).",
    )


def synthetic_portfolio() -> Claims:
    """393 synthetic claims of 7 types over 15 years, with invented dates.

    Returns
    -------
    Claims
        With their credit in ``origin.credit``.

    See Also
    --------
    ByType : Give each claim type its own parameters.
    read_claims : Read your own claims.

    Examples
    --------
    >>> len(ll.datasets.synthetic_portfolio())
    393
    """
    return _bundled(
        "synthetic-portfolio.csv",
        (2001, 2015),
        "Synthetic portfolio",
        "synthetic, made by this project to match the summaries that Smith and Goodman (2000) "
        "print for their confidential data.",
    )


def renewal() -> Claims:
    """A synthetic renewal submission for 2027: claim histories of 2012 to September 2026.

    The claims come with their floor, index and premium, and are not developed. The workbook,
    ``examples/renewal.xlsx``, also has a risk profile and a programme.

    Returns
    -------
    Claims
        With their credit in ``origin.credit``.

    See Also
    --------
    develop : Complete these claims' histories before fitting them.

    Examples
    --------
    >>> ll.datasets.renewal().forecast_year
    2027
    """
    tables: Any = {"index": "Index", "premium": "Premium", "rate_change": "Premium"}
    claims, findings = with_findings(lambda: read_claims(RENEWAL, floor=400e3, **tables))
    for finding in findings:
        # The workbook lists some claims under its floor on purpose.
        if not has_code(finding, SET_ASIDE):
            warn(finding)
    credit = "synthetic, made by this project's examples/make_renewal.py."
    return replace(claims, origin=replace(claims.origin, name="Synthetic renewal", credit=credit))
