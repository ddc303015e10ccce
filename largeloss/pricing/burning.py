"""A programme applied to the observed claims."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from largeloss._display import count
from largeloss.claims import Claims
from largeloss.errors import InputError, warn
from largeloss.treaties.programme import Programme, as_programme
from largeloss.treaties.terms import Treaty


def burning_cost(claims: Claims, programme: Programme | Treaty | Sequence[Treaty]) -> pd.DataFrame:
    """What the programme would have paid: a row per year, with ``gross``, each treaty and ``net``.

    Years without claims are there too. Amounts are as in ``claims``: restated if it has an index,
    but not adjusted for exposure.
    """
    if not isinstance(claims, Claims):
        raise InputError(
            f"burning_cost takes Claims, such as fit.claims, not {type(claims).__name__}."
        )
    table = by_year(claims, as_programme(programme))
    if claims.censored.any():
        warn(f"Capped, and so recovering too little here: {count(claims.censored.sum(), 'claim')}.")
    return table


def by_year(claims: Claims, programme: Programme) -> pd.DataFrame:
    """`burning_cost` without its warning."""
    if claims.resolution is None and claims.years != 1:
        raise InputError(
            "Burning cost is by year, so it needs dated claims. Name the column with date=."
        )
    no_types = "the claims have no types. Name their column with type=."
    programme._check_against(claims.types, float(claims.floors.max()), no_types)
    frame, year = claims.frame, claims._cells()[0]
    kind = np.maximum(pd.Index(claims.types, dtype="str").get_indexer(frame["type"]), 0)
    order = np.argsort(frame["date"].to_numpy(), kind="stable")
    index = claims.period.calendar[: len(claims.floors)] if claims.period else [1]
    gross = np.bincount(year, claims.amounts, len(index))
    paid = programme._pay(gross, claims.amounts[order], year[order], kind[order], claims.types)
    columns = np.column_stack([gross, paid.recoveries, gross - paid.recoveries.sum(axis=1)])
    return pd.DataFrame(columns, pd.Index(index, name="year"), ["gross", *programme.names, "net"])
