import numpy as np
import pytest
from helpers import (
    assert_agree,
    assert_near,
    assert_posterior,
    gpd_claims,
    grid_posterior,
    midpoints,
    thinned_claims,
)
from scipy import stats

import largeloss as ll
from largeloss import Prior
from largeloss.inference import fitting
from largeloss.inference.samplers import envelope

NARROW = {
    "xi": Prior("Uniform", lower=-0.3, upper=-0.1),
    "rate": Prior("Uniform", lower=30, upper=31),
    "sigma": Prior("Gamma", alpha=20, beta=4),
}
CASES = {
    "flat prior": (ll.PointProcess(10, priors="flat"), ll.datasets.danish),
    "light tail": (ll.PointProcess(1), lambda: gpd_claims(2000, -0.8)),
    "very heavy tail": (ll.PointProcess(1), lambda: gpd_claims(40, 2.0)),
    "priors against the claims": (ll.PointProcess(1, priors=NARROW), lambda: gpd_claims(60, 0.1)),
    "floors, caps and exposure": (ll.PointProcess(10), lambda: thinned_claims(1, rate=30)),
    "Pareto": (ll.Pareto(), ll.datasets.wind),
    "rounded Pareto": (ll.Pareto(rounding=1), ll.datasets.wind),
    "capped Pareto": (
        ll.Pareto(threshold=26),
        lambda: ll.read_claims(thinned_claims(1).frame, censored="censored", floor=8),
    ),
    "exponential": (ll.Exponential(), ll.datasets.wind),
    "rounded exponential": (ll.Exponential(threshold=2, rounding=1), ll.datasets.wind),
    "mixture": (ll.KDEMixture([3, 5, 10, 20]), ll.datasets.danish),
}


@pytest.mark.parametrize("case", CASES)
def test_it_agrees_with_nuts(case):
    model, make = CASES[case]
    claims = make()
    fits = [
        ll.fit(model, claims, "direct", seed=1),
        ll.fit(model, claims, seed=1, target_accept=0.97),
    ]
    direct, nuts = (fit.tree["posterior"] for fit in fits)
    assert set(direct) == set(nuts)
    for name in nuts:
        for level in np.quantile(nuts[name], [0.1, 0.5, 0.9]):
            assert_agree(direct[name] < level, nuts[name] < level)


def test_the_exact_danish_posteriors(danish):
    posterior = ll.fit(ll.PointProcess(10), danish, "direct", 25_000, seed=1).tree["posterior"]
    assert_posterior(posterior["rate"], "9.91", "0.95")
    assert_posterior(posterior["sigma"], "6.952", "1.108")
    assert_posterior(posterior["xi"], "0.538", "0.138")
    xi = posterior["xi"].values.ravel()
    assert_near(np.corrcoef(xi[1:], xi[:-1])[0, 1], 0, len(xi) ** -0.5)
    posterior = ll.fit(ll.KDEMixture(), danish, "direct", 5000, seed=1).tree["posterior"]
    assert_posterior(posterior["xi"], "0.625", "0.161")
    assert_posterior(posterior["threshold"] < 3, "0.46")


def test_five_claims_against_quadrature():
    claims = gpd_claims(5, 0.3)
    with pytest.warns(ll.LargeLossWarning, match="Only 5 claims"):
        fit = ll.fit(ll.PointProcess(1), claims, "direct", 10_000, seed=1)
    excess = claims.amounts - 1

    def prior(sigma, xi):
        return stats.lognorm.logpdf(sigma, 2, 0, np.median(excess)) + stats.norm.logpdf(
            xi, 0.5, 0.5
        )

    sigma, xi = grid_posterior(excess, np.geomspace(0.01, 200, 900), midpoints(-1, 3.5, 700), prior)
    assert_posterior(fit.tree["posterior"]["sigma"], sigma)
    assert_posterior(fit.tree["posterior"]["xi"], xi)


def test_a_peak_that_the_grid_steps_over_is_still_drawn():
    peak = stats.norm(0.0123, 0.002)

    def density(x):
        return np.log(0.97 * stats.norm.pdf(x) + 0.03 * peak.pdf(x))

    cover = envelope.Envelope(density, [envelope.Axis(40, 1)])
    x = envelope.draw([cover], 20_000, np.random.default_rng(1))[1][0]
    assert stats.kstest(x, lambda x: 0.97 * stats.norm.cdf(x) + 0.03 * peak.cdf(x)).pvalue > 1e-3


def test_a_ridge_too_thin_for_any_grid_is_refused():
    with pytest.raises(ll.InputError, match="Use the 'nuts' sampler"):
        envelope.Envelope(lambda x, y: -(x**2) - 1e9 * (x - y) ** 2, [envelope.Axis(0, 1)] * 2)


def test_sweeps_fall_back_on_nuts(danish, monkeypatch):
    settings = fitting.make_settings(seed=1)
    assert (
        fitting.sample_quickly(ll.PointProcess(10), danish, settings).settings.sampler == "direct"
    )
    monkeypatch.setattr(envelope, "_MOST_POINTS", 1)
    assert fitting.sample_quickly(ll.PointProcess(10), danish, settings).settings.sampler == "nuts"


def test_refusals_the_verdict_and_saving(danish, tmp_path):
    for model in (ll.PointProcess(10, [ll.Trend()]), ll.Lognormal()):
        with pytest.raises(ll.InputError, match="direct sampler fits"):
            ll.fit(model, danish, "direct")
    with pytest.raises(ll.InputError, match="no tune="):
        ll.fit(ll.PointProcess(10), danish, "direct", tune=10)
    with pytest.warns(ll.ConvergenceWarning, match="40 independent draws.*raise draws="):
        fit = ll.fit(ll.PointProcess(10), danish, "direct", draws=10, seed=1)
    assert repr(ll.load(fit.save(tmp_path / "fit.nc"))) == repr(fit)
