"""The default model's prices under policy limits, on synthetic liability listings.

It exits with status 1 if a layer's mean is too far from the truth, or if its interval holds too
seldom or too often.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import pandas as pd
from make_liability import READING, listing, true_cost

import largeloss as ll

#: Each layer, and how far its mean price may lie from the truth.
LAYERS = {(1e6, 1e6): 0.08, (3e6, 2e6): 0.08, (5e6, 5e6): 0.2}
EXPENSES = ("excluded", "pro_rata", "included")
TRUTH = {(*layer, how): true_cost(*layer, how) for layer in LAYERS for how in EXPENSES}


def one(seed):
    warnings.simplefilter("ignore", ll.LargeLossWarning)
    claims = ll.read_claims(listing(seed), **READING)
    fit = ll.fit(ll.default_model(claims), claims, seed=seed)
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


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
    with ProcessPoolExecutor() as workers:
        table = (
            pd.concat(workers.map(one, seeds, chunksize=5)).groupby(["layer", "expenses"]).mean()
        )
    print(table.round(3).to_string())
    sys.exit(
        not (
            ((table["ratio"] - 1).abs() <= table["allowed"]) & table["held"].between(0.83, 0.96)
        ).all()
    )
