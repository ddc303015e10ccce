import dataclasses
import pickle

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from helpers import (
    assert_near,
    assert_posterior,
    assert_recovers,
    gpd_claims,
    grid_posterior,
    midpoints,
)
from scipy import stats

import largeloss as ll
from largeloss.inference.backend.density import Density
from largeloss.inference.targets import point_process, target_of

# By quadrature under the default priors: mean and sd of rate, sigma and xi, and P(xi >= 1).
DANISH = {
    5: [("23.09", "1.45"), ("3.814", "0.460"), ("0.647", "0.110"), "0.002"],
    10: [("9.91", "0.95"), ("6.952", "1.108"), ("0.538", "0.138"), "0.003"],
    20: [("3.27", "0.55"), ("10.02", "2.94"), ("0.728", "0.240"), "0.12"],
}


@pytest.mark.parametrize("sampler", ["nuts", "metropolis"])
@pytest.mark.parametrize("threshold", DANISH)
def test_danish_posterior(danish_fit, threshold, sampler):
    fit = danish_fit(threshold, sampler)
    posterior = fit.tree.posterior
    for name, exact in zip(["rate", "sigma", "xi"], DANISH[threshold], strict=False):
        assert_posterior(posterior[name], *exact)
    # So few draws pass 1 that their own spread would understate the error.
    chance = DANISH[threshold][-1]
    effective = fit.convergence.ess
    error = np.sqrt(float(chance) * (1 - float(chance)) / effective)
    assert_near(float((posterior["xi"] >= 1).mean()), chance, error)
    assert fit.convergence.divergences == 0
    psi = posterior["sigma"] * posterior["rate"] ** posterior["xi"]
    np.testing.assert_allclose(posterior["psi"], psi)
    np.testing.assert_allclose(
        posterior["mu"], threshold + (psi - posterior["sigma"]) / posterior["xi"]
    )


@pytest.mark.parametrize(("n", "seed"), [(30, 1), (30, 2), (300, 3)])
@pytest.mark.parametrize("xi", [-0.3, 0, 1.5])
def test_no_divergence_whatever_the_tail(xi, n, seed):
    fit = ll.fit(ll.PointProcess(1), gpd_claims(n, xi, seed=seed), seed=seed)
    assert fit.convergence.divergences == 0
    assert_recovers(fit.tree.posterior["xi"], xi)


def test_the_unit_of_money_does_not_matter(danish, danish_fit):
    frame = danish.frame[["amount", "date"]].assign(amount=danish.amounts * 1e6)
    fit = ll.fit(ll.PointProcess(1e7), ll.Claims.from_frame(frame), seed=1)
    assert_posterior(fit.tree.posterior["xi"], "0.538", "0.138")
    assert_posterior(fit.tree.posterior["sigma"] / 1e6, "6.952")
    gaps = [
        Density(target_of(fit.model, fit.claims))(x)[0]
        - Density(target_of(ll.PointProcess(10), danish))(x)[0]
        for x in np.random.default_rng(0).normal(size=(5, 4))
    ]
    assert np.ptp(gaps) < 1e-7


def default_sigma(excess):
    return stats.lognorm(2, scale=np.median(excess))


@pytest.mark.parametrize(
    ("priors", "xi_range", "xi_prior"),
    [
        (None, (-1, 1.5), stats.norm(0.5, 0.5).logpdf),
        ("flat", (-1, 1.5), None),
        ({"xi": ll.Prior("Uniform", lower=-0.5, upper=-0.35)}, (-0.5, -0.35), np.zeros_like),
    ],
)
def test_the_support_map_leaves_the_posterior_unchanged(priors, xi_range, xi_prior):
    claims = gpd_claims(40, -0.3, seed=5)
    excess = claims.amounts - 1

    def log_prior(sigma, xi):
        return 0 if xi_prior is None else default_sigma(excess).logpdf(sigma) + xi_prior(xi)

    exact = grid_posterior(excess, np.geomspace(0.4, 10, 300), midpoints(*xi_range, 300), log_prior)
    fit = ll.fit(ll.PointProcess(1, priors=priors), claims, draws=3000, seed=1)
    assert_posterior(fit.tree.posterior["sigma"], exact[0])
    assert_posterior(fit.tree.posterior["xi"], exact[1])
    if priors == "flat":
        assert_posterior(fit.tree.posterior["rate"], 4.0, np.sqrt(40) / 10)


@pytest.mark.parametrize(
    "prior",
    [
        ll.Prior("Normal", mu=0.4, sigma=0.2),
        ll.Prior("TruncatedNormal", mu=0.4, sigma=0.2, lower=0),
        ll.Prior("HalfNormal", sigma=2),
        ll.Prior("LogNormal", mu=1, sigma=2),
        ll.Prior("StudentT", nu=4, mu=1, sigma=2),
        ll.Prior("Laplace", mu=1, b=2),
        ll.Prior("Logistic", mu=1, s=2),
        ll.Prior("HalfCauchy", beta=2),
        ll.Prior("Exponential", lam=3),
        ll.Prior("Gamma", alpha=2, beta=3),
        ll.Prior("InverseGamma", alpha=2, beta=3),
        ll.Prior("Beta", alpha=2, beta=3, lower=-1, upper=2),
        ll.Prior("Uniform", lower=-1, upper=2),
        ll.Prior("LogFlat"),
    ],
    ids=repr,
)
def test_scipy_and_pymc_read_a_prior_alike(prior, danish):
    x = np.array([0.1, 0.5, 0.9])
    for name in ("xi", "sigma"):
        built = ll.PointProcess(10, priors={name: prior}).build(danish)
        declared = pm.logp(built[name], x).eval(mode="FAST_COMPILE")
        assert np.ptp(declared - prior.logpdf(x)) < 1e-9
    density = Density(target_of(ll.PointProcess(10, priors={"xi": prior}), danish))
    point = density.start(1)
    slopes = [
        (density.value(point + h) - density.value(point - h)) / 2e-6 for h in 1e-6 * np.eye(4)
    ]
    assert density(point)[1] == pytest.approx(slopes, abs=1e-4)


def test_a_model_is_a_frozen_declaration(danish):
    model = ll.PointProcess(10, priors={"xi": ll.Prior("TruncatedNormal", mu=0.4, lower=0)})
    assert ll.Model.from_json(model.to_json()) == model == pickle.loads(pickle.dumps(model))
    assert len({model, dataclasses.replace(model), ll.PointProcess(10)}) == 2
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.threshold = 3
    with pytest.raises(TypeError):
        model.priors["xi"] = None
    assert "log(median excess)" in str(model)
    assert f'rate ~ Prior("LogNormal", mu={np.log(109 / 11):.4g}, sigma=2)' in str(
        model.resolve(danish)
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ll.PointProcess(1, priors={"shape": ll.Prior("Normal")}), "'rate', 'sigma', 'xi'"),
        (lambda: ll.PointProcess(1, priors={"xi": 0.5}), "must be a Prior"),
        (lambda: ll.PointProcess(1, priors="vague"), "'flat'"),
        (
            lambda: ll.PointProcess(1, priors={"sigma": ll.Prior("Uniform", lower=-2, upper=0)}),
            "no mass",
        ),
        (lambda: ll.PointProcess("10"), "threshold must be a number"),
        (lambda: ll.Prior("Normal", sd=1), "'mu', 'sigma'"),
        (lambda: ll.Prior("normal"), "Did you mean 'Normal'"),
        (lambda: ll.Prior("Gamma", alpha=1), "needs beta"),
        (lambda: ll.Prior("Normal", sigma=0), "above 0"),
    ],
)
def test_bad_declarations(make, message):
    with pytest.raises(ll.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("threshold", "message"), [(300, "300 is at or above .* 263.25"), (100, "leaves 3 claims")]
)
def test_thresholds_that_leave_too_little(danish, threshold, message):
    with pytest.raises(ll.InputError, match=message):
        ll.fit(ll.PointProcess(threshold), danish)


@pytest.mark.parametrize(("threshold", "message"), [(30, "Only 15 claims"), (0.5, "No claim lies")])
def test_doubtful_thresholds_warn(danish, threshold, message):
    with pytest.warns(ll.LargeLossWarning) as said:
        ll.PointProcess(threshold).build(danish)
    assert message in str(said[0].message)


def test_years_without_claims_count():
    frame = pd.DataFrame({"amount": 1.5 ** np.arange(1, 9), "date": [2013, 2014, 2015, 2016] * 2})
    with pytest.warns(ll.LargeLossWarning, match="Only 8 claims"):
        fit = ll.fit(ll.PointProcess(1), ll.Claims.from_frame(frame, period=(2010, 2019)), seed=1)
    log_rate = np.linspace(-4, 3, 2000)
    weight = stats.poisson.pmf(8, 10 * np.exp(log_rate)) * stats.norm.pdf(log_rate, np.log(0.8), 2)
    exact = np.average(np.exp(log_rate), weights=weight)
    assert exact == pytest.approx(0.8, abs=0.01)
    assert_posterior(fit.tree.posterior["rate"], exact)


def test_the_past_is_the_poisson_likelihood(danish, danish_fit):
    fit = danish_fit()
    past, draw = fit.past(), fit.tree.posterior.isel(chain=0, draw=7)
    large = danish.amounts > 10
    exact = np.log(draw["rate"].item()) + stats.genpareto.logpdf(
        danish.amounts[large], draw["xi"].item(), 10, draw["sigma"].item()
    )
    np.testing.assert_allclose(past.log_intensity(large)[7], exact)
    assert past.expected()[7].sum() == pytest.approx(11 * draw["rate"].item())
    assert past.expected(steps=12)[7, 0, 1, 0] == pytest.approx(29 / 366 * draw["rate"].item())


@pytest.mark.parametrize("xi", [-0.7, 0.5])
def test_compressing_many_excesses_keeps_their_likelihood(xi, monkeypatch):
    claims, model = gpd_claims(20_000, xi), ll.PointProcess(1)
    short = Density(target_of(model, claims))
    monkeypatch.setattr(point_process, "_ALL_KEPT", np.inf)
    whole = Density(target_of(model, claims))
    assert short.program.registers < whole.program.registers / 50
    points = np.random.default_rng(1).normal(0, 2, (20, whole.size))
    assert np.ptp([short.value(x) - whole.value(x) for x in points]) < 1e-3
