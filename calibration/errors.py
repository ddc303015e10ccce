"""How far figures move between seeds, against their stated numerical errors.

Usage: ``python calibration/errors.py [SEEDS [FIRST]]``, by default 50 seeds from 201. Each seed
develops the bundled renewal afresh, fits it with the direct sampler, and forecasts. It exits with
status 1 if a figure moves by clearly more than its stated error.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from seeds import errors_hold

import largeloss as ll

LAYERS = ll.Programme(
    [ll.ExcessOfLoss(3e6, 2e6, name="3m xs 2m"), ll.ExcessOfLoss(5e6, 5e6, name="5m xs 5m")]
)
MAX_CLAIM = 100e6
YEARS = 50_000
RETURN_PERIODS = np.array([10, 200])


def one(listed, threshold, seed):
    """One seed's figures, each with its stated error."""
    fit = ll.fit(ll.PointProcess(threshold), ll.develop(listed, seed), "direct", seed=seed)
    prices = ll.price(fit, LAYERS, seed=seed, max_claim=MAX_CLAIM).table
    rows = {name: (row.expected_recovery, row.error) for name, row in prices.iterrows()}
    chances = 1 - 1 / RETURN_PERIODS
    by_fft = ll.loss_quantiles(fit, chances, max_claim=MAX_CLAIM).table
    years = ll.simulate(fit, YEARS, seed=seed, max_claim=MAX_CLAIM)
    for period, chance in zip(RETURN_PERIODS, chances, strict=True):
        rows[f"1 in {period}, by FFT"] = tuple(by_fft.loc[chance, ["loss", "error"]])
        rows[f"1 in {period}, simulated"] = years.quantile(chance), years.quantile_error(chance)
    rows["mean, simulated"] = years.mean(), years.mean_error()
    return pd.DataFrame.from_dict(rows, orient="index", columns=["value", "error"])


def study(listed, seeds):
    """Print each figure's spread over its stated error, and say whether all are in line."""
    threshold = ll.default_model(listed).threshold
    return errors_hold(pd.concat([one(listed, threshold, seed) for seed in seeds]))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ll.LargeLossWarning)
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 50
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 201
    sys.exit(not study(ll.datasets.renewal(), range(first, first + size)))
