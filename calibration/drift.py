"""Next year's expected count of large claims, by the default model with and without `Drift`.

The portfolios are synthetic. It exits with status 1 if an error is over its limit.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

import largeloss as ll

YEARS = np.arange(2013, 2025)
RATE = 8
#: Each case's yearly growth, and the most that the root mean square of the log error may be.
CASES = {"steady": (0.0, 0.17), "growing 5% a year": (0.05, 0.25)}


def one(growth, seed):
    warnings.simplefilter("ignore", ll.LargeLossWarning)
    rng = np.random.default_rng(seed)
    rates = RATE * (1 + growth) ** (np.append(YEARS, YEARS[-1] + 1) - YEARS.mean())
    year = np.repeat(YEARS, rng.poisson(rates[:-1]))
    rows = pd.DataFrame({"year": year, "amount": rng.random(len(year)) ** -0.5})
    claims = ll.read_claims(rows, floor=1, period=YEARS[[0, -1]].tolist())
    found = {}
    for name, drift in (("without", False), ("with", None)):
        fit = ll.fit(ll.default_model(claims, 1, drift=drift), claims, seed=seed)
        found[name] = np.log(float(ll.expected_count(fit, 1).mean()) / rates[-1])
    return found | {"converged": fit.converged}


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
    sound = True
    with ProcessPoolExecutor() as workers:
        for name, (growth, most) in CASES.items():
            table = pd.DataFrame(workers.map(partial(one, growth), seeds, chunksize=10))
            rms = np.sqrt((table[["without", "with"]] ** 2).mean())
            print(
                f"{name}: rms log error {rms['without']:.3f} without drift and {rms['with']:.3f} "
                f"with it; {table['converged'].mean():.1%} converge",
                flush=True,
            )
            sound &= rms["with"] <= most
    sys.exit(not sound)
