"""The default model's quote on synthetic submissions with a drift of 5% a year and late claims.

It exits with status 1 if drift brings the quote no nearer, or if its interval holds too seldom or
too often.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
from make_renewal import FLOOR, YEARS, submission, true_cost

import largeloss as ll

LAYER = ll.ExcessOfLoss(2e6, 1e6)
THRESHOLD = 800e3
#: The completions that each fit samples: half the usual number, for speed.
FITTED = 10
TRUTH = true_cost(LAYER.limit, LAYER.attachment)


def one(seed):
    warnings.simplefilter("ignore", ll.LargeLossWarning)
    made = submission(seed, drift=0.05)
    options = {"floor": FLOOR, "period": (int(YEARS[0]), "2026-09-30"), "type": False}
    options |= {name: made.yearly[name] for name in ("premium", "index", "rate_change")}
    claims = ll.develop(ll.read_claims(made.listing, **options), seed=seed)
    claims = replace(claims, most_fitted=FITTED)
    found = {}
    for name, drift in (("without", False), ("with", None)):
        fit = ll.fit(ll.default_model(claims, THRESHOLD, drift=drift), claims, seed=seed)
        row = ll.price(fit, LAYER, seed=seed, max_claim=40e6).table.iloc[0]
        found[name] = row["expected_recovery"] / TRUTH
        found[f"held {name}"] = row["lower"] <= TRUTH <= row["upper"]
    return found | {"converged": fit.converged}


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
    with ProcessPoolExecutor() as workers:
        table = pd.DataFrame(workers.map(one, seeds, chunksize=5))
    rms = np.sqrt((np.log(table[["without", "with"]]) ** 2).mean())
    for name in rms.index:
        print(
            f"{name} drift: {table[name].mean():.3f} of the truth, rms log error {rms[name]:.3f}, "
            f"held {table[f'held {name}'].mean():.1%}"
        )
    print(f"{table['converged'].mean():.1%} converge")
    sys.exit(not (rms["with"] < rms["without"] and 0.83 <= table["held with"].mean() <= 0.96))
