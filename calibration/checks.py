"""How often each check fails a true model, and a wrong one. Every data set here is synthetic.

It exits with status 1 if a predictive check fails under 2% or over 8% of true models, or if any
other check fails over 8%. ``--by-type N`` runs only the study of the types' years, on N true
samples of each kind and N / 5 of each misfit, and only prints it.
"""

import argparse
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


def of_types(rng, year_effects=0.0):
    """20 claims a year of three unequal types. ``year_effects`` is by year, or by year and type."""
    rates = np.broadcast_to(20 * TYPE_SHARES * np.exp(year_effects), (YEARS, len(TYPE_SHARES)))
    return claims_of(rng, rates, 1.0, XI)


def shared_years(rng):
    return of_types(rng, rng.normal(0, 0.5, (YEARS, 1)))


def one_uneven_type(rng):
    return of_types(rng, rng.normal(0, 0.7, (YEARS, 1)) * [0, 1, 0])


def separate_years(rng):
    return of_types(rng, rng.normal(0, 0.5, (YEARS, 3)))


def ragged_record(rng):
    """Steady types, seen through a growing exposure, a falling floor, a gap and two part years."""
    years = np.arange(2001, 2001 + YEARS)
    exposure = pd.Series(np.linspace(0.5, 2, YEARS), years)
    floor = pd.Series(np.linspace(2, 1, YEARS), years)
    frame = of_types(rng, np.log(exposure.to_numpy())[:, None]).frame
    period = ("2001-07-01", "2012-03-31")
    is_listed = frame["amount"] >= frame["year"].map(floor)
    is_listed &= frame["date"].between(*period) & (frame["year"] != 2005)
    return ll.read_claims(
        frame.loc[is_listed, ["date", "amount", "type"]],
        period=period,
        gaps=[2005],
        exposure=exposure.to_dict(),
        floor=floor.to_dict(),
    )


STEADY, WITH_YEARS = (ll.ByType(),), (ll.ByType(), ll.YearAR1())
#: How each study of the types' years makes its claims, and the effects that it fits to them.
TRUE_BY_TYPE = {
    "steady": (of_types, STEADY),
    "ragged record": (ragged_record, STEADY),
    "shared years, with YearAR1": (shared_years, WITH_YEARS),
}
WRONG_BY_TYPE = {
    "shared years": (shared_years, STEADY),
    "one uneven type": (one_uneven_type, STEADY),
    "separate years, with YearAR1": (separate_years, WITH_YEARS),
}


def years_of_types(study, seed):
    make, effects = study
    with warnings.catch_warnings(action="ignore", category=ll.LargeLossWarning):
        claims = make(np.random.default_rng(seed))
        fit = ll.fit(ll.PointProcess(1, effects), claims, "nuts", 100, 1, seed, tune=200)
        checks = ll.predictive_check(fit, seed).checks
    by_type = [c for c in checks if c.name.startswith(("dispersion of counts", "correlation"))]
    failed = {check.name: not check.passed for check in by_type}
    return failed | {"any": any(failed.values())}


def failures(workers, task, given, samples):
    return pd.DataFrame(workers.map(partial(task, given), range(samples), chunksize=10)).mean()


def study_types(workers, clean_samples, wrong_samples):
    """Print how often the checks of the types' years fail, and return their false alarms."""
    rates = {}
    for studies, samples in ((TRUE_BY_TYPE, clean_samples), (WRONG_BY_TYPE, wrong_samples)):
        for name, study in studies.items():
            rates[name] = failures(workers, years_of_types, study, samples)
    table = pd.DataFrame(rates)
    print((100 * table.T).round(1).to_string())
    return table.drop(index="any")[list(TRUE_BY_TYPE)].to_numpy()


def main(workers):
    rate_of = partial(failures, workers)
    true = pd.concat([rate_of(pooled, clean, CLEAN), rate_of(typed, ll.ByType(), CLEAN)])
    misfits = (uneven_years, undeclared_limit, one_dear_year)
    power = {make.__name__: rate_of(pooled, make, WRONG) for make in misfits}
    power["one_rate_for_all_types"] = rate_of(typed, ll.ByType(on="sigma"), WRONG)
    print((100 * pd.DataFrame({"true": true} | power).loc[true.index]).round(1).to_string())
    by_type = study_types(workers, CLEAN, WRONG)
    predictive = np.append(true[~true.index.str.match("Z |W |deviance")], by_type)
    return 0 if predictive.min() >= 0.02 and max(true.max(), by_type.max()) <= 0.08 else 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--by-type", type=int, metavar="N")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.workers) as pool:
        if arguments.by_type:
            study_types(pool, arguments.by_type, arguments.by_type // 5)
        else:
            sys.exit(main(pool))
