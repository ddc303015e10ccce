"""Tables of a posterior, with a row for each scalar."""

import numpy as np
import pandas as pd
import xarray as xr

from largeloss.inference.convergence import Diagnostics


def arviz_summary(tree: xr.DataTree, var_names: list[str] | None, width: float) -> pd.DataFrame:
    """ArviZ's table, unrounded, with central intervals that hold the probability ``width``."""
    import arviz_stats

    with np.errstate(divide="ignore", invalid="ignore"):
        table = arviz_stats.summary(tree, var_names, ci_prob=width, ci_kind="eti", round_to="none")
    return pd.DataFrame(table)


def with_diagnostics_within(table: pd.DataFrame, tree: xr.DataTree) -> pd.DataFrame:
    """A pooled fit's table, with the R-hat and ESS that were measured within its completions.

    Across completions, these would measure the development and not the sampler.
    """
    posterior = tree["posterior"].data_vars
    variable_of_scalar = np.repeat(list(posterior), [x[0, 0].size for x in posterior.values()])
    # ArviZ labels a scalar by its variable and its place, as in "xi[fire]".
    shown = dict.fromkeys(label.partition("[")[0] for label in table.index)
    columns = {}
    for column in Diagnostics._fields:
        within = tree["sample_stats"].attrs.get(column, np.nan)
        values = np.broadcast_to(within, len(variable_of_scalar))
        columns[column] = np.concatenate([values[variable_of_scalar == name] for name in shown])
    return table.assign(**columns)


def without_diagnostics(table: pd.DataFrame) -> pd.DataFrame:
    """The table with NaN for R-hat, ESS and Monte Carlo errors, for draws that are in no chain."""
    return table.assign(**dict.fromkeys([*Diagnostics._fields, "mcse_mean", "mcse_sd"], np.nan))


def plain_summary(tree: xr.DataTree) -> pd.DataFrame:
    """Each scalar's mean, standard deviation and central 90% interval, without ArviZ."""
    draws = tree["posterior"].to_dataset().to_dataframe()
    lower, upper = draws.quantile([0.05, 0.95]).to_numpy()
    moments = draws.agg(["mean", "std"]).T.rename(columns={"std": "sd"})
    return moments.assign(eti90_lb=lower, eti90_ub=upper)
