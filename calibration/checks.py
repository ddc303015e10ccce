"""How often each check fails a true model, and a wrong one. Every data set here is synthetic.

It exits with status 1 if a predictive check fails under 2% or over 8% of true models, or if any
other check fails over 8%.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from run import claims_of

import largeloss as ll

YEARS, THRESHOLD, XI = 12, 4.0, 0.5
#: Claims a year from 1 up. About 100 in all are over the threshold.
RATE = 53.0
TYPE_SHARES = np.array([5.0, 2.5, 1.0]) / 8.5
CLEAN, WRONG = 1000, 200


def altered(claims, change):
    frame = claims.frame
    return ll.read_claims(frame[["date"]].assign(amount=change(frame)), period=(2001, 2012))


def clean(rng):
    return claims_of(rng, np.full((YEARS, 1), RATE), 1.0, XI)


def uneven_years(rng):
    return claims_of(rng, RATE * rng.lognormal(0, 0.5, (YEARS, 1)), 1.0, XI)


def undeclared_limit(rng):
    return altered(clean(rng), lambda frame: frame["amount"].clip(upper=15))


def one_dear_year(rng):
    return altered(
        clean(rng), lambda frame: frame["amount"] * np.where(frame["year"] == 2006, 4, 1)
    )


def pooled(make, seed):
    with warnings.catch_warnings(action="ignore", category=ll.LargeLossWarning):
        claims = make(np.random.default_rng(seed))
        fit = ll.fit(ll.PointProcess(THRESHOLD), claims, "direct", 500, 1, seed)
        checks = [*ll.predictive_check(fit, seed).checks, *ll.residuals(fit, seed).checks]
        failed = {check.name: not check.passed for check in checks}
        if make is clean:
            failed["deviance"] = not ll.classical.deviance_test(
                claims, THRESHOLD, [ll.Trend()]
            ).passed
    return failed


def typed(effect, seed):
    claims = claims_of(np.random.default_rng(seed), np.tile(8.5 * TYPE_SHARES, (YEARS, 1)), 1, XI)
    with warnings.catch_warnings(action="ignore", category=ll.LargeLossWarning):
        fit = ll.fit(ll.PointProcess(1, [effect]), claims, "nuts", 200, 1, seed, tune=200)
        checks = ll.predictive_check(fit, seed).checks
    return {check.name: not check.passed for check in checks if check.name.startswith("count of")}


def main(workers):
    def failures(task, given, samples):
        return pd.DataFrame(workers.map(partial(task, given), range(samples), chunksize=10)).mean()

    true = pd.concat([failures(pooled, clean, CLEAN), failures(typed, ll.ByType(), CLEAN)])
    misfits = (uneven_years, undeclared_limit, one_dear_year)
    power = {make.__name__: failures(pooled, make, WRONG) for make in misfits}
    power["one_rate_for_all_types"] = failures(typed, ll.ByType(on="sigma"), WRONG)
    print((100 * pd.DataFrame({"true": true} | power).loc[true.index]).round(1).to_string())
    predictive = true[~true.index.str.match("Z |W |deviance")]
    return 0 if predictive.min() >= 0.02 and true.max() <= 0.08 else 1


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        sys.exit(main(pool))
