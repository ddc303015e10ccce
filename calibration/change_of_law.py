"""Prices after a change of law, beside those of twin listings that always had the new law.

It exits with status 1 if the revalued price is too far off, or if the jump is named too seldom
where there is one, or too often where there is none.

Usage: change_of_law.py [seeds] [quick]. With ``quick``, a plain point process takes the place of
the default model.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import pandas as pd
from make_change_of_law import CHANGE, READING, listing

import largeloss as ll
from largeloss.findings import has_code

LAYER = ll.ExcessOfLoss(3e6, 2e6)
#: How far the revalued price may be from the twin's, on average.
ALLOWED = 0.12
#: The shares of listings in which a jump must be named, and in which a false one may be.
LEAST_NAMED = 0.9
MOST_FALSE = 0.1
IS_QUICK = "quick" in sys.argv


def priced(claims, seed):
    """The layer's expected recovery, once the claims are developed."""
    if IS_QUICK:
        developed = ll.develop(claims, seed=seed, completions=25).thinned(5)
        fit = ll.fit(ll.PointProcess(1e6), developed, "direct", 200, seed=seed)
        return fit.future().layer_total(LAYER.limit, LAYER.attachment).mean()
    developed = ll.develop(claims, seed=seed)
    fit = ll.fit(ll.default_model(developed), developed, seed=seed)
    return ll.price(fit, LAYER, seed=seed).table["expected_recovery"].iloc[0]


def jumps(claims):
    """The factor by date that the caution on a jump proposes; empty without that caution."""
    for warning in claims.warnings:
        if has_code(warning, "calendar-jump"):
            return warning.remedy.options["revalue"]
    return {}


def one(seed):
    warnings.simplefilter("ignore", ll.LargeLossWarning)
    twin = ll.read_claims(listing(seed, {}), **READING)
    listed = ll.read_claims(listing(seed), **READING)
    revalued = ll.read_claims(listing(seed), **READING, revalue=CHANGE)
    twins_price = priced(twin, seed)
    return {
        "as listed": priced(listed, seed) / twins_price,
        "revalued": priced(revalued, seed) / twins_price,
        "factor": jumps(listed).get("2023-01-01"),
        "named in the twin": bool(jumps(twin)),
        "named once revalued": bool(jumps(revalued)),
    }


if __name__ == "__main__":
    seeds = range(1, 1 + (int(sys.argv[1]) if len(sys.argv) > 1 else 20))
    with ProcessPoolExecutor(1 if IS_QUICK else None) as workers:
        table = pd.DataFrame(workers.map(one, seeds), seeds).astype(float)
    print(table.agg(["count", "mean", "sem", "min", "max"]).round(3).to_string())
    is_sound = (
        abs(table["revalued"].mean() - 1) <= ALLOWED
        and table["factor"].notna().mean() >= LEAST_NAMED
        and table[["named in the twin", "named once revalued"]].mean().max() <= MOST_FALSE
    )
    sys.exit(not is_sound)
