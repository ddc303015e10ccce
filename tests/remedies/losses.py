"""The remedies of forecasts, simulations and diagnostics."""

from functools import cache

import numpy as np
import pandas as pd
from helpers import pareto_rows, quietly

import largeloss as ll
from largeloss.findings import with_findings
from remedies import case

KNOWN = ll.Compound(5, ll.GPD(1, 0.3, 1))
YEARS = range(2010, 2022)


def fitted(claims, model):
    return quietly(ll.fit, model, claims, "direct", draws=100, seed=1)


@cache
def fit_with_rising_limits():
    rng = np.random.default_rng(1)
    rows = pareto_rows(dict.fromkeys(YEARS, 30))
    rows["limit"] = np.where(rng.random(len(rows)) < (rows["year"] - 2009) / 13, 50.0, 5.0)
    rows["amount"] = np.minimum(rows["amount"], rows["limit"])
    return fitted(quietly(ll.read_claims, rows, floor=1, limit="limit"), ll.PointProcess(1))


@case("infinite-moment", supplied={"max_claim": 1000})
def a_tail_without_a_mean(folder, options):
    heavy = ll.Compound(5, ll.GPD(1, 1.2, 1))
    return with_findings(ll.simulate(heavy, 1000, seed=1, **options).mean).findings


@case("too-few-simulations")
def a_rare_quantile(folder, options):
    losses = ll.simulate(KNOWN, **{"n": 100} | options, seed=1)
    return with_findings(lambda: losses.quantile(0.99)).findings


@case("limits-left-out")
def a_forecast_without_the_listed_limits(folder, options):
    return ll.simulate(fit_with_rising_limits(), 100, seed=1, **options).notes


@case("limits-have-moved", supplied={"policy_limits": {5: 0.1, 50: 0.9}})
def rising_limits(folder, options):
    scenario = {"policy_limits": "listed"} | options
    return ll.simulate(fit_with_rising_limits(), 100, seed=1, **scenario).notes


@case("expenses-lift-claims", supplied={"threshold": 1})
def expenses_under_a_high_floor(folder, options):
    rows = pareto_rows(dict.fromkeys(YEARS, 60))
    floors = {year: 2 if year < 2013 else 1 for year in YEARS}
    rows = rows[rows["amount"] > rows["year"].map(floors)].assign(alae=0.3 * rows["amount"])
    claims = quietly(ll.read_claims, rows, amount="amount", floor=floors, expenses="alae")
    fit = fitted(claims, ll.PointProcess(**{"threshold": 2} | options))
    layer = ll.ExcessOfLoss(5, 2.1, expenses="included")
    return ll.simulate(fit, 100, seed=1, programme=layer).gross.notes


@case("unreliable-score")
def a_claim_far_beyond_the_rest(folder, options):
    rows = pareto_rows(dict.fromkeys(YEARS, 10), alpha=5)
    rows.loc[0, "amount"] = 30
    fit = fitted(quietly(ll.read_claims, rows, floor=1), ll.Exponential(1))
    return with_findings(lambda: ll.compare({"light": fit}, **options)).findings


#: The business is steady, and then grows fourfold in each of the last two years before the cut.
GROWING = {year: 4 ** min(max(year - 2016, 0), 2) for year in YEARS}


@case("development-differs", supplied={"exposure": GROWING, "index": dict.fromkeys(YEARS, 1)})
def late_claims_of_a_growing_business(folder, options):
    rng = np.random.default_rng(1)
    rows = pareto_rows({year: 30 * volume for year, volume in GROWING.items()})
    delay = rng.choice(4, len(rows), p=[0.005, 0.015, 0.88, 0.1])
    listing = pd.DataFrame(
        {
            "date": pd.to_datetime(rows["year"].astype(str) + "-06-01"),
            "reported": pd.to_datetime((rows["year"] + delay).astype(str) + "-09-01"),
            "amount": rows["amount"],
        }
    ).query("reported <= '2021-12-31'")
    reading = {"floor": 1, "reported": "reported", "as_at": "2021-12-31", "period": (2010, 2021)}
    claims = quietly(ll.read_claims, listing, **reading, **options)
    checks = quietly(ll.development_check, claims).checks
    return [check.remedy for check in checks if not check.passed]
