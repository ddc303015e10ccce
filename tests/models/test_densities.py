"""The declaration is the stated model, and every sampler's density is the declaration's."""

from functools import cache

import numpy as np
import pymc as pm
import pytensor
import pytest
from helpers import CLIMATE, quietly, thinned_claims
from pymc.model.transform.conditioning import remove_value_transforms
from scipy import stats

import largeloss as ll
from largeloss.inference.backend.density import Density
from largeloss.inference.intensity import past_of
from largeloss.inference.targets import target_of

ALL = ["rate", "sigma", "xi"]
EVERYTHING = [
    ll.ByType(),
    ll.YearAR1(on=ALL),
    ll.Trend(2, on=ALL),
    ll.Season(on="sigma"),
    ll.Covariate("c", CLIMATE),
]
BOUNDED = {"xi": ll.Prior("Beta", alpha=2, beta=3), "sigma": ll.Prior("Uniform", lower=1, upper=20)}
MODELS = {
    "pooled": ll.PointProcess(10),
    "bounded": ll.PointProcess(10, [ll.ByType()], priors=BOUNDED),
    "small claims": ll.PointProcess(28, [ll.ByType(on="rate"), ll.YearAR1(), ll.Trend()]),
    "unpooled": ll.PointProcess(10, [ll.ByType(pooling="none")]),
    "everything": ll.PointProcess(10, EVERYTHING),
    "paper": ll.PointProcess(10, [ll.ByType(), ll.YearAR1(), ll.Trend(on="psi")], form="paper"),
    "paper, mu alone": ll.PointProcess(10, [ll.ByType(on="mu")], form="paper"),
    "pareto": ll.Pareto(26, effects=[ll.ByType(), ll.YearAR1()]),
    "unknown threshold": ll.Pareto(),
    "exponential": ll.Exponential(),
    "lognormal": ll.Lognormal(effects=[ll.Season()]),
    "weibull": ll.Weibull(27),
}
CLAIMS = thinned_claims(1, rate=40)
SLOWLY = pytensor.compile.Mode("py", "merge")


@cache
def declared(model, claims=CLAIMS):
    """The names of the free variables, and each variable's log density as a function of them."""
    built = remove_value_transforms(quietly(model.build, claims))
    terms = [term.sum() for term in built.logp(built.basic_RVs, sum=False)]
    function = pytensor.function(built.value_vars, terms, mode=SLOWLY, on_unused_input="ignore")
    free = [variable.name for variable in built.free_RVs]
    every = [variable.name for variable in built.basic_RVs]
    return free, lambda v: dict(zip(every, function(**{n: v[n] for n in free}), strict=True))


def values_at(density, x):
    return {name: values[0] for name, (_, values) in density.variables(x[None]).items()}


@pytest.mark.parametrize("name", MODELS)
def test_the_samplers_density_is_the_declarations(name):
    density = Density(target_of(MODELS[name], CLAIMS))
    free, log_densities = declared(MODELS[name])

    def vector(x):
        values = values_at(density, x)
        return np.concatenate([np.ravel(values[variable]) for variable in free])

    gaps = []
    steps = 1e-5 * np.eye(density.size)
    for x in (0.3 * density.start(seed) for seed in range(3)):
        jacobian = [(vector(x + h) - vector(x - h)) / 2e-5 for h in steps]
        total = sum(log_densities(values_at(density, x)).values())
        gaps.append(density.value(x) - total - np.linalg.slogdet(jacobian)[1])
    assert np.ptp(gaps) < 1e-5
    slopes = [(density.value(x + h) - density.value(x - h)) / 2e-5 for h in steps]
    np.testing.assert_allclose(density(x)[1], slopes, rtol=1e-5, atol=1e-5)


def scipy_law(model, v, claims):
    """The law of each claim, the amount from which it is seen, and the rate by cell."""
    draws = {name: np.asarray(value)[None] for name, value in v.items()}
    draws.setdefault("threshold", np.array([getattr(model, "threshold", None) or 0.0]))
    past = past_of(model, draws, claims)
    chosen = claims.amounts > past.level
    year, month = (index[chosen] for index in claims.cells(past.compound.shape[2]))
    if "alpha" in v:
        law = stats.pareto(v["alpha"], scale=draws["threshold"][0])
    elif "sdlog" in v:
        law = stats.lognorm(v["sdlog"], scale=np.exp(v["meanlog"]))
    elif "shape" in v:
        law = stats.weibull_min(v["shape"], scale=v["scale"])
    elif "xi" in v:
        cell = (0, year, month, past.type_index[chosen])
        shape = (1, len(claims.calendar), *past.compound.shape[2:])
        gpd = past.compound.severity.map(lambda a: np.broadcast_to(a, shape)[cell])
        law = stats.genpareto(gpd.xi, model.threshold, gpd.sigma)
    else:
        law = stats.expon(draws["threshold"][0], v["sigma"])
    return law, chosen, np.maximum(past.level, claims.floors[year]), past


@pytest.mark.parametrize("name", MODELS)
def test_the_observed_variables_have_scipys_density(name):
    model = MODELS[name]
    density = Density(target_of(model, CLAIMS))
    v = values_at(density, 0.3 * density.start(1))
    found = declared(model)[1](v)
    law, chosen, start, past = scipy_law(model, v, CLAIMS)
    x = CLAIMS.amounts[chosen]
    sizes = np.where(CLAIMS.censored[chosen], law.logsf(x), law.logpdf(x)) - law.logsf(start)
    assert found["claim"] == pytest.approx(sizes.sum(), rel=1e-10)
    steps = model.structure.steps
    mean = past.expected(steps=steps)[0]
    if "small_rate" in v and "xi" not in v:
        mean = past.compound.rate[0] * CLAIMS.weights(steps)[..., None]
    counts = np.zeros(mean.shape)
    np.add.at(counts, tuple(i[chosen] for i in (*CLAIMS.cells(steps), past.type_index)), 1)
    assert found["count"] == pytest.approx(stats.poisson.logpmf(counts, mean).sum(), rel=1e-9)


def test_the_priors_of_the_effects_are_the_stated_ones():
    model = MODELS["small claims"]
    density = Density(target_of(model, CLAIMS))
    v = values_at(density, density.start(1))
    found = declared(model)[1](v)
    lags = np.abs(np.subtract.outer(np.arange(15), np.arange(15)))
    small = v["small_year_sd"] ** 2 * v["small_rho"] ** lags
    share = v["small_correlation"]
    slope = share * v["year_sd"] / v["small_year_sd"]
    own = (1 - share**2) * v["year_sd"] ** 2 * v["rho"] ** lags
    joint = np.block([[small, slope * small], [slope * small, slope**2 * small + own]])
    both = np.concatenate([v["small_year_effect"], v["year_effect"]])
    assert found["small_year_effect"] + found["year_effect"] == pytest.approx(
        stats.multivariate_normal.logpdf(both, cov=joint)
    )
    types = stats.lognorm.logpdf(v["rate"], v["rate_sd"], scale=v["rate_centre"])
    assert found["rate"] == pytest.approx(types.sum())
    assert found["rho"] == pytest.approx(stats.beta.logpdf(v["rho"], 2, 2, -1, 2))


def test_rounded_amounts_have_their_intervals_probability():
    wind = ll.datasets.wind()
    found = declared(ll.Pareto(rounding=1), wind)[1]({"alpha": 0.8, "threshold": 1.6, "rate": 40.0})
    law = stats.pareto(0.8, scale=1.6)
    chances = law.sf(wind.amounts - 0.5) - law.sf(wind.amounts + 0.5)
    assert found["claim"] == pytest.approx(np.log(chances).sum())


def test_the_mixture_is_the_stated_one_and_its_table_is_the_declarations(danish):
    claims = ll.read_claims(danish.amounts[::10], floor=1, years=11)
    model = ll.KDEMixture([3.0, 5.0])
    table = target_of(model, claims)
    x, z = claims.amounts, np.log(claims.amounts)
    gaps = []
    for k, place, fraction, sigma, xi in [
        (0, 500, 0.2, 2, 0.6),
        (1, 600, 0.1, 4, 0.4),
        (1, 550, 0.2, 3, 1),
    ]:
        u, h = table.data.candidates[k], np.exp(table.bulk.log_bandwidths[place])
        v = {"candidate": k, "bandwidth": h, "tail_fraction": fraction, "xi": xi, "rate": 20.0}
        found = declared(model, claims)[1](
            v | {"relative_sigma": sigma / table.data.median_excess[k]}
        )
        kernels = stats.norm.pdf(z[:, None], z, h) + stats.norm.pdf(-z[:, None], z, h)
        others = x[:, None] != x
        mass = np.mean(stats.norm.cdf(np.log(u), z, h) - stats.norm.cdf(-np.log(u), z, h))
        bulk = (1 - fraction) * (kernels * others).sum(1) / others.sum(1) / x / mass
        tail = fraction * stats.genpareto.pdf(x, xi, u, sigma)
        assert found["claim"] == pytest.approx(np.log(np.where(x > u, tail, bulk)).sum())
        shortcut = (
            table.bulk.joint[k, place] - np.log(h)
            + stats.beta.logpdf(fraction, 1 + np.sum(x > u), 1 + np.sum(x <= u))
            + table.log_posterior(k, np.log(sigma), np.array(xi))
            - np.log(sigma / table.data.median_excess[k])
        )  # fmt: skip
        gaps.append(sum(found.values()) - shortcut)
    assert np.ptp(gaps) < 0.02


def test_a_declaration_has_no_potential_and_no_flat_variable():
    built = MODELS["everything"].build(CLAIMS)
    assert not built.potentials
    assert {v.name for v in built.observed_RVs} == {"count", "claim"}
    assert np.isfinite(pm.draw(built["xi"], random_seed=1, mode="FAST_COMPILE")).all()
