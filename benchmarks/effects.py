"""How sampling grows with the claims, and 50 types over 40 years, on synthetic portfolios."""

import numpy as np
import pandas as pd
from _timing import seconds, target

import largeloss as ll

MODEL = ll.PointProcess(1, [ll.ByType(), ll.YearAR1()])


def synthetic(types, years, claims):
    rng = np.random.default_rng(1)
    means = np.outer(rng.lognormal(0, 1, types), rng.lognormal(0, 0.2, years))
    cell = np.repeat(np.arange(means.size), rng.poisson(claims * means / means.sum()).ravel())
    kind, year = np.divmod(cell, years)
    sigma, xi = rng.lognormal(0, 0.3, types)[kind], rng.normal(0.5, 0.1, types)[kind]
    amount = 1 + sigma * np.expm1(xi * rng.standard_exponential(len(cell))) / xi
    frame = pd.DataFrame({"amount": amount, "year": 1981 + year, "type": kind})
    return ll.read_claims(frame, period=(1981, 1980 + years))


few, many = (synthetic(5, 15, claims) for claims in (1000, 10_000))
short, long = (seconds(lambda c=c: ll.fit(MODEL, c, seed=1), repeats=1) for c in (few, many))
print(f"1,000 claims {short:.1f} s, 10,000 claims {long:.1f} s")
target("Time at 10 times the claims", long / short, most=12)
fits = []
wide = seconds(lambda: fits.append(ll.fit(MODEL, synthetic(50, 40, 5000), seed=1)), 1, warm=False)
print(f"50 types, 40 years, 5,000 claims: {wide:.1f} s. {fits[0].convergence}")
