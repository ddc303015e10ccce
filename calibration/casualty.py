"""Prices under policy limits, on synthetic liability listings.

It exits with status 1 if a layer's mean is too far from the truth, or if its interval holds too
seldom or too often. Nothing drifts here, so the default model, which allows for drift, is
expected to hold more often.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pandas as pd
from make_liability import READING, listing, true_cost

import largeloss as ll

#: Each layer, and how far its mean price may lie from the truth.
LAYERS = {(1e6, 1e6): 0.08, (3e6, 2e6): 0.08, (5e6, 5e6): 0.2}
EXPENSES = ("excluded", "pro_rata", "included")
TRUTH = {(*layer, how): true_cost(*layer, how) for layer in LAYERS for how in EXPENSES}


def one(is_default, seed):
    warnings.simplefilter("ignore", ll.LargeLossWarning)
    claims = ll.read_claims(listing(seed), **READING)
    model = ll.default_model(claims, year_effects=None if is_default else False)
    fit = ll.fit(model, claims, "nuts" if is_default else "direct", seed=seed)
    rows = []
    for (width, attachment, how), truth in TRUTH.items():
        layer = ll.ExcessOfLoss(width, attachment, expenses=how)
        row = ll.price(fit, layer, seed, policy_limits="listed").table.iloc[0]
        rows.append(
            {
                "layer": layer.name,
                "expenses": how,
                "ratio": row["expected_recovery"] / truth,
                "held": row["lower"] <= truth <= row["upper"],
                "converged": fit.converged,
                "allowed": LAYERS[width, attachment],
            }
        )
    return pd.DataFrame(rows)


def summary(is_default, seeds):
    with ProcessPoolExecutor() as workers:
        rows = pd.concat(workers.map(partial(one, is_default), seeds, chunksize=5))
    table = rows.groupby(["layer", "expenses"]).mean()
    print("The default model" if is_default else "Without year effects or drift")
    print(table.drop(columns="allowed").round(3).to_string(), flush=True)
    is_near = (table["ratio"] - 1).abs() <= table["allowed"]
    return (is_near & table["held"].between(0.83, 1 if is_default else 0.96)).all()


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
    verdicts = [summary(is_default, seeds) for is_default in (False, True)]
    sys.exit(not all(verdicts))
