"""Developing synthetic histories, and fitting their completions."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from _timing import in_turns, seconds, target

import largeloss as ll

warnings.simplefilter("ignore", ll.LargeLossWarning)


def histories(n, years=25):
    rng = np.random.default_rng(1)
    age = np.arange(years)
    year = rng.integers(0, years, (n, 1))
    is_open = age < rng.integers(2, 12, (n, 1))
    moves = rng.normal(0.05, 0.25, (n, years)) * is_open
    amount = 1e5 * rng.random((n, 1)) ** -0.5 * np.exp(np.cumsum(moves, axis=1) - moves)
    claim, at = np.nonzero((age >= rng.poisson(0.8, (n, 1))) & (year + age < years))
    rows = {"claim": claim, "year": 2000 + year[claim, 0], "valued": 2000 + year[claim, 0] + at}
    rows |= {"incurred": amount[claim, at], "reserve": is_open[claim, at] * amount[claim, at] / 2}
    return ll.read_claims(pd.DataFrame(rows), floor=1e5)


claims, more = histories(1000), histories(10_000)
developing = seconds(lambda: ll.develop(claims, seed=1))
mixture = seconds(lambda: ll.fit(ll.KDEMixture(), claims, "direct", seed=1))
print(f"Developing 1,000 claims {developing:.2f} s; a direct fit of the mixture {mixture:.2f} s")
target("Developing over that fit", developing / mixture, most=2)
target("Ten times the claims", seconds(lambda: ll.develop(more, seed=1), 3) / developing, most=15)
developed = ll.develop(claims, seed=1)
for name, model, sampler in (
    ("NUTS", ll.PointProcess(3e5), "nuts"),
    ("NUTS with year effects", ll.PointProcess(3e5, [ll.YearAR1()]), "nuts"),
    ("direct", ll.PointProcess(3e5), "direct"),
):
    fits = (partial(ll.fit, model, each, sampler, seed=1) for each in (claims, developed))
    plain, pooled = in_turns(*fits, repeats=5)
    share = pooled / len(developed.versions) / plain
    target(f"A fitted completion over an undeveloped fit, {name}", share, most=0.5)
