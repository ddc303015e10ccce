"""The table of a comparison: its rows, their order, and which of them are efficient."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss.errors import unknown
from largeloss.losses.result import Losses
from largeloss.losses.sample import Ranked

NO_COVER = "no reinsurance"
#: The columns by which programmes can be ranked.
RANKINGS = ("net_var", "total_var")


class Result(NamedTuple):
    """A programme's row in the table of `compare_programmes`, which describes the fields."""

    cost: float
    cost_basis: str
    net_var: float
    net_var_error: float
    net_tvar: float
    net_tvar_error: float
    expected_recovery: float
    net_mean: float
    total_mean: float
    total_var: float
    total_var_error: float


def result_of(
    net: Losses,
    outgo: Ranked,
    level: float,
    *,
    cost: float,
    cost_basis: str,
    recovery: float,
    net_mean: float,
) -> Result:
    """One option's row, from its simulated net claims, and those claims plus its cost."""
    tvar = net.tail_mean(level)
    return Result(
        cost=cost,
        cost_basis=cost_basis,
        net_var=net.quantile(level),
        net_var_error=net.quantile_error(level),
        net_tvar=tvar.value,
        net_tvar_error=tvar.error,
        expected_recovery=recovery,
        net_mean=net_mean,
        total_mean=net_mean + cost,
        total_var=outgo.quantile(level),
        total_var_error=outgo.quantile_error(level) if math.isfinite(cost) else math.nan,
    )


def check_ranking(rank_by: Any) -> None:
    """Refuse a column by which programmes cannot be ranked."""
    if not isinstance(rank_by, str) or rank_by not in RANKINGS:
        raise unknown("rank_by", rank_by, RANKINGS)


def ranked_table(
    rows: Mapping[str, Result], at_our_price: Mapping[str, pd.DataFrame], level: float, rank_by: str
) -> pd.DataFrame:
    """The programmes from the safest down. ``at_our_price`` has their prices without quotes."""
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="programme"))
    table = table.sort_values([rank_by, "cost"])
    # The rows run from the safest, so a row is efficient if it is cheaper than all above it.
    is_efficient = table["cost"] < table["cost"].cummin().shift(fill_value=np.inf)
    table.insert(list(table).index("expected_recovery"), "efficient", is_efficient)
    our_costs = {name: float(prices["cost"].sum()) for name, prices in at_our_price.items()}
    table["cost_at_our_price"] = pd.Series({NO_COVER: 0.0, **our_costs})
    table["total_mean_at_our_price"] = table["net_mean"] + table["cost_at_our_price"]
    table.attrs["q"] = level
    table.attrs["rank_by"] = rank_by
    return table
