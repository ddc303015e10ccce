"""Developed prices on synthetic submissions, beside the prices on their ultimate claims.

It exits with status 1 if a mean is too far off, or if the intervals hold too seldom or too often.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from make_renewal import FLOOR, YEARS, submission, true_cost

import largeloss as ll

LAYER = ll.ExcessOfLoss(2e6, 1e6)
THRESHOLD = 700e3
#: Each case's terms, and how far its mean may be off.
CASES = {
    "short reserves": ({"reserving": 0.6, "delay": 0.3, "economy": False}, 0.05),
    "padded reserves": ({"reserving": 1.5, "delay": 0.3, "economy": False}, 0.05),
    "late reporting": ({"reserving": 1.0, "delay": 2.0, "economy": False}, 0.05),
    "with inflation and growth": ({}, 0.07),
}


def priced(claims, seed):
    fit = ll.fit(ll.PointProcess(THRESHOLD), claims, "direct", 250, seed=seed)
    costs = fit.future().layer_total(LAYER.limit, LAYER.attachment)
    return costs.mean(), *np.quantile(costs, [0.05, 0.95])


def one(terms, seed):
    warnings.simplefilter("ignore", ll.LargeLossWarning)
    made = submission(seed, **terms)
    options = {"floor": FLOOR, "period": (int(YEARS[0]), "2026-09-30"), "type": False}
    options |= {name: made.yearly[name] for name in ("premium", "index", "rate_change")}
    claims = ll.read_claims(made.listing, **options)
    developed, lower, upper = priced(ll.develop(claims, seed=seed), seed)
    return {
        "reported": priced(claims, seed)[0],
        "developed": developed,
        "ultimate": priced(ll.read_claims(made.ultimate, **options), seed)[0],
        "held": lower <= true_cost(LAYER.limit, LAYER.attachment) <= upper,
    }


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 400)
    truth = true_cost(LAYER.limit, LAYER.attachment)
    sound = True
    with ProcessPoolExecutor() as workers:
        for name, (terms, allowed) in CASES.items():
            mean = pd.DataFrame(workers.map(partial(one, terms), seeds, chunksize=10)).mean()
            ratio = mean["developed"] / (mean["ultimate"] if terms else truth)
            print(
                f"{name}: over the price on ultimates, as reported "
                f"{mean['reported'] / mean['ultimate']:.3f} and developed "
                f"{mean['developed'] / mean['ultimate']:.3f}; over the truth "
                f"{mean['developed'] / truth:.3f}; held {mean['held']:.1%}",
                flush=True,
            )
            sound &= abs(ratio - 1) <= allowed and 0.83 <= mean["held"] <= 0.96
    sys.exit(not sound)
