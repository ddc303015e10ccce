"""Calibration by simulation; `make calibrate` runs it. Every data set here is synthetic.

It exits with status 1 if a sound model's ranks are not uniform, or if the planted error is missed.
"""

import argparse
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache, partial
from unittest import mock

import numpy as np
import pandas as pd
import pymc as pm
from scipy import stats

import largeloss as ll
from largeloss import Prior
from largeloss._parallel import cluster, in_order
from largeloss.inference.backend import posterior
from largeloss.inference.coordinates import maps

REPLICATIONS, RANKS, BINS, YEARS, TYPES = 200, 99, 10, 8, 3
LEVEL = 0.01
TAIL = {"rate": Prior("Gamma", alpha=20, beta=4), "sigma": Prior("LogNormal", sigma=0.5)}
LIGHT = TAIL | {"xi": Prior("Normal", mu=-0.4, sigma=0.15)}
POOLED = TAIL | {"xi": Prior("Normal", mu=0.3, sigma=0.3)}
WEIBULL = {
    "rate": TAIL["rate"],
    "shape": Prior("LogNormal", sigma=0.3),
    "scale": Prior("LogNormal", mu=1, sigma=0.5),
}
PARETO = {
    "rate": TAIL["rate"],
    "alpha": Prior("Gamma", alpha=8, beta=5),
    "threshold": Prior("Uniform", lower=0.5, upper=1.5),
}
TEMPERED = {
    "rate": TAIL["rate"],
    "alpha": PARETO["alpha"],
    "taper": Prior("LogNormal", mu=2.5, sigma=1),
}
TRUNCATED = {
    "rate": TAIL["rate"],
    "alpha": PARETO["alpha"],
    "top": Prior("LogNormal", mu=2.5, sigma=0.7),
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


HIERARCHY = POOLED | {"rate_sd": Prior("HalfNormal", sigma=0.5)}
SHARED = POOLED | {"small_rate": Prior("Gamma", alpha=20, beta=1)}
MODELS = {
    "PointProcess": ll.PointProcess(1, priors=POOLED),
    "light tail": ll.PointProcess(1, priors=LIGHT),
    "ByType and YearAR1": ll.PointProcess(1, [ll.ByType(), ll.YearAR1()], priors=HIERARCHY),
    "YearAR1 with small claims": ll.PointProcess(1, [ll.YearAR1()], priors=SHARED),
    "Pareto": ll.Pareto(priors=PARETO),
    "Weibull with a trend": ll.Weibull(1, effects=[ll.Trend()], priors=WEIBULL),
    "TemperedPareto": ll.TemperedPareto(1, priors=TEMPERED),
    "TruncatedPareto": ll.TruncatedPareto(1, priors=TRUNCATED),
    "Drift": ll.PointProcess(1, [ll.Drift()], priors=POOLED),
}
DIRECT = [f"{name}, direct" for name in ("PointProcess", "light tail", "Pareto")]
CASES = [*MODELS, *DIRECT, "light tail, planted error"]
#: These are ranked in the last year, from which a forecast starts. The first step moves nothing.
IN_LAST_YEAR = ("drift", "drift_step")
#: A declaration draws a fixed number of amounts: this many for each type, to choose from.
_SPARE = 2000


@cache
def sampler_of(name):
    """Draws every variable of the declaration, built on a template of the claims."""
    model = MODELS[name]
    types = TYPES if ll.ByType() in model.effects else 1
    place = np.arange(_SPARE * types)
    template = pd.DataFrame({"amount": 2 + place / len(place), "type": place // _SPARE})
    template["year"] = 2001 + place % YEARS
    if "small_rate" in model.priors:
        template = pd.concat([template, template.assign(amount=0.5)])
    built = model.build(ll.read_claims(template))
    variables = [*built.free_RVs, *built.observed_RVs]
    variables += [each for each in built.deterministics if each.name in IN_LAST_YEAR]
    draw = pm.compile([], variables, mode="FAST_COMPILE", random_seed=0)
    return draw, [variable.name for variable in variables]


def synthetic(name, seed):
    """Parameters from the declaration's priors, and claims from its observed variables."""
    draw, names = sampler_of(name)
    generators = [v for v in draw.get_shared() if isinstance(v.get_value(), np.random.Generator)]
    pm.pytensorf.reseed_rngs(generators, seed)
    truth = dict(zip(names, draw(), strict=True))
    counts = truth.pop("count").reshape(YEARS, -1)
    amounts = truth.pop("claim").reshape(-1, _SPARE)
    years = 2001 + np.arange(YEARS)
    parts = [
        pd.DataFrame(
            {"year": years.repeat(own), "amount": amounts[kind, : own.sum()], "type": kind}
        )
        for kind, own in enumerate(counts.T)
    ]
    if "small_count" in truth:
        small = {"year": years.repeat(truth.pop("small_count")), "amount": 0.5, "type": 0}
        parts.append(pd.DataFrame(small))
    return ll.read_claims(pd.concat(parts), period=(2001, years[-1])), truth


def no_jacobian(*arguments, confine=maps.confine):
    value, slope = confine(*arguments)
    return value, 0 * slope


def ranks(name, planted, sampling, seed):
    model = MODELS[name]
    claims, truth = synthetic(name, seed)
    with ExitStack() as patches:
        if planted:
            patches.enter_context(mock.patch.object(maps, "confine", no_jacobian))
            patches.enter_context(mock.patch.dict(posterior._graphs, clear=True))
        fit = ll.fit(model, claims, draws=5 * RANKS, chains=1, seed=seed, **sampling)
    by_name = {}
    for variable, true_values in truth.items():
        place = -1 if variable in IN_LAST_YEAR else 0
        draws = fit.idata.posterior[variable].values.reshape(5 * RANKS, -1)[::5, place]
        by_name[variable] = int((draws < np.ravel(true_values)[place]).sum())
    return by_name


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


def main(executor, only=None):
    """Run everything, or ``only`` some cases.

    Workers must have one thread each, because the planted error patches their process.
    """

    def replicate(task, n=REPLICATIONS):
        batches = (range(start, start + 10) for start in range(0, n, 10))
        found = in_order(partial(quietly, task), batches, executor=executor)
        return pd.DataFrame([row for batch in found for row in batch])

    sound = True
    for name in only or CASES:
        model, _, variant = name.partition(", ")
        planted = variant == "planted error"
        sampling = {"sampler": "direct"} if variant == "direct" else {"tune": 300}
        n = REPLICATIONS * (2 if model == "light tail" else 1)
        found = replicate(partial(ranks, model, planted, sampling), n)
        p = found.apply(uniformity)
        uniform = p.min() > LEVEL / len(p)
        verdict = "uniform" if uniform else "not uniform"
        print(f"{name}: least p {p.min():.2g} ({p.idxmin()}) of {len(p)}: {verdict}")
        sound &= uniform != planted
    for size in () if only else (30, 100, 300):
        found = 100 * replicate(partial(exceedance, size)).dropna()
        shares = ", ".join(f"{k} {v.mean():.2f}% ± {v.sem():.2f}" for k, v in found.items())
        print(f"{size} claims, {len(found)} samples: the 99% point is exceeded {shares}")
    return 0 if sound else 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to work on")
    parser.add_argument("--only", nargs="+", choices=CASES, help="run these cases and no more")
    arguments = parser.parse_args()
    address = arguments.scheduler
    with cluster(address) if address else ProcessPoolExecutor() as workers:
        if address and max(workers.nthreads().values()) > 1:
            parser.error("start the workers with --nthreads 1")
        sys.exit(main(workers, arguments.only))
