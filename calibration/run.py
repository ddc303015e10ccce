"""Calibration by simulation; `make calibrate` runs it. Every data set here is synthetic.

It exits with status 1 if a sound model's ranks are not uniform, or if the planted error is missed.
"""

import argparse
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd
from scipy import stats

import largeloss as ll
from largeloss import Prior
from largeloss._parallel import cluster, in_order
from largeloss.inference import compiling
from largeloss.models.graphs import builder

REPLICATIONS, RANKS, BINS, YEARS, TYPES = 200, 99, 10, 8, 3
LEVEL = 0.01
TAIL = {"rate": Prior("Gamma", alpha=20, beta=4), "sigma": Prior("LogNormal", sigma=0.5)}
LIGHT = TAIL | {"xi": Prior("Normal", mu=-0.4, sigma=0.15)}
POOLED = TAIL | {"xi": Prior("Normal", mu=0.3, sigma=0.3)}
PARETO = {
    "rate": TAIL["rate"],
    "alpha": Prior("Gamma", alpha=8, beta=5),
    "threshold": Prior("Uniform", lower=0.5, upper=1.5),
}


def claims_of(rng, rates, sigma, xi, start=1.0):
    """Claims from rates by (year, type), drawn with SciPy alone."""
    cell = np.repeat(np.arange(rates.size), rng.poisson(rates).ravel())
    year, kind = np.divmod(cell, rates.shape[1])
    shape, scale = (np.broadcast_to(x, rates.shape[1])[kind] for x in (xi, sigma))
    first = pd.to_datetime((2001 + year).astype(str))
    date = first + pd.to_timedelta(rng.integers(0, 365 + first.is_leap_year), "D")
    amount = stats.genpareto.rvs(shape, start, scale, random_state=rng)
    frame = pd.DataFrame({"amount": amount, "date": date, "type": kind})
    return ll.read_claims(frame, period=(2001, 2000 + len(rates)))


def pooled(rng, priors=POOLED):
    truth = {"rate": rng.gamma(20, 1 / 4), "sigma": rng.lognormal(0, 0.5)}
    truth["xi"] = rng.normal(*priors["xi"].parameters.values())
    claims = claims_of(rng, np.full((YEARS, 1), truth["rate"]), truth["sigma"], truth["xi"])
    return ll.PointProcess(1, priors=priors), claims, truth


def hierarchy(rng):
    spreads = {"rate_sd": 0.5, "sigma_sd": 0.5, "xi_sd": 0.15, "year_sd": 0.5}
    truth = {name: abs(rng.normal(0, scale)) for name, scale in spreads.items()}
    truth["rate"] = rng.gamma(20, 1 / 4) * rng.lognormal(0, truth["rate_sd"], TYPES)
    truth["sigma"] = rng.lognormal(0, 0.5) * rng.lognormal(0, truth["sigma_sd"], TYPES)
    truth["xi"] = rng.normal(rng.normal(0.3, 0.3), truth["xi_sd"], TYPES)
    truth["rho"] = 2 * rng.beta(2, 2) - 1
    lags = np.abs(np.subtract.outer(np.arange(YEARS), np.arange(YEARS)))
    truth["year_effect"] = rng.multivariate_normal(
        np.zeros(YEARS), truth["year_sd"] ** 2 * truth["rho"] ** lags
    )
    claims = claims_of(
        rng, np.outer(np.exp(truth["year_effect"]), truth["rate"]), truth["sigma"], truth["xi"]
    )
    priors = POOLED | {name: Prior("HalfNormal", sigma=scale) for name, scale in spreads.items()}
    return ll.PointProcess(1, [ll.ByType(), ll.YearAR1()], priors=priors), claims, truth


def pareto(rng):
    truth = {
        "rate": rng.gamma(20, 1 / 4),
        "alpha": rng.gamma(8, 1 / 5),
        "threshold": rng.uniform(0.5, 1.5),
    }
    xi, start = 1 / truth["alpha"], truth["threshold"]
    return (
        ll.Pareto(priors=PARETO),
        claims_of(rng, np.full((YEARS, 1), truth["rate"]), start * xi, xi, start),
        truth,
    )


def no_jacobian(*arguments, confine=builder.confine):
    value, slope = confine(*arguments)
    return value, 0 * slope


def ranks(make, planted, sampling, seed):
    model, claims, truth = make(np.random.default_rng(seed))
    with ExitStack() as patches:
        if planted:
            patches.enter_context(mock.patch.object(builder, "confine", no_jacobian))
            patches.enter_context(mock.patch.dict(compiling._graphs, clear=True))
        fit = ll.fit(model, claims, draws=5 * RANKS, chains=1, seed=seed, **sampling)
    first = {
        name: fit.idata.posterior[name].values.reshape(5 * RANKS, -1)[::5, 0] for name in truth
    }
    return {name: int((first[name] < np.ravel(value)[0]).sum()) for name, value in truth.items()}


def uniformity(found):
    """A p-value from two tests of the ranks: their histogram, and their mean, which sees a bias."""
    shape = stats.chisquare(np.bincount(found * BINS // (RANKS + 1), minlength=BINS)).pvalue
    bias = (found.mean() - RANKS / 2) / np.sqrt(RANKS * (RANKS + 2) / 12 / len(found))
    return min(1.0, 2 * min(shape, 2 * stats.norm.sf(abs(bias))))


def exceedance(claims_expected, seed):
    """The true chance that next year exceeds each stated 99% point."""
    claims = claims_of(
        np.random.default_rng(seed), np.full((10, 1), claims_expected / 10), 1.0, 0.5
    )
    truth = ll.simulate(ll.Compound(claims_expected / 10, ll.GPD(1, 0.5, 1)), 50_000, seed=seed)
    sources = {"posterior": ll.fit(ll.PointProcess(1), claims, "direct", chains=1, seed=seed)}
    try:
        sources["plug-in"] = ll.classical.plug_in(claims, 1)
    except ll.InputError:
        return {}
    return {
        name: truth.exceedance(ll.simulate(s, 20_000, seed=seed + 1).quantile(0.99))
        for name, s in sources.items()
    }


def quietly(task, seeds):
    # Single short chains are below the usual ESS on purpose; the ranks are the test here.
    with warnings.catch_warnings(action="ignore", category=ll.LargeLossWarning):
        return [task(seed) for seed in seeds]


def main(executor):
    """Workers must have one thread each, because the planted error patches their process."""

    def replicate(task, n=REPLICATIONS):
        batches = (range(start, start + 10) for start in range(0, n, 10))
        found = in_order(partial(quietly, task), batches, executor=executor)
        return pd.DataFrame([row for batch in found for row in batch])

    sound = True
    light = partial(pooled, priors=LIGHT)
    cases = {
        "PointProcess": pooled,
        "light tail": light,
        "ByType and YearAR1": hierarchy,
        "Pareto": pareto,
        "PointProcess, direct": pooled,
        "light tail, direct": light,
        "Pareto, direct": pareto,
        "planted error": light,
    }
    for name, make in cases.items():
        planted = name == "planted error"
        sampling = {"sampler": "direct"} if name.endswith("direct") else {"tune": 300}
        found = replicate(
            partial(ranks, make, planted, sampling), REPLICATIONS * (2 if make is light else 1)
        )
        p = found.apply(uniformity)
        uniform = p.min() > LEVEL / len(p)
        verdict = "uniform" if uniform else "not uniform"
        print(f"{name}: least p {p.min():.2g} ({p.idxmin()}) of {len(p)}: {verdict}")
        sound &= uniform != planted
    for size in (30, 100, 300):
        found = 100 * replicate(partial(exceedance, size)).dropna()
        shares = ", ".join(f"{k} {v.mean():.2f}% ± {v.sem():.2f}" for k, v in found.items())
        print(f"{size} claims, {len(found)} samples: the 99% point is exceeded {shares}")
    return 0 if sound else 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to work on")
    address = parser.parse_args().scheduler
    with cluster(address) if address else ProcessPoolExecutor() as workers:
        if address and max(workers.nthreads().values()) > 1:
            parser.error("start the workers with --nthreads 1")
        sys.exit(main(workers))
