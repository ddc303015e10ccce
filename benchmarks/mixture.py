"""The mixture: its growth with the claims, and its coverage on a known splice. All synthetic."""

import warnings

import numpy as np
from _timing import megabytes, seconds, target
from scipy import stats

import largeloss as ll
from largeloss.inference.targets import target_of

BODY, TAIL, FRACTION = stats.lognorm(0.6), stats.genpareto(0.5, 2.0, 1.0), 0.12
SAMPLES = 20


def spliced(n, seed):
    rng = np.random.default_rng(seed)
    body = BODY.ppf(rng.random(n) * BODY.cdf(2.0))
    amounts = np.where(rng.random(n) < FRACTION, TAIL.rvs(n, random_state=rng), body)
    return ll.read_claims(amounts, years=1)


def fit(claims):
    return ll.fit(ll.KDEMixture(), claims, seed=1)


danish = seconds(lambda: fit(ll.datasets.danish()), repeats=1)
for n in (7500, 75_000, 750_000):
    claims = spliced(n, 0)
    print(
        f"Preparing {n:,} claims: "
        f"{seconds(lambda c=claims: target_of(ll.KDEMixture(), c), 1, False):.1f} s"
    )
large = spliced(75_000, 0)
target("MB for 75,000 claims", megabytes(lambda: fit(large)), most=2000)
target("Time over the Danish claims'", seconds(lambda: fit(large), 1, False) / danish, most=10)

held = np.zeros(2, dtype=int)
with warnings.catch_warnings(record=True) as said:
    for seed in range(SAMPLES):
        one = fit(spliced(2000, seed))
        answers = (one.idata.posterior["xi"], ll.claim_quantile(one, 0.999))
        for i, (draws, truth) in enumerate(
            zip(answers, (0.5, TAIL.isf(0.001 / FRACTION)), strict=True)
        ):
            held[i] += np.quantile(draws, 0.05) <= truth <= np.quantile(draws, 0.95)
print(f"90% intervals held xi {held[0]} times in {SAMPLES}, and the 99.9% claim {held[1]} times.")
print(f"Warnings: {[str(warning.message) for warning in said]}")
