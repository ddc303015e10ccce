"""The sampled density is the stated posterior: by PyMC's own evaluation, and from scratch."""

import numpy as np
import pytensor
import pytest
from helpers import CLIMATE, thinned_claims
from scipy import stats

import largeloss as ll
from largeloss.inference.density import Density

ALL = ["rate", "sigma", "xi"]
EVERYTHING = [
    ll.ByType(),
    ll.YearAR1(on=ALL),
    ll.Trend(2, on=ALL),
    ll.Season(on="sigma"),
    ll.Covariate("c", CLIMATE),
]
MODELS = {
    "pooled": ll.PointProcess(10),
    "bounded": ll.PointProcess(
        10,
        [ll.ByType()],
        priors={
            "xi": ll.Prior("Beta", alpha=2, beta=3),
            "sigma": ll.Prior("Uniform", lower=1, upper=20),
        },
    ),
    "small claims": ll.PointProcess(28, [ll.ByType(), ll.YearAR1(), ll.Trend()]),
    "unpooled": ll.PointProcess(10, [ll.ByType(pooling="none")]),
    "everything": ll.PointProcess(10, EVERYTHING),
    "paper": ll.PointProcess(10, [ll.ByType(), ll.YearAR1(), ll.Trend(on="psi")], form="paper"),
    "paper, mu alone": ll.PointProcess(10, [ll.ByType(on="mu")], form="paper"),
}


@pytest.fixture(scope="module")
def claims():
    return thinned_claims(1, rate=40)


def points(density, n):
    return [0.3 * density.start(seed) for seed in range(n)]


@pytest.mark.parametrize("name", MODELS)
def test_the_machine_agrees_with_pymc(claims, name):
    target = MODELS[name].target(claims)
    density, built = Density(target), target.build()
    # Summed in pairs and not rewritten: PyTensor's Python mode adds at most 32 terms at once.
    logp = sum(term.sum() for term in built.logp(sum=False))
    both = pytensor.function(
        built.value_vars,
        [logp, *pytensor.grad(logp, built.value_vars)],
        mode=pytensor.compile.Mode("py", "merge"),
    )
    for x in [np.zeros(density.size), *points(density, 1)]:
        point = {
            v.name: x[density.slices[v.name]].reshape((-1,) * v.ndim) for v in built.value_vars
        }
        value, *slopes = both(**point)
        gradient = np.concatenate([np.ravel(slope) for slope in slopes])
        assert np.isfinite(value) and density(x)[0] == pytest.approx(value, rel=1e-10)
        assert np.isfinite(density(x)[1]).all()
    # At 0, claims capped at one limit tie for the bound on xi, and the gradient is not unique.
    np.testing.assert_allclose(density(x)[1], gradient, rtol=1e-7, atol=1e-7)


def stated(model, claims, v):
    """The log posterior as the manual states it, and the parameters that it is a density of."""
    priors, series, own, total = model.resolve(claims).resolved_priors, model.series, [], 0.0

    def gamma_normal(name, centre, sd, y, x):
        p = priors[name].parameters
        own.extend([centre, sd**-2])
        pair = stats.gamma.logpdf(sd**-2, p["alpha"], scale=1 / p["beta"])
        pair += stats.norm.logpdf(centre, p["mu"], sd / np.sqrt(p["kappa"]))
        return pair + stats.norm.logpdf(y, centre * x, sd).sum()

    for name, prior in priors.items():
        scale = np.log if name.endswith(("rate", "sigma", "psi")) else np.asarray
        if name == "year_effect":
            own.append(v[name][1:])
            total += gamma_normal(name, v["rho"], v["year_sd"], v[name][1:], v[name][:-1])
        elif f"{name}_centre" in v:
            own.append(scale(v[name]))
            centre, sd = v[f"{name}_centre"], v[f"{name}_sd"]
            if model.form == "paper":
                total += gamma_normal(name, scale(centre), sd, scale(v[name]), 1)
            else:
                own.append(centre)
                total += (
                    prior.logpdf(centre)
                    + stats.norm.logpdf(scale(v[name]), scale(centre), sd).sum()
                )
        else:
            shared = name in series.predictors and name not in series.by_type
            own.append(np.ravel(v[name])[:1] if shared else v[name])
            total += prior.logpdf(own[-1]).sum()
    for name in v:
        if "year_effect" in name and model.form != "paper":
            rho, sd = (v[name.replace("year_effect", stem)] for stem in ("rho", "year_sd"))
            lags = np.abs(np.subtract.outer(*[np.arange(len(v[name]))] * 2))
            total += stats.multivariate_normal.logpdf(v[name], cov=sd**2 * rho**lags)
            own.append(v[name])
    past = model.past({name: value[None] for name, value in v.items()}, claims)
    total += past.log_intensity(claims.amounts > model.threshold).sum() - past.expected().sum()
    if "small_rate" in v:
        rate = past.compound.streams[1].rate[0, :, 0]
        small = (claims.amounts <= model.threshold) & (claims.amounts >= 25)
        total += np.log(rate[claims.cells()[0], past.type_index][small]).sum()
        total -= (rate * claims.weights()).sum()
    return total, np.concatenate([np.ravel(value) for value in own])


@pytest.mark.parametrize("name", MODELS)
def test_the_coordinates_leave_the_posterior_unchanged(claims, name):
    model = MODELS[name]
    density = Density(model.target(claims))

    def at(x):
        return stated(model, claims, {k: v[0] for k, (_, v) in density.variables(x[None]).items()})

    gaps = []
    for x in points(density, 3):
        jacobian = [(at(x + h)[1] - at(x - h)[1]) / 2e-5 for h in 1e-5 * np.eye(len(x))]
        gaps.append(density(x)[0] - at(x)[0] - np.linalg.slogdet(jacobian)[1])
    assert np.ptp(gaps) < 1e-5
