"""Experience alone, a benchmark alone and both, for a layer above the largest synthetic claim.

The benchmarks are as wrong as they say they are. It exits with status 1 unless both together have
the least error, and their intervals hold 83 to 96% of the time.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from scipy import stats

import largeloss as ll

YEARS, RATE, WITHIN = 10, 10, 2.0
SIZES = stats.genpareto(0.5, 10, 7)
SD = np.log(WITHIN) / stats.norm.ppf(0.95)
WORKING = ll.ExcessOfLoss(20, 20)


def true_cost(layer):
    amounts = np.linspace(layer.attachment, layer.attachment + layer.limit, 2001)
    return RATE * np.trapezoid(SIZES.sf(amounts), amounts)


def one(seed):
    warnings.simplefilter("ignore", ll.LargeLossWarning)
    rng = np.random.default_rng(seed)
    claims = ll.read_claims(SIZES.rvs(rng.poisson(YEARS * RATE), rng), years=YEARS, floor=10)
    high = ll.ExcessOfLoss(*[1.1 * claims.amounts.max()] * 2)
    error = np.exp(SD * rng.standard_normal())

    def fitted(layer, times):
        view = ll.Benchmark(layer, true_cost(layer) * error * times, WITHIN)
        return ll.fit(ll.PointProcess(10, benchmarks=[view]), claims, draws=500, seed=seed)

    def ends(fit):
        costs = fit.future().layer_total(high.limit, high.attachment)
        return costs.mean(), *np.quantile(costs, [0.05, 0.95])

    both = fitted(high, 1)
    estimates = {
        "experience": ends(ll.fit(ll.PointProcess(10), claims, "direct", seed=seed)),
        "benchmark": true_cost(high) * error * np.array([1, 1 / WITHIN, WITHIN]),
        "both": ends(both),
    }
    row = {("conflict", "high, sound"): not ll.blend(both).passed}
    for name, (mean, lower, upper) in estimates.items():
        row["error", name] = np.log(mean / true_cost(high))
        row["held", name] = lower <= true_cost(high) <= upper
    for name, layer, times in (
        ("high, 10 times too dear", high, 10),
        ("high, 10 times too cheap", high, 0.1),
        ("working, sound", WORKING, 1),
        ("working, 10 times off", WORKING, 10.0 ** rng.choice([-1, 1])),
    ):
        row["conflict", name] = not ll.blend(fitted(layer, times)).passed
    return pd.Series(row, dtype=float)


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 400)
    with ProcessPoolExecutor() as workers:
        found = pd.DataFrame(workers.map(one, seeds, chunksize=10))
    errors, held = found["error"], found["held"].mean()
    rms = (errors**2).mean() ** 0.5
    print(pd.DataFrame({"mean log error": errors.mean(), "rms": rms, "held": held}).round(3))
    print("The conflict check fails:", found["conflict"].mean().round(3).to_string(), sep="\n")
    sys.exit(not (rms.idxmin() == "both" and 0.83 <= held["both"] <= 0.96))
