"""One of our jobs in a new process, timed from the first call on. It prints one line of JSON.

Arguments: the job, how many times to run it, and the size of the portfolio in Danish ones.
"""

import importlib
import itertools
import json
import sys
import time

import numpy as np
from arviz_stats.base import array_stats

import largeloss as ll

TYPES_AND_YEARS = ll.PointProcess(10, [ll.ByType(), ll.YearAR1()])
FITS = {
    "pooled": (ll.PointProcess(10), "nuts"),
    "direct": (ll.PointProcess(10), "direct"),
    "types and years": (TYPES_AND_YEARS, "nuts"),
    "mixture": (ll.KDEMixture(), "direct"),
    "mixture by NUTS": (ll.KDEMixture(), "nuts"),
}


def portfolio(size):
    """The Danish claims; larger sizes are synthetic, from jittered copies of them."""
    claims = ll.datasets.danish()
    if size == 1:
        return claims
    frame = claims.frame.loc[claims.frame.index.repeat(size), ["date", "type", "amount"]]
    frame["amount"] *= np.random.default_rng(1).lognormal(0, 0.05, len(frame))
    return ll.read_claims(frame[frame["amount"] >= 1], floor=1)


def least_ess(fit):
    """The least bulk ESS of the quantities that the peers also report."""
    posterior = fit.tree["posterior"]
    names = [name for name in ("rate", "sigma", "xi", "rho", "year_sd") if name in posterior]
    series = (np.moveaxis(np.atleast_3d(posterior[name].values), 2, 0) for name in names)
    return min(float(array_stats.ess(values).min()) for values in series)


def main(name, repeats, size):
    claims = portfolio(int(size))
    if name == "annual terms":
        known = ll.classical.gpd_mle(claims, 10).known
        layer = ll.ExcessOfLoss(150, 50, aggregate_deductible=20, aggregate_limit=300)
        exact = ll.price(known, layer).table.iloc[0]

        def job():
            return ll.price(known, layer)
    elif name == "layer":
        fit = ll.fit(ll.PointProcess(10), claims, "direct", seed=1)
        known, layer = ll.classical.gpd_mle(claims, 10).known, ll.ExcessOfLoss(150, 50)
        exact = ll.price(known, layer).table.iloc[0]

        def job():
            return ll.price(fit, layer, seed=1)
    else:
        model, sampler = FITS[name]
        # One fit's effective draws move by a tenth with its seed, so each repeat has its own.
        seeds = itertools.count(1)
        importlib.import_module(f"largeloss.inference.samplers.{sampler}")

        def job():
            return ll.fit(model, claims, sampler, seed=next(seeds))

    taken = []
    effective_draws = []
    for _ in range(int(repeats)):
        start = time.perf_counter()
        result = job()
        taken.append(time.perf_counter() - start)
        if name in FITS:
            effective_draws.append(least_ess(result))
    if name not in FITS:
        found = {"price": exact["expected_recovery"], "error": exact["error"]}
    else:
        found = {"ess": np.mean(effective_draws)}
    print(json.dumps({"seconds": taken, **found}))


if __name__ == "__main__":
    main(*sys.argv[1:])
