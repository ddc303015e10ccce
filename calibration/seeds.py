"""The bundled renewal's default fit and prices under many seeds.

Usage: ``python calibration/seeds.py [SEEDS [FIRST]]``, by default 200 seeds from 1. Each seed gives
what ``largeloss price job.toml --seed`` gives for the job that ``init`` writes. It exits with
status 1 if a fit does not converge, if the model changes with the seed, or if a price moves between
seeds by clearly more than its stated error.
"""

import sys
import warnings

import numpy as np
import pandas as pd
import scipy

import largeloss as ll
from largeloss.jobs.default_model import prepare
from largeloss.jobs.fits import fit_of
from largeloss.reporting import demos

#: The chance that a right error fails the comparison with the spread, for each figure.
FALSE_ALARM = 0.001


def one(job, seed):
    """One seed's model, its convergence figures, and its table of prices."""
    prepared = prepare(job, seed)
    fit = fit_of(prepared.job, prepared, seed)
    prices = ll.price(fit, job.quote["programme"], seed=seed, **prepared.job.forecast).table
    verdict = fit.convergence
    within = fit.idata["sample_stats"].attrs
    figures = {
        "r_hat": verdict.r_hat,
        "worst_r_hat": np.nanmax(within["worst_r_hat"]),
        "ess": verdict.ess,
        "divergences": verdict.divergences,
        "converged": verdict.converged,
    }
    return fit.model.to_json(), figures, prices.rename(columns={"expected_recovery": "value"})


def line(seed, figures, prices):
    """One seed's results, as a line of text."""
    layers = "; ".join(
        f"{name} {row.value:,.0f} ± {row.error:,.0f}" for name, row in prices.iterrows()
    )
    return (
        f"seed {seed}: R-hat {figures['r_hat']:.4f}, in the worst completion "
        f"{figures['worst_r_hat']:.3f}, least ESS {figures['ess']:,.0f}, divergences "
        f"{figures['divergences']}, {'converged' if figures['converged'] else 'NOT CONVERGED'}; "
        f"{layers}"
    )


def errors_hold(estimates):
    """Print each figure's spread between seeds over its stated error, and say if all are in line.

    ``estimates`` has a ``value`` and an ``error`` for each seed, under the figure's name.
    """
    is_sound = True
    for name, rows in estimates.groupby(level=0, sort=False):
        spread = rows["value"].std()
        stated = np.sqrt((rows["error"] ** 2).mean())
        freedom = len(rows) - 1
        most = np.sqrt(scipy.stats.chi2.isf(FALSE_ALARM, freedom) / freedom)
        print(
            f"{name}: mean {rows['value'].mean():,.0f}, spread {spread:,.0f}, stated "
            f"error {stated:,.0f}, ratio {spread / stated:.2f} (limit {most:.2f})"
        )
        is_sound &= spread / stated <= most
    return is_sound


if __name__ == "__main__":
    warnings.simplefilter("ignore", ll.LargeLossWarning)
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 1
    renewal = demos.renewal()
    models = set()
    every_figures = []
    every_prices = []
    for seed in range(first, first + size):
        model, figures, prices = one(renewal, seed)
        print(line(seed, figures, prices), flush=True)
        models.add(model)
        every_figures.append(figures)
        every_prices.append(prices)

    table = pd.DataFrame(every_figures)
    print(f"\n{table['converged'].sum()} of {size} fits converge. Distinct models: {len(models)}.")
    print(table.drop(columns="converged").agg(["min", "median", "max"]).round(4).to_string())
    is_sound = table["converged"].all() and len(models) == 1
    if size > 1:
        is_sound &= errors_hold(pd.concat(every_prices))
    sys.exit(not is_sound)
